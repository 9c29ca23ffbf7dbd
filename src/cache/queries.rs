//! Serving a `$(shell)` from the local store, if it only asks known programs a question.
//!
//! Such are compiler probes and `pkg-config`. Any other command runs as it does without the cache.

use std::io;
use std::sync::Arc;

use bstr::ByteSlice;

use super::disk::Project;
use super::format::{
    CacheEntry, CacheJob, Digest, Environment, Fact, InputState, JobKind, is_credential_file,
};
use super::hit::{Finding, HitUse};
use super::miss::{Ended, Keeper, Witness, is_changed};
use crate::console::Console;
use crate::exec::action::{Action, Effects, Observation, Outcome, Subject, SubjectKind};
use crate::exec::executors::{Executor, Start, Wires};
use crate::fs::looks::{self, Question};
use crate::os::observe::machine::is_virtual;
use crate::os::observe::{Depth, Trace, Uses};
use crate::os::process::{Command, Exit};
use crate::os::status::{Kind, start_of};
use crate::os::streams::{Extent, Printed, Stream};
use crate::os::{signals, system};
use crate::shell;
use crate::text::path::split_directory;
use crate::text::{HashSet, is_among};
use crate::tools::{is_of_system, loader, profile};

pub struct Queries {
    keeper: Arc<Keeper>,
    /// Those that this make has watched in vain.
    refused: HashSet<Digest>,
}

/// A `$(shell)` that may be served from the store.
pub struct Query {
    job: CacheJob,
    key: Digest,
}

impl Queries {
    pub fn new(keeper: Arc<Keeper>) -> Self {
        Self { keeper, refused: HashSet::default() }
    }

    /// `is_parallel` if recipes may be running.
    pub fn accept(
        &self,
        (action, subject): (&Action, &Subject),
        is_parallel: bool,
        console: &Console,
    ) -> Option<Query> {
        let (command, setting) = (&action.commands[0], &self.keeper.finder.stores.setting);
        let is_steered = action.environment.value(b"LD_PRELOAD=").is_some_and(|it| !it.is_empty());
        (subject.kind != SubjectKind::Private && !is_steered && names_known_programs(command))
            .then_some(())?;
        let private = subject.private_variables.iter();
        let job = CacheJob {
            kind: JobKind::Shell,
            directory: setting.directory.clone(),
            names: Vec::new(),
            commands: vec![command.arguments.clone()],
            environment: Environment::new(action.environment.iter()),
            private_variables: private.map(|it| (it.0.to_vec(), it.1.clone())).collect(),
            layout: console.destinations().layout(),
            is_parallel,
        };
        let key = job.key(setting);
        (!self.refused.contains(&key)).then_some(Query { job, key })
    }

    pub fn start(
        &mut self,
        Query { job, key }: Query,
        action: Action,
        inner: &mut dyn Executor,
        console: &mut Console,
    ) -> io::Result<Start> {
        let (keeper, start) = (&self.keeper, system::microseconds());
        let (finder, project) = (&keeper.finder, Project(&keeper.finder.stores.setting.project));
        let hit = finder.stores.find(&job, key).ok();
        if let Some(hit) = hit.as_ref().filter(|_| finder.hit_use == HitUse::Restore)
            && let Finding::Restored(mut restored) = finder.use_hit(&job, hit, start)
        {
            note_inputs(&hit.entry, project);
            keeper.shared.tally.update(|tally| {
                (tally.shells_spared, tally.saved) =
                    (tally.shells_spared + 1, tally.saved + restored.saved.as_micros() as u64);
            });
            let pieces = restored.printed.pop().unwrap_or_default().pieces;
            let (output, errors): (_, Vec<_>) =
                pieces.into_iter().partition(|it| it.0 == Stream::Out);
            errors.iter().for_each(|(stream, text)| console.write(*stream, text));
            let printed = vec![Printed::of(output)];
            return Ok(Start::Ended(Outcome { printed, ..Outcome::of(Exit::SUCCESS) }));
        }

        signals::defer();
        let (neighbour, hashes) = (keeper.neighbours.new_job(), finder.stores.hashes.clone());
        let neighbours = job.is_parallel.then(|| keeper.neighbours.clone());
        let witness = Arc::new(Witness::new(hashes, project.0.into(), neighbour, neighbours));
        let files = Some(Depth::Full(witness.clone()));
        let observation = Observation { files, output: Some(Extent::Whole), includes_makes: false };
        let begun = keeper.begin(job, key, witness.clone());
        let start = inner.start(Action { observation, ..action }, Wires::default(), console);
        let Ok(Start::Ended(mut outcome)) = start else {
            looks::give_up();
            return start;
        };
        // Its standard output comes first, and then the copy of all else.
        let mut all = outcome.printed.split_off(1).pop();
        all.iter_mut().flat_map(|it| &mut it.pieces).for_each(|piece| {
            console.note_printed(Stream::Err, &piece.1);
            piece.0 = Stream::Err;
        });
        let entry = all.and_then(|mut all| {
            let Effects::Observed(trace) = &outcome.effects else { return None };
            all.pieces.extend_from_slice(&outcome.printed[0].pieces);
            let (ended, text) =
                (Ended { exit: outcome.exit, trace, printed: &[all] }, begun.job.command_text());
            if let Some(hit) = &hit
                && keeper.confirms(hit, (&begun.job, b"$(shell)"), ended)
            {
                return Some(hit.entry.clone());
            }
            (has_only_asked(trace, project) && !may_show_process_id(&text, &ended.printed[0]))
                .then_some(())?;
            // It may have printed a credential in a form that nobody can search for.
            begun.job.credentials().used_in(&text).is_none().then_some(())?;
            keeper.keep(&begun, ended, hit.map(|it| it.id)).ok()
        });
        witness.leave();
        match entry {
            Some(entry) => note_inputs(&entry, project),
            None => {
                looks::give_up();
                self.refused.insert(key);
            }
        }
        Ok(Start::Ended(outcome))
    }
}

