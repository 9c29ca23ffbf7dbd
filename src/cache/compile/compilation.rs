//! One compilation within a recipe: looking it up, standing in for it, or storing it.

use std::sync::Arc;
use std::time::Duration;

use bstr::ByteSlice;

use super::fingerprint::{Fingerprint, Layouts};
use super::preprocess::preprocess;
use super::steps::{Recipe, uses};
use crate::cache::disk::Project;
use crate::cache::format::{CacheEntry, CacheJob, JobKind};
use crate::cache::hit::{Hit, HitUse, Miss};
use crate::cache::miss::{Begun, Ended, Refusal};
use crate::os::observe::{Attendant, Depth, Printing, StandIn, Step, Touched, Trace, Uses};
use crate::os::process::Exit;
use crate::os::status::{Kind, Status};
use crate::os::streams::{Layout, Printed};
use crate::os::tick::tick_of;
use crate::os::{files, system};
use crate::text::path::split_directory;
use crate::tools::Program;
use crate::tools::compilation::{Compilation, is_precompiled, tells_of_macros};

/// The longest wait for a source to become old enough that a further change would show in its time.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

pub struct CompileStep {
    pub recipe: Recipe,
    pub layouts: Arc<Layouts>,
    pub program: Program,
    /// `None` once the job has been looked up.
    pub job: Option<CacheJob>,
    pub state: Option<LookedUp>,
}

pub struct LookedUp {
    begun: Begun,
    sources: Vec<(Vec<u8>, Status)>,
    are_covered: bool,
    hit: Option<Hit>,
    /// When the look-up began, in microseconds.
    start: u64,
}

impl Step for CompileStep {
    fn attendant(&self) -> Arc<dyn Attendant> {
        self.recipe.witness.clone()
    }

    fn printing(&self) -> Printing {
        Printing::Errors
    }

    fn look_up(&mut self, layout: Layout) -> Option<StandIn> {
        let (start, mut job) = (system::microseconds(), CacheJob { layout, ..self.job.take()? });
        let (compilation, finder) = (Compilation::of(&self.program)?, &self.recipe.keeper.finder);
        let (stores, setting) = (&finder.stores, &finder.stores.setting);
        // After a hit, the recipe's own entry needs the files that the preprocessor has read. So the preprocessor is
        // watched, but only if a hit is possible.
        let may_hit = stores.has_stored(&job);
        let depth = may_hit.then(|| Depth::Full(self.recipe.witness.of_recipe()));
        let environment = job.environment.entries().collect();
        let directory = Some(&job.directory[..]).filter(|it| **it != setting.directory);
        let run = || {
            let (began, command) = (files::now(), compilation.preprocessing());
            let text = preprocess(command, &environment, directory, depth.clone())?;
            let of = (&self.program, &compilation);
            let fingerprint = Fingerprint::of(&text, of, &self.layouts)?;
            Some((fingerprint.sources.iter().all(|it| it.1.is_settled(began)), text, fingerprint))
        };
        // A source that has only just been written could change again without a trace.
        let again = |(_, _, old): (_, _, Fingerprint)| {
            let wait = |it: &(_, Status)| it.1.ctime + tick_of(it.1.ctime) + 1 - files::now();
            let wait = Duration::from_nanos(old.sources.iter().map(wait).max()?.max(0) as u64);
            (wait < LONGEST_WAIT).then(|| std::thread::sleep(wait)).and_then(|()| run())
        };
        let (_, mut text, Fingerprint { digest, sources, are_covered }) = run()
            .and_then(|first| if first.0 { Some(first) } else { again(first) })
            .filter(|it| it.0)?;

        let words = [digest.0.to_vec(), self.program.path.to_vec()];
        job.kind =
            JobKind::Compilation(words.into_iter().chain(compilation.without_macros()).collect());
        let key = job.key(setting);
        let project = Project(&setting.project);
        let found = text.trace.take().and_then(|trace| {
            let note =
                |missed| match finder.finds_reasons.then(|| stores.explain(&job, key, missed)) {
                    None | Some(Miss::New | Miss::Command) => {}
                    Some(reason) => {
                        self.recipe.note(format!("a compilation that missed too: {reason}"))
                    }
                };
            let hit = stores.find(&job, key).map_err(note).ok()?;
            knows_all_sources(&hit.entry, &trace, &sources, project).then_some((hit, trace))
        });
        let (hit, trace) = found.unzip();
        let uses = hit.as_ref().map(|it| uses(&it.entry, &job, project));
        let begun = self.recipe.keeper.begin(job, key, self.recipe.witness.clone());
        self.state = Some(LookedUp { begun, sources, are_covered, hit, start });
        Some(StandIn { trace: trace.filter(|_| finder.hit_use == HitUse::Restore)?, uses: uses? })
    }

    fn restore(&mut self) -> Option<Printed> {
        let LookedUp { begun, hit, start, .. } = self.state.take()?;
        self.recipe.restore(&begun.job, &hit?, start)
    }

    fn end(self: Box<Self>, exit: Exit, mut trace: Trace, printed: Printed) {
        let Some(LookedUp { mut begun, sources, are_covered, hit, .. }) = self.state else {
            return;
        };
        let text = bstr::concat(printed.pieces.iter().map(|it| &it.1));
        // A wrapper that has started the compiler is no part of this entry.
        trace.programs.iter_mut().take(1).for_each(|it| it.starter = Box::default());
        let ended = Ended { exit, trace: &trace, printed: &[printed] };
        let target =
            Project(&self.recipe.keeper.finder.stores.setting.project).name(begun.job.target());
        if hit
            .as_ref()
            .is_some_and(|hit| self.recipe.keeper.confirms(hit, (&begun.job, &target), ended))
            || tells_of_macros(&text)
            || trace.files.iter().any(|it| it.before.is_some() && is_precompiled(&it.path))
            || sources.iter().any(|(path, status)| Status::of(path) != Some(*status))
        {
            return;
        }
        // A warning quotes its line, with any comment in it.
        let paths = sources.into_iter().map(|it| it.0).filter(|_| are_covered);
        begun.preprocessed = paths.filter(|it| !text.contains_str(split_directory(it).1)).collect();
        match self.recipe.keeper.keep(&begun, ended, hit.map(|it| it.id)) {
            Ok(_) | Err(Refusal::Failed | Refusal::DateMacro(..) | Refusal::LooseDate(..)) => {}
            Err(refusal) => {
                self.recipe.note(format!("a compilation that was not stored: it {refusal}"))
            }
        }
    }
}

/// Whether the entry covers each file of the project that the preprocessor has read. A file that is only asked about,
/// as by `__has_include`, may still be in the list of dependencies.
fn knows_all_sources(
    entry: &CacheEntry,
    trace: &Trace,
    sources: &[(Vec<u8>, Status)],
    project: Project,
) -> bool {
    let is_read = |it: &&Touched| {
        it.uses.contains(Uses::READ) && it.before.is_some_and(|it| it.kind == Kind::File)
    };
    let mut read = trace.files.iter().filter(is_read).filter(|it| project.holds(&it.path));
    read.all(|file| {
        sources.iter().any(|it| *it.0 == *file.path)
            || entry.inputs.iter().any(|it| it.path == project.name(&file.path))
    })
}
