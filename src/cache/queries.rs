//! Serving a `$(shell)` from the local store, if it only asks known programs a question.
//!
//! Examples are compiler probes and `pkg-config`. Any other command runs as it does without the cache.

use std::io;
use std::sync::Arc;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::disk::Project;
use super::format::{CacheEntry, CacheJob, Digest, Environment, Fact, InputState, JobKind};
use super::hit::{Finding, Hit, HitUse};
use super::miss::{Begun, Ended, Keeper, REVEALING, Witness, is_changed};
use super::seal::Seal;
use crate::console::Console;
use crate::exec::action::{Action, Effects, Observation, Outcome};
use crate::exec::executors::{Executor, Start, Wires};
use crate::fs::looks::{self, Question};
use crate::os::observe::machine::is_virtual;
use crate::os::observe::{Depth, Touched, Trace, Uses};
use crate::os::process::{Command, Exit};
use crate::os::status::{Kind, is_elf};
use crate::os::streams::{Extent, Printed, Stream};
use crate::os::{program, signals, system};
use crate::shell;
use crate::text::path::split_directory;
use crate::text::{HashSet, is_among};
use crate::tools::{loader, profile};

pub struct Queries {
    keeper: Arc<Keeper>,
    /// The keys of the commands that this make has watched and could not store.
    refused: HashSet<Digest>,
}

/// A `$(shell)` that may be served from the store.
pub struct Query {
    job: CacheJob,
    key: Digest,
    /// The programs that the command runs, as it names them.
    programs: Vec<Vec<u8>>,
}

/// The result of a `$(shell)`. This type is stored, encrypted by a `Seal`, as the command's printed output. The status
/// is kept because a probe often fails, and that is an answer too.
#[derive(Serialize, Deserialize)]
struct Answer {
    status: i32,
    output: Vec<u8>,
    errors: Vec<u8>,
}

impl Queries {
    pub fn new(keeper: Arc<Keeper>) -> Self {
        Self { keeper, refused: HashSet::default() }
    }

    fn project(&self) -> Project<'_> {
        Project(&self.keeper.finder.stores.setting.project)
    }

    /// `is_parallel` if recipes may be running.
    pub fn accept(&self, action: &Action, is_parallel: bool, console: &Console) -> Option<Query> {
        let (command, setting) = (&action.commands[0], &self.keeper.finder.stores.setting);
        let is_steered = action.environment.value(b"LD_PRELOAD=").is_some_and(|it| !it.is_empty());
        let programs = known_programs(command)
            .filter(|_| !is_steered && action.observation.files.is_none())?;
        let job = CacheJob {
            kind: JobKind::Shell,
            directory: setting.directory.clone(),
            names: Vec::new(),
            commands: vec![command.arguments.clone()],
            environment: Environment::new(action.environment.iter()),
            private_variables: Vec::new(),
            layout: console.destinations().layout(),
            is_parallel,
        };
        let key = job.key(setting);
        (!self.refused.contains(&key)).then_some(Query { job, key, programs })
    }

    /// `None` if it is to run as any other command does.
    pub fn start(
        &mut self,
        Query { job, key, programs }: Query,
        action: &Action,
        inner: &mut dyn Executor,
        console: &mut Console,
    ) -> Option<io::Result<Start>> {
        let (keeper, start) = (&self.keeper, system::microseconds());
        let hit = keeper.finder.stores.find(&job, key).ok();
        let used = hit.as_ref().filter(|_| keeper.finder.hit_use == HitUse::Restore);
        if let Some(Answer { status, output, errors }) =
            used.and_then(|it| self.serve(&job, it, start))
        {
            (!errors.is_empty()).then(|| console.write(Stream::Err, &errors));
            let printed = vec![Printed::of(vec![(Stream::Out, output)])];
            return Some(Ok(Start::Ended(Outcome { printed, ..Outcome::of(Exit::Code(status)) })));
        }
        // A wrapper may do anything, and being watched could make that fail.
        let mut found =
            programs.iter().filter_map(|it| program::find(it, job.environment.get(b"PATH")).ok());
        found.all(|it| is_installed(&it, self.project())).then_some(())?;

        signals::defer();
        let (neighbour, hashes) =
            (keeper.neighbours.new_job(), keeper.finder.stores.hashes.clone());
        let neighbours = job.is_parallel.then(|| keeper.neighbours.clone());
        let witness =
            Arc::new(Witness::new(hashes, self.project().0.into(), neighbour, neighbours));
        let files = Some(Depth::Full(witness.clone()));
        let observation = Observation { files, output: Some(Extent::Whole), includes_makes: false };
        let action = Action {
            observation,
            ..Action::new(action.origin, action.commands, action.environment)
        };
        let begun = keeper.begin(job, key, witness.clone());
        let mut start = inner.start(action, Wires::default(), console);
        let entry = match &mut start {
            Ok(Start::Ended(outcome)) => self.keep(&begun, outcome, hit, console),
            _ => None,
        };
        witness.leave();
        match entry {
            Some(entry) => note_inputs(&entry, self.project()),
            None => {
                looks::give_up();
                self.refused.insert(key);
            }
        }
        Some(start)
    }

    /// `start` is when the look-up began, in microseconds.
    fn serve(&self, job: &CacheJob, hit: &Hit, start: u64) -> Option<Answer> {
        let Finding::Restored(mut restored) = self.keeper.finder.use_hit(job, hit, start) else {
            return None;
        };
        let text = seal(job, restored.files.read).open(&restored.printed.pop()?.pieces.pop()?.1)?;
        note_inputs(&hit.entry, self.project());
        self.keeper.shared.tally.update(|tally| {
            tally.shells_spared += 1;
            tally.saved += restored.saved.as_micros() as u64;
        });
        postcard::from_bytes(&text).ok()
    }

    /// Leaves only the standard output in `outcome`, since all else has been shown.
    fn keep(
        &self,
        begun: &Begun,
        outcome: &mut Outcome,
        hit: Option<Hit>,
        console: &mut Console,
    ) -> Option<CacheEntry> {
        /// A status this high says that a program could not be run or was killed.
        const TROUBLE: i32 = 126;
        let text = |it: &Printed| bstr::concat(it.pieces.iter().map(|it| &it.1));
        let copy = outcome.printed.split_off(1).pop().filter(|it| !it.is_partial)?;
        let (output, errors) = (text(&outcome.printed[0]), text(&copy));
        console.note_printed(Stream::Err, &errors);
        let (Effects::Observed(trace), Exit::Code(status @ ..TROUBLE)) =
            (&outcome.effects, outcome.exit)
        else {
            return None;
        };
        let script = begun.job.command_text();
        let shows_id = [&output, &errors].iter().any(|it| may_show_process_id(&script, it));
        (has_only_asked(trace, self.project()) && !shows_id).then_some(())?;

        let sources = trace.files.iter().filter(|it| is_source(it)).map(|it| it.path.to_vec());
        let answer = postcard::to_stdvec(&Answer { status, output, errors }).ok()?;
        let printed =
            &[Printed::of(vec![(Stream::Out, seal(&begun.job, sources.collect()).close(answer))])];
        let ended = Ended { exit: Exit::SUCCESS, trace, printed };
        match hit {
            Some(hit) if self.keeper.confirms(&hit, (&begun.job, b"$(shell)"), ended) => {
                Some(hit.entry)
            }
            _ => self.keeper.keep(begun, ended, hit.map(|it| it.id)).ok(),
        }
    }
}