/// Anything else is not even watched.
fn names_known_programs(command: &Command) -> bool {
    let name = split_directory(command.program()).1;
    match &command.arguments[..] {
        [_, _, script] if command.ends_in_script => {
            is_among("sh bash dash", name) && shell::is_query(script)
        }
        _ => !command.ends_in_script && profile::is_steady(name),
    }
}

fn has_only_asked(trace: &Trace, project: Project) -> bool {
    let is_installed = |path: &[u8]| {
        !project.holds(path) && start_of(path).is_some_and(|it| it.starts_with(b"\x7fELF"))
    };
    // What a utility prints of such a file may be a credential.
    let may_be_private = |path: &[u8], user: &[u8]| {
        profile::may_print_files(user)
            && (is_credential_file(path) || !(project.holds(path) || is_of_system(path)))
    };
    let mut files = trace.files.iter().filter(|it| !is_virtual(&it.path));
    trace.programs.iter().all(|it| profile::has_run_steadily(it) && is_installed(&it.path))
        && files.all(|file| {
            let readers = file.users.iter().filter(|it| it.1.contains(Uses::READ));
            let mut readers = readers.filter_map(|it| trace.programs.get(it.0?.0));
            let is_file = file.before.is_some_and(|it| it.kind == Kind::File);
            let is_private = is_file && readers.any(|it| may_be_private(&file.path, it.name()));
            !is_changed(file) && !is_private
        })
}

/// A probe names its scratch files by `$$`, and answers with a word of its own text.
fn may_show_process_id(script: &[u8], printed: &Printed) -> bool {
    let mut words = printed.pieces.iter().flat_map(|it| it.1.fields_with(char::is_whitespace));
    script.contains_str("$$")
        && words.any(|it| !script.contains_str(it) || it.iter().all(u8::is_ascii_digit))
}

/// A make that has used the answer has also depended on all that went into it.
fn note_inputs(entry: &CacheEntry, project: Project) {
    if !looks::are_kept() {
        return;
    }
    if entry.facts.iter().any(|it| matches!(it.0, Fact::Libraries(_))) {
        looks::take(Question::Contents, loader::INDEX);
    }
    for input in &entry.inputs {
        let path = project.path(&input.path);
        match input.state {
            InputState::Absent => looks::note(Question::Entry, &path, || looks::of_truth(false)),
            InputState::Special => looks::take(Question::Entry, &path),
            InputState::Folder { .. } => looks::take(Question::Folder, &path),
            InputState::Link { .. } => looks::take(Question::Link, &path),
            InputState::Listing { .. } | InputState::Matches { .. } => {
                looks::take(Question::Names, &path);
            }
            _ => looks::take(Question::Contents, &path),
        }
    }
}
