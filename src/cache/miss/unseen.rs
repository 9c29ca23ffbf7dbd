//! Finding the inputs of a run that are not files: those that can be recorded, and those that bar it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use bstr::{BString, ByteSlice};

use super::inputs::InputStates;
use super::mentions::{Mentions, Reading, Sought};
use super::private::Private;
use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use super::vouched::{self, Curiosity};
use crate::cache::disk::FileData;
use crate::cache::format::{Digest, Fact, InputState};
use crate::os::observe::machine::{is_routine, is_virtual};
use crate::os::observe::{Asked, ProgramId, Remark, Touched, Uses};
use crate::os::status::{Status, start_of};
use crate::os::{files, system};
use crate::text::{HashMap, show};
use crate::tools::compilers::{self, DateMacro};
use crate::tools::utilities::is_plain;
use crate::tools::version_control::is_history;
use crate::tools::{Inquiry, Program, ProgramKind, archives, generators, loader, shells, stages};

/// What has been found in files, so that each is searched once.
#[derive(Default)]
pub struct Searched(Mutex<HashMap<(Digest, Reading), Arc<Mentions>>>);

impl Searched {
    fn get_or(
        &self,
        key: (Digest, Reading),
        search: impl FnOnce() -> Arc<Mentions>,
    ) -> Arc<Mentions> {
        let known = || self.0.lock().expect("no thread panics");
        let found = known().get(&key).cloned();
        found.unwrap_or_else(|| {
            let mentions = search();
            known().entry(key).or_insert(mentions).clone()
        })
    }
}

/// What a run depends on besides files.
#[derive(Default)]
pub struct Unseen {
    pub facts: BTreeSet<Fact>,
    /// The volatile variables that a program without a profile may have been told to read.
    pub mentioned: BTreeSet<Fact>,
    /// An input that has the project's path in it.
    pub holder_of_path: Option<BString>,
    pub curiosity: Curiosity,
}

/// Refuses a run whose programs or virtual files show that it depends on more than can be recorded.
pub fn check_programs(run: &WatchedRun, private: &Private) -> Result<(), Refusal> {
    for program in &run.trace.programs {
        let input = program.unseen_input().filter(|&it| vouched::is_bar(it, run));
        if let Some(input) = input.filter(|_| !only_seeks_link(program)) {
            return Err(Refusal::Program(program.name().into(), input.words()));
        }
    }
    if run.trace.files.iter().any(|it| is_history(&it.path) && !private.includes(it)) {
        return Err(Refusal::History);
    }
    let mut virtual_files =
        run.trace.files.iter().filter(|it| is_virtual(&it.path) && !private.includes(it));
    // After a command has failed to start, CMake searches `/proc` for its children.
    let is_search =
        |it: &Touched| *it.path == *b"/proc" && run.is_only_used_by(it, |it| it.name() == b"cmake");
    match virtual_files.find(|file| !is_routine(file) && !is_search(file)) {
        Some(file) => Err(Refusal::Special(run.name(file))),
        None => Ok(()),
    }
}

/// Libtool's wrapper takes no more from `ls -ld` than where a link leads.
fn only_seeks_link(program: &Program) -> bool {
    let starter = || files::read_if_regular(&program.starter, 64 << 10);
    matches!(&program.arguments[..], [name, option, _] if name == b"ls" && option == b"-ld")
        && starter().is_some_and(|it| generators::is_wrapper(&it.bytes))
}

pub fn find(
    run: &WatchedRun,
    states: &InputStates,
    searched: &Searched,
) -> Result<Unseen, Refusal> {
    let environment = &run.job.environment;
    let sought =
        Sought { volatile: &run.setting.volatile, present: environment, project: run.project().0 };
    let (mut unseen, mut date) = (Unseen::default(), None);
    let compiles = run.trace.programs.iter().any(Program::is_compiler);
    let mut take = |mentions: &Mentions, place: &dyn Fn() -> String| {
        unseen.mentioned.extend(mentions.variables.iter().cloned());
        if mentions.date_macro > date.as_ref().map(|it: &(_, _)| it.0) {
            date = mentions.date_macro.map(|it| (it, place()));
        }
        if mentions.reads_by_number && run.trace.asked.contains(Asked::COPY_OF_INPUT) {
            return Err(Refusal::Remark(Remark::ReadInput));
        }
        let meanings = mentions.unseen.iter().map(|&it| (it, shells::meaning_of_word(it)));
        unseen.curiosity.add(meanings.clone().map(|it| it.1), mentions.asks_for_status);
        let bar = meanings.into_iter().find(|it| vouched::is_bar(it.1, run));
        bar.map_or(Ok(()), |(word, _)| Err(Refusal::Word(place(), word)))
    };
    let text = run.job.command_text();
    take(&Mentions::in_command(&text, sought), &|| "its command".into())?;
    check_descriptors(&text)?;
    // One variable may say which other is to be read.
    let values = environment.iter().filter(|it| !sought.volatile.leaves_out(it.0, it.1));
    let variables =
        Mentions::in_command(&bstr::join("\n", values.map(|it| it.1)), sought).variables;
    take(&Mentions { variables, ..Mentions::default() }, &String::new)?;

    let runs_own_program = states.iter().any(|(file, _)| {
        file.uses.contains(Uses::EXECUTED) && file.uses.intersects(Uses::REPLACING)
    });
    for (file, state) in states {
        let InputState::Contents { digest, .. } = state else { continue };
        let Some(reading) = reading(run, file, compiles, runs_own_program) else { continue };
        let search = || Arc::new(search(run, &file.path, reading, sought).unwrap_or_default());
        let mentions =
            if is_changed(file) { search() } else { searched.get_or((*digest, reading), search) };
        take(&mentions, &|| format!("'{}'", show(&run.name(file))))?;
        if mentions.holds_path {
            unseen.holder_of_path.get_or_insert_with(|| run.name(file));
        }
    }
    unseen.facts = inquiries(run, &text);
    if unseen.mentioned.contains(&Fact::Variable(shells::HOST_VARIABLE.into()))
        && !run.job.is_compilation()
    {
        unseen.facts.insert(Fact::Host);
    }
    if compiles && !run.job.is_compilation() {
        unseen.facts.extend(twin_headers(run, states));
    }
    if !run.job.is_vouched() {
        unseen.facts.extend(date_fact(run, date.filter(|_| compiles))?);
    }
    Ok(unseen)
}

