//! Finding the inputs of a run that are not files: those that can be recorded, and those that bar it.

use std::collections::BTreeSet;
use std::io::Read;
use std::rc::Rc;

use bstr::ByteSlice;

use super::digest::Digest;
use super::entry::{Fact, State};
use super::hashes;
use super::inputs::States;
use super::mentions::{Mentions, Reading};
use super::object;
use super::programs::{Known, Manner};
use super::refusal::Refusal;
use super::run::{Run, is_changed};
use super::sightings::{is_history, is_virtual};
use crate::os::tracer::{Program, Status, Touched, Uses};
use crate::text::{HashMap, show};

/// What has been found in files, so that each is searched once.
#[derive(Default)]
pub struct Searched(HashMap<(Digest, Reading), Rc<Mentions>>);

/// What a look at the programs and the virtual files of a run shows.
pub fn check_programs(run: &Run) -> Result<(), Refusal> {
    for program in run.trace.programs.iter().map(Known) {
        if let Some(input) = program.unseen_input() {
            return Err(Refusal::Program(program.name().into(), input));
        }
    }
    if run.trace.files.iter().any(|it| is_history(&it.path)) {
        return Err(Refusal::History);
    }
    let mut virtual_files = run.trace.files.iter().filter(|it| is_virtual(&it.path));
    match virtual_files.find(|file| !is_harmless(run, file)) {
        Some(file) => Err(Refusal::Special(run.name(file))),
        None => Ok(()),
    }
}

/// Run-time libraries read much about the machine, and it does not show in what programs write.
fn is_harmless(run: &Run, file: &Touched) -> bool {
    const SINKS: [&str; 3] = ["/dev/null", "/dev/zero", "/dev/full"];
    const ROUTINE: [&str; 15] = [
        "/proc/self/",
        "/proc/filesystems",
        "/proc/mounts",
        "/proc/meminfo",
        "/proc/cpuinfo",
        "/proc/stat",
        "/proc/cgroups",
        "/proc/version_signature",
        "/proc/sys/vm/",
        "/proc/sys/crypto/",
        "/proc/sys/kernel/ngroups_max",
        "/proc/sys/kernel/cap_last_cap",
        "/sys/devices/system/",
        "/sys/fs/",
        "/sys/kernel/mm/",
    ];
    let path = &*file.path;
    let is_only_read = !file.uses.intersects(Uses::CHANGING);
    // Perl seeds its hash tables there whenever it starts.
    let is_seed = || {
        let mut readers = file.users.iter().map(|user| run.trace.programs.get(user.0?.0));
        readers.all(|reader| reader.is_some_and(is_perl))
    };
    // Before they start a program, some list their own descriptors in order to close them.
    let is_descriptor_list = path.starts_with(b"/proc/") && path.ends_with(b"/fd");
    (Uses::LOOKED | Uses::LINK_READ | Uses::PASSED).contains(file.uses)
        || is_descriptor_list
        || SINKS.iter().any(|it| path == it.as_bytes())
        || (file.before.is_none() && is_only_read && !path.starts_with(b"/proc/self/"))
        || (path == b"/dev/urandom" && is_only_read && is_seed())
        || (is_only_read
            && !path.ends_with(b"/environ")
            && ROUTINE.iter().any(|it| path.starts_with_str(it)))
}

fn start_of(path: &[u8]) -> Option<Vec<u8>> {
    let mut start = Vec::with_capacity(512);
    hashes::open(path)?.take(512).read_to_end(&mut start).ok().map(|_| start)
}

fn is_perl(program: &Program) -> bool {
    let names_perl = |line: &[u8]| line.starts_with(b"#!") && line.contains_str("perl");
    Known(program).name().starts_with(b"perl")
        || start_of(&program.path).is_some_and(|it| it.lines().next().is_some_and(names_perl))
}

pub fn facts(
    run: &Run,
    states: &States,
    searched: &mut Searched,
) -> Result<BTreeSet<Fact>, Refusal> {
    let (volatile, environment) = (&run.setting.volatile, &run.job.environment);
    let programs = || run.trace.programs.iter().map(Known);
    let mut facts: BTreeSet<_> = programs().filter_map(Known::fact).collect();
    let compiles = programs().any(Known::is_compiler);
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
        let State::Contents { digest, .. } = state else { continue };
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
fn text_to_search(run: &Run, path: &[u8]) -> Option<Vec<u8>> {
    const SMALL: u64 = 1 << 20;
    let status = Status::of(path).filter(|it| it.size <= object::LARGEST)?;
    let start = start_of(path)?;
    let is_searched = match start.starts_with(b"\x7fELF") {
        true => run.project().holds(path),
        false => status.size <= SMALL || !start.contains(&0),
    };
    is_searched.then(|| hashes::read(path, &status))?
}

/// How a file is searched, if at all.
fn reading(run: &Run, file: &Touched, compiles: bool, runs_own_program: bool) -> Option<Reading> {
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
        file.users.iter().all(|it| matches!(run.manner(it.0), Manner::Compiler | Manner::Linker))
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
    let is_inherited = |number: u8| {
        let facts = std::fs::read(format!("/proc/self/fdinfo/{number}")).unwrap_or_default();
        let flags = facts.lines().find_map(|line| line.strip_prefix(b"flags:"));
        let flags =
            flags.and_then(|it| u32::from_str_radix(it.trim_ascii().to_str().ok()?, 8).ok());
        flags.is_some_and(|it| it & rustix::fs::OFlags::CLOEXEC.bits() == 0)
    };
    let ends =
        ["<&", ">&", "/dev/fd/"].iter().flat_map(|it| text.find_iter(it).map(|at| at + it.len()));
    let mut numbers = ends
        .filter_map(|at| text.get(at))
        .filter(|it| matches!(it, b'3'..=b'9'))
        .map(|it| it - b'0');
    numbers.find(|&number| is_inherited(number)).map_or(Ok(()), |it| Err(Refusal::Descriptor(it)))
}
