//! Finding the inputs of a run that are not files: those that can be recorded, and those that bar it.

use std::collections::BTreeSet;
use std::rc::Rc;

use bstr::ByteSlice;

use super::inputs::InputStates;
use super::mentions::{Mentions, Reading};
use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use crate::cache::format::{Digest, Fact, InputState, object};
use crate::os::observe::machine::{is_routine, is_virtual};
use crate::os::observe::{Touched, Uses};
use crate::os::status::{Status, start_of};
use crate::os::system;
use crate::text::{HashMap, show};
use crate::tools::version_control::is_history;
use crate::tools::{Inquiry, Program, ProgramKind, only_seeds};

/// What has been found in files, so that each is searched once.
#[derive(Default)]
pub struct Searched(HashMap<(Digest, Reading), Rc<Mentions>>);

/// What a look at the programs and the virtual files of a run shows.
pub fn check_programs(run: &WatchedRun) -> Result<(), Refusal> {
    for program in &run.trace.programs {
        if let Some(input) = program.unseen_input() {
            return Err(Refusal::Program(program.name().into(), input));
        }
    }
    if run.trace.files.iter().any(|it| is_history(&it.path)) {
        return Err(Refusal::History);
    }
    let mut virtual_files = run.trace.files.iter().filter(|it| is_virtual(&it.path));
    match virtual_files.find(|file| !is_routine(file) && !is_seed(run, file)) {
        Some(file) => Err(Refusal::Special(run.name(file))),
        None => Ok(()),
    }
}

/// Whether the file only gave the seed that some interpreters always take.
fn is_seed(run: &WatchedRun, file: &Touched) -> bool {
    let mut readers = file.users.iter().map(|user| run.trace.programs.get(user.0?.0));
    *file.path == *b"/dev/urandom"
        && !file.uses.intersects(Uses::CHANGING)
        && readers
            .all(|reader| reader.is_some_and(|it| only_seeds(it.name(), || start_of(&it.path))))
}

pub fn facts(
    run: &WatchedRun,
    states: &InputStates,
    searched: &mut Searched,
) -> Result<BTreeSet<Fact>, Refusal> {
    let (volatile, environment) = (&run.setting.volatile, &run.job.environment);
    let programs = || run.trace.programs.iter();
    let fact = |inquiry| match inquiry {
        Inquiry::Host => Fact::Host,
        Inquiry::Processor => Fact::Processor,
    };
    let mut facts: BTreeSet<_> = programs().filter_map(Program::inquiry).map(fact).collect();
    let compiles = programs().any(Program::is_compiler);
    let is_dated = environment.get(b"SOURCE_DATE_EPOCH").is_some();
    let mut take = |mentions: &Mentions, place: &dyn Fn() -> String| {
        facts.extend(mentions.variables.iter().cloned().map(Fact::Variable));
        match (mentions.unseen, mentions.date_macro) {
            (Some(word), _) => Err(Refusal::Word(place(), word)),
            (_, Some(name)) if compiles && (!is_dated || name == "__TIMESTAMP__") => {
                Err(Refusal::DateMacro(place(), name))
            }
            _ => Ok(()),
        }
    };
    let text = bstr::join("\n", run.job.commands.iter().flatten());
    take(&Mentions::in_command(&text, volatile, environment), &|| "its command".into())?;
    check_descriptors(&text)?;

    let runs_own_program = states.iter().any(|(file, _)| {
        file.uses.contains(Uses::EXECUTED) && file.uses.intersects(Uses::REPLACING)
    });
    for (file, state) in states {
        let InputState::Contents { digest, .. } = state else { continue };
        let Some(reading) = reading(run, file, compiles, runs_own_program) else { continue };
        let search = || {
            let text = text_to_search(run, &file.path).unwrap_or_default();
            Rc::new(Mentions::in_file(&text, reading, volatile, environment))
        };
        let mentions = match is_changed(file) {
            true => search(),
            false => searched.0.entry((*digest, reading)).or_insert_with(search).clone(),
        };
        take(&mentions, &|| format!("'{}'", show(&run.name(file))))?;
    }
    if text.contains_str("=native") {
        facts.insert(Fact::Processor);
    }
    Ok(facts)
}

/// `None` for an installed program, and for large binary data such as an image.
fn text_to_search(run: &WatchedRun, path: &[u8]) -> Option<Vec<u8>> {
    const SMALL: u64 = 1 << 20;
    let status = Status::of(path).filter(|it| it.size <= object::LARGEST)?;
    let start = start_of(path)?;
    let is_searched = match start.starts_with(b"\x7fELF") {
        true => run.project().holds(path),
        false => status.size <= SMALL || !start.contains(&0),
    };
    is_searched.then(|| status.read(path))?
}

/// How a file is searched, if at all.
fn reading(
    run: &WatchedRun,
    file: &Touched,
    compiles: bool,
    runs_own_program: bool,
) -> Option<Reading> {
    const SYSTEM: [&str; 6] = ["/usr/", "/lib", "/bin/", "/sbin/", "/etc/", "/nix/store/"];
    const SOURCES: [&str; 10] =
        [".c", ".h", ".cc", ".cpp", ".cxx", ".hh", ".hpp", ".inc", ".S", ".s"];
    const COMPILED: [&str; 3] = [".o", ".a", ".lo"];
    let path = &*file.path;
    let is_system = SYSTEM.iter().any(|it| path.starts_with_str(it))
        && !path.starts_with(b"/usr/local/bin/")
        && !path.starts_with(b"/usr/src/");
    let has_suffix = |suffixes: &[&str]| suffixes.iter().any(|it| path.ends_with_str(it));
    let is_only_compiled = || {
        file.users
            .iter()
            .all(|it| matches!(run.program_kind(it.0), ProgramKind::Compiler | ProgramKind::Linker))
    };
    match () {
        _ if is_system && !run.project().holds(path) => None,
        _ if runs_own_program || file.uses.contains(Uses::EXECUTED) => Some(Reading::Anything),
        _ if has_suffix(&COMPILED) => None,
        _ if compiles && (has_suffix(&SOURCES) || is_only_compiled()) => Some(Reading::Source),
        _ => Some(Reading::Anything),
    }
}

/// What goes through a descriptor that make has inherited is not seen.
fn check_descriptors(text: &[u8]) -> Result<(), Refusal> {
    let ends =
        ["<&", ">&", "/dev/fd/"].iter().flat_map(|it| text.find_iter(it).map(|at| at + it.len()));
    let mut numbers = ends
        .filter_map(|at| text.get(at))
        .filter(|it| matches!(it, b'3'..=b'9'))
        .map(|it| it - b'0');
    numbers
        .find(|&number| system::is_inheritable(number.into()))
        .map_or(Ok(()), |it| Err(Refusal::Descriptor(it)))
}