/// GCC takes two equal headers with `#pragma once` for one file, if their times are equal too.
fn twin_headers(run: &WatchedRun, states: &InputStates) -> Vec<Fact> {
    let mut by_contents = HashMap::<_, Vec<_>>::default();
    for (file, state) in
        states.iter().filter(|it| it.0.uses.contains(Uses::READ) && !run.is_of_system(it.0))
    {
        if let InputState::Contents { digest, .. } = state {
            by_contents.entry(digest).or_default().push(*file);
        }
    }
    let has_pragma = |file: &Touched| {
        files::read_if_regular(&file.path, 16 << 20)
            .is_some_and(|it| it.bytes.contains_str("pragma") && it.bytes.contains_str("once"))
    };
    let twins = by_contents.into_values().filter(|it| it.len() > 1 && has_pragma(it[0]));
    twins.flatten().map(|it| Fact::Time(run.name(it))).collect()
}

/// What its programs may have asked the system.
fn inquiries(run: &WatchedRun, command: &[u8]) -> BTreeSet<Fact> {
    let programs = || run.trace.programs.iter();
    let fact = |inquiry| match inquiry {
        Inquiry::Host => Fact::Host,
        Inquiry::Processor => Fact::Processor,
    };
    let may_poll = programs().any(|it| !is_plain(it.name()) || shells::can_poll_input(it.name()));
    let further = [
        run.trace.asked.contains(Asked::HOST).then_some(Fact::Host),
        command.contains_str("=native").then_some(Fact::Processor),
        may_poll.then_some(Fact::WaitingInput),
        run.may_have_run_bash().then(|| Fact::Variable(shells::START_VARIABLE.into())),
    ];
    programs().filter_map(Program::inquiry).map(fact).chain(further.into_iter().flatten()).collect()
}

/// The fact for a run that may have compiled a date macro. `named` is such a macro in the sources, and where it is.
/// Sources need not expand a macro that they name, and may paste its name together, so the compiler's reading of the
/// time zone is better evidence.
fn date_fact(
    run: &WatchedRun,
    named: Option<(DateMacro, String)>,
) -> Result<Option<Fact>, Refusal> {
    let (files, environment) = (&run.trace.files, &run.job.environment);
    let mut zones = files.iter().filter(|it| compilers::is_time_zone(&it.path));
    let has_asked = zones.any(|it| run.is_used_by(it, stages::expands_macros));
    let libraries = files.iter().filter(|it| loader::is_c_library(&it.path));
    let with_library: Vec<_> = libraries.flat_map(|it| &it.users).filter_map(|it| it.0).collect();
    let programs = || run.trace.programs.iter().enumerate();
    let mut expanding = programs().filter(|it| stages::expands_macros(it.1)).peekable();
    let would_show = expanding.peek().is_some()
        && expanding.all(|it| with_library.contains(&ProgramId(it.0)))
        && !run.job.command_text().contains_str("TZ")
        && environment.get(b"TZDIR").is_none()
        && environment.get(b"TZ").is_none_or(|it| it.first().is_some_and(u8::is_ascii_alphabetic));
    let may_have_expanded = has_asked || (named.is_some() && !would_show);
    // The key of a compilation has the date in it, if the object does.
    let counts = (has_asked || named.is_some()) && !run.job.is_compilation();
    let is_fixed = environment.get(compilers::DATE_VARIABLE).is_some();
    let is_unheeded = || files.iter().any(|it| compilers::is_of_old_clang(&it.path));
    match named.unwrap_or((DateMacro::Date, "a source".into())) {
        (name, place) if may_have_expanded && (name == DateMacro::Timestamp || is_unheeded()) => {
            Err(Refusal::LooseDate(place, name.name()))
        }
        (name, place) if may_have_expanded && !is_fixed => {
            Err(Refusal::DateMacro(place, name.name()))
        }
        _ => Ok(counts.then(|| Fact::Variable(compilers::DATE_VARIABLE.into()))),
    }
}

/// Searches a file for mentions. Installed programs and large binary data such as images are skipped.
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
    const COMPILED: [&str; 5] = [".o", ".a", ".lo", ".rlib", ".rmeta"];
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
        // Names in a file that was only looked at cannot affect the run.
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
pub fn check_descriptors(text: &[u8]) -> Result<(), Refusal> {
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
