//! One compilation within a recipe: looking it up, standing in for it, or storing it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::fingerprint::{Fingerprint, Layouts};
use super::preprocess::preprocess;
use crate::cache::disk::Project;
use crate::cache::format::{CacheEntry, CacheJob, Effect, Fact, InputState, JobKind};
use crate::cache::hit::{Finding, Hit, HitUse, Miss};
use crate::cache::miss::{Begun, Ended, Keeper, Refusal, Witness};
use crate::os::observe::{Attendant, Depth, StandIn, Step, Touched, Trace, Uses};
use crate::os::process::Exit;
use crate::os::status::{Kind, Status};
use crate::os::streams::{Layout, Printed};
use crate::os::tick::tick_of;
use crate::os::{files, program, system};
use crate::text::path::{absolute, split_directory};
use crate::tools::Program;
use crate::tools::compilation::{Compilation, is_precompiled, tells_of_macros};

/// For a source to become old enough that a further change would show in its time.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

/// What has come of the compilations of one recipe.
#[derive(Default, Serialize, Deserialize)]
pub struct Steps {
    pub hits: u32,
    pub saved: Duration,
    /// Why one whose text was known has missed, or one was not stored. Each follows "it".
    pub notes: Vec<String>,
}

impl Steps {
    pub fn add(&mut self, more: Self) {
        (self.hits, self.saved) = (self.hits + more.hits, self.saved + more.saved);
        self.notes.extend(more.notes);
    }
}

pub struct CompileStep {
    pub keeper: Arc<Keeper>,
    pub layouts: Arc<Layouts>,
    pub steps: Arc<Mutex<Steps>>,
    pub program: Program,
    pub witness: Arc<Witness>,
    /// Until it has been looked up.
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
        self.witness.clone()
    }

    fn look_up(&mut self, layout: Layout) -> Option<StandIn> {
        let (start, mut job) = (system::microseconds(), CacheJob { layout, ..self.job.take()? });
        let (compilation, finder) = (Compilation::of(&self.program)?, &self.keeper.finder);
        let (stores, setting) = (&finder.stores, &finder.stores.setting);
        // The recipe's own entry needs all that the preprocessor reads, but only after a hit.
        let may_hit = stores.has_stored(&job);
        let depth = may_hit.then(|| Depth::Full(self.witness.outermost()));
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
                    Some(reason) => note(&self.steps, format!("missed too: {reason}")),
                };
            let hit = stores.find(&job, key).map_err(note).ok()?;
            knows_all_sources(&hit.entry, &trace, &sources, project).then_some((hit, trace))
        });
        let (hit, trace) = found.unzip();
        let uses = hit.as_ref().map(|it| uses(&it.entry, &job, project));
        let begun = self.keeper.begin(job, key, self.witness.clone());
        self.state = Some(LookedUp { begun, sources, are_covered, hit, start });
        Some(StandIn { trace: trace.filter(|_| finder.hit_use == HitUse::Restore)?, uses: uses? })
    }

    fn restore(&mut self) -> Option<Vec<u8>> {
        let LookedUp { begun, hit, start, .. } = self.state.take()?;
        let Finding::Restored(restored) = self.keeper.finder.use_hit(&begun.job, &hit?, start)
        else {
            return None;
        };
        self.keeper.shared.tally.update(|tally| tally.restored += restored.size);
        let hit = Steps { hits: 1, saved: restored.saved, notes: Vec::new() };
        self.steps.lock().expect("no thread panics").add(hit);
        Some(restored.printed.into_iter().flat_map(|it| it.pieces).flat_map(|it| it.1).collect())
    }

    fn end(self: Box<Self>, exit: Exit, trace: &Trace, printed: Printed) {
        let Some(LookedUp { mut begun, sources, are_covered, hit, .. }) = self.state else {
            return;
        };
        let text = bstr::concat(printed.pieces.iter().map(|it| &it.1));
        let ended = Ended { exit, trace, printed: &[printed] };
        let target = Project(&self.keeper.finder.stores.setting.project).name(begun.job.target());
        if hit.as_ref().is_some_and(|hit| self.keeper.confirms(hit, &target, ended))
            || tells_of_macros(&text)
            || trace.files.iter().any(|it| it.before.is_some() && is_precompiled(&it.path))
            || sources.iter().any(|(path, status)| Status::of(path) != Some(*status))
        {
            return;
        }
        // A warning quotes its line, with any comment in it.
        let paths = sources.into_iter().map(|it| it.0).filter(|_| are_covered);
        begun.preprocessed = paths.filter(|it| !text.contains_str(split_directory(it).1)).collect();
        match self.keeper.keep(&begun, ended, hit.map(|it| it.id)) {
            Ok(()) | Err(Refusal::Failed | Refusal::DateMacro(..) | Refusal::LooseDate(..)) => {}
            Err(refusal) => note(&self.steps, format!("was not stored: it {refusal}")),
        }
    }
}

fn note(steps: &Mutex<Steps>, text: String) {
    steps.lock().expect("no thread panics").notes.push(text);
}

/// A file that is only asked about, as by `__has_include`, may still be in the list of dependencies.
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

/// What the compiler would have done with files, beyond what the preprocessor has.
fn uses(entry: &CacheEntry, job: &CacheJob, project: Project) -> Vec<(Vec<u8>, Uses)> {
    let inputs = entry.inputs.iter().filter_map(|input| {
        let uses = match input.state {
            InputState::Contents { .. } => Uses::READ,
            InputState::Listing { .. } | InputState::Matches { .. } => Uses::LISTED,
            InputState::Link { .. } | InputState::File { .. } => Uses::LINK_READ,
            InputState::Absent | InputState::Folder { .. } | InputState::Special => Uses::LOOKED,
            InputState::FileOrAbsent => Uses::REMOVED,
            _ => return None,
        };
        Some((project.path(&input.path), uses))
    });
    let outputs = entry.outputs.iter().map(|output| {
        let uses = if output.effect == Effect::Removed { Uses::REMOVED } else { Uses::WRITTEN };
        (project.path(&output.path), uses)
    });
    let names = entry.facts.iter().filter_map(|it| match &it.0 {
        Fact::Program(name) => Some(name),
        _ => None,
    });
    let places = names.flat_map(|name| program::places(name, job.environment.get(b"PATH")));
    let places = places.map(|place| {
        let (folder, name) = split_directory(&place);
        (absolute(name, &files::real_path(folder).unwrap_or(folder.into())), Uses::LINK_READ)
    });
    let all = inputs.chain(places).chain(outputs);
    all.map(|(path, uses)| (absolute(&path, b""), uses)).collect()
}