/// The programs that a command runs. `None` unless its text shows that it runs only known ones.
fn known_programs(command: &Command) -> Option<Vec<Vec<u8>>> {
    let name = split_directory(command.program()).1;
    let mut programs = match &command.arguments[..] {
        [_, _, script] if command.ends_in_script && is_among("sh bash dash", name) => {
            shell::programs_of_query(script)?
        }
        _ if !command.ends_in_script && profile::is_steady(name) => Vec::new(),
        _ => return None,
    };
    programs.push(command.program().into());
    Some(programs)
}

fn seal(job: &CacheJob, sources: Vec<Vec<u8>>) -> Seal {
    let text = job.command_text();
    let named = shell::named_variables(&text);
    Seal::new(named.iter().filter_map(|it| job.environment.get(it)).chain([&text[..]]), sources)
}

fn is_installed(path: &[u8], project: Project) -> bool {
    path.starts_with(b"/") && !project.holds(path) && is_elf(path)
}

/// Whether what a file holds is among the inputs.
fn is_source(file: &Touched) -> bool {
    !is_virtual(&file.path)
        && file.uses.intersects(REVEALING)
        && file.before.is_some_and(|it| it.kind == Kind::File)
}

fn has_only_asked(trace: &Trace, project: Project) -> bool {
    let escapes_seal = |file: &Touched| {
        file.uses.contains(Uses::READ)
            && file.before.is_some_and(|it| it.size > Seal::LARGEST_SOURCE)
            && Seal::needs(&file.path)
            && !is_installed(&file.path, project)
    };
    let mut files = trace.files.iter().filter(|it| !is_virtual(&it.path));
    trace.programs.iter().all(|it| profile::has_run_steadily(it) && is_installed(&it.path, project))
        && files.all(|it| !is_changed(it) && !escapes_seal(it))
}

/// Whether the output may contain the value of `$$`. A probe only names its scratch files by that, and prints a word of
/// its own text.
fn may_show_process_id(script: &[u8], printed: &[u8]) -> bool {
    let mut words = printed.fields_with(char::is_whitespace);
    script.contains_str("$$")
        && words.any(|it| !script.contains_str(it) || it.iter().all(u8::is_ascii_digit))
}

/// Notes the entry's inputs as looks at the disk by this make, since its result depends on them too (see `idle`).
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
            InputState::Folder { .. } => looks::take(Question::Rights, &path),
            InputState::Link { .. } => looks::take(Question::Link, &path),
            InputState::Listing { .. } | InputState::Matches { .. } => {
                looks::take(Question::Names, &path);
            }
            _ => looks::take(Question::Data, &path),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::os::streams::Layout;

    #[test]
    fn the_sample_of_an_answer_opens_only_with_what_went_into_it() {
        let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/cache-3-actions");
        let job = CacheJob {
            kind: JobKind::Shell,
            directory: b"/project".into(),
            names: Vec::new(),
            commands: vec![vec![b"cat $NAME".into()]],
            environment: Environment::new([&b"NAME=question"[..]].into_iter()),
            private_variables: Vec::new(),
            layout: Layout { are_joined: false, out_is_terminal: false, err_is_terminal: false },
            is_parallel: false,
        };
        // A checkout may lie in a folder of the system, whose files go into no key.
        let folder = tempfile::tempdir().unwrap();
        let source = folder.path().join("question");
        std::fs::write(&source, "text\n").unwrap();
        let right = seal(&job, vec![source.as_os_str().as_encoded_bytes().into()]);
        let sealed = std::fs::read(format!("{samples}/answer")).unwrap();
        let Answer { status, output, errors } =
            postcard::from_bytes(&right.open(&sealed).unwrap()).unwrap();
        assert_eq!((status, &output[..], &errors[..]), (1, &b"text\n"[..], &b"warned\n"[..]));
        assert_eq!(seal(&job, Vec::new()).open(&sealed), None);
    }
}
