//! Finding the inputs of a run that are not files: those that can be recorded, and those that bar it.

use std::collections::BTreeSet;
use std::rc::Rc;

use bstr::ByteSlice;

use super::inputs::InputStates;
use super::mentions::{Mentions, Reading, Sought};
use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use crate::cache::disk::FileData;
use crate::cache::format::{Digest, Fact, InputState};
use crate::os::observe::machine::{is_routine, is_virtual};
use crate::os::observe::{Asked, Touched, Uses};
use crate::os::status::{Status, start_of};
use crate::os::system;
use crate::text::{HashMap, show};
use crate::tools::utilities::is_plain;
use crate::tools::version_control::is_history;
use crate::tools::{Inquiry, Program, ProgramKind, archives, shells};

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
    match virtual_files.find(|file| !is_routine(file)) {
        Some(file) => Err(Refusal::Special(run.name(file))),
        None => Ok(()),
    }
}

pub fn facts(
    run: &WatchedRun,
    states: &InputStates,
    searched: &mut Searched,
) -> Result<BTreeSet<Fact>, Refusal> {
    let environment = &run.job.environment;
    let sought = Sought { volatile: &run.setting.volatile, present: environment };
    let programs = || run.trace.programs.iter();
    let fact = |inquiry| match inquiry {
        Inquiry::Host => Fact::Host,
        Inquiry::Processor => Fact::Processor,
    };
    let mut facts: BTreeSet<_> = programs().filter_map(Program::inquiry).map(fact).collect();
    facts.extend(run.trace.asked.contains(Asked::HOST).then_some(Fact::Host));
    let compiles = programs().any(Program::is_compiler);
    let is_dated = environment.get(b"SOURCE_DATE_EPOCH").is_some();
    let mut take = |mentions: &Mentions, place: &dyn Fn() -> String| {
        facts.extend(mentions.variables.iter().cloned());
        match (mentions.unseen, mentions.date_macro) {
            (Some(word), _) => Err(Refusal::Word(place(), word)),
            (_, Some(name)) if compiles && (!is_dated || name == "__TIMESTAMP__") => {
                Err(Refusal::DateMacro(place(), name))
            }
            _ => Ok(()),
        }
    };
    let text = run.job.command_text();
    take(&Mentions::in_command(&text, sought), &|| "its command".into())?;
    check_descriptors(&text)?;
    // One variable may say which other is to be read.
    let values = environment.iter().filter(|it| !sought.volatile.includes(it.0)).map(|it| it.1);
    let variables = Mentions::in_command(&bstr::join("\n", values), sought).variables;
    take(&Mentions { variables, ..Mentions::default() }, &String::new)?;

    let runs_own_program = states.iter().any(|(file, _)| {
        file.uses.contains(Uses::EXECUTED) && file.uses.intersects(Uses::REPLACING)
    });
    for (file, state) in states {
        let InputState::Contents { digest, .. } = state else { continue };
        let Some(reading) = reading(run, file, compiles, runs_own_program) else { continue };
        let search = || Rc::new(search(run, &file.path, reading, sought).unwrap_or_default());
        let mentions = match is_changed(file) {
            true => search(),
            false => searched.0.entry((*digest, reading)).or_insert_with(search).clone(),
        };
        take(&mentions, &|| format!("'{}'", show(&run.name(file))))?;
    }
    if text.contains_str("=native") {
        facts.insert(Fact::Processor);
    }
    if facts.contains(&Fact::Variable(shells::HOST_VARIABLE.into())) {
        facts.insert(Fact::Host);
    }
    if programs().any(|it| !is_plain(it.name()) || shells::can_poll_input(it.name())) {
        facts.insert(Fact::WaitingInput);
    }
    Ok(facts)
}

/// It finds nothing in an installed program, or in large binary data such as an image.
fn search(run: &WatchedRun, path: &[u8], reading: Reading, sought: Sought) -> Option<Mentions> {
    const SMALL: u64 = 1 << 20;
    let (status, start, mut mentions) = (Status::of(path)?, start_of(path)?, Mentions::default());
    let is_searched = match start.starts_with(b"\x7fELF") {
        true => run.project().holds(path),
        false => status.size <= SMALL || !start.contains(&0),
    };
    let may_run_it =
        || run.trace.programs.iter().any(|it| !is_plain(it.name()) && it.name() != b"unzip");
    if archives::may_be_packed_program(&start) && may_run_it() {
        mentions.variables.insert(Fact::VariablesFrom("".into()));
    } else if is_searched {
        let data = FileData::open(path, &status)?;
        data.scan(|window| mentions.add_from_file(window.text, &start, reading, sought))?;
    }
    Some(mentions)
}

/// How a file is searched, if at all.
fn reading(
    run: &WatchedRun,
    file: &Touched,
    compiles: bool,
    runs_own_program: bool,
) -> Option<Reading> {
    const SOURCES: [&str; 10] =
        [".c", ".h", ".cc", ".cpp", ".cxx", ".hh", ".hpp", ".inc", ".S", ".s"];
    const COMPILED: [&str; 3] = [".o", ".a", ".lo"];
    let path = &*file.path;
    let has_suffix = |suffixes: &[&str]| suffixes.iter().any(|it| path.ends_with_str(it));
    let is_only_compiled = || {
        file.users
            .iter()
            .all(|it| matches!(run.program_kind(it.0), ProgramKind::Compiler | ProgramKind::Linker))
    };
    let is_shell = |id| run.program(id).is_some_and(|it| shells::is_shell_file(it.name()));
    match () {
        _ if run.is_of_system(file) => None,
        // A file that was only looked at names nothing to anyone.
        _ if !file.uses.intersects(Uses::NEEDING_CONTENTS) => None,
        _ if file.users.iter().any(|it| is_shell(it.0) && it.1.contains(Uses::READ)) => {
            Some(Reading::Script)
        }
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
