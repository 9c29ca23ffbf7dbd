//! The jobs and commands that the cache leaves alone, as far as that is known before they run.

use crate::exec::action::{Action, Subject, SubjectKind};
use crate::exec::preview::names_make;
use crate::os::files;
use crate::os::process::Command;
use crate::shell::all_commands;

/// Why a job is neither looked up nor watched.
pub fn bar(action: &Action, subject: &Subject, program: &[u8]) -> Option<&'static str> {
    // A make that is not written as `$(MAKE)` could not watch its own recipes if it were watched.
    let runs_make =
        || action.runs_make || action.commands.iter().any(|it| begins_make(it, program));
    // Some programs then fail, and others do not.
    let lacks_scratch = || {
        action
            .environment
            .value(b"TMPDIR=")
            .is_some_and(|it| !it.is_empty() && !files::is_directory(it))
    };
    match subject.kind {
        SubjectKind::Phony => Some("it is phony"),
        SubjectKind::Excluded => Some(".NOCACHE names it"),
        SubjectKind::Private => Some("it is given a credential that $(shell) works out"),
        SubjectKind::File if lacks_scratch() => Some("TMPDIR names no folder"),
        SubjectKind::File => runs_make().then_some("it runs make"),
    }
}

/// Whether all that a job writes is left to the jobs of its sub-makes, as far as can be told.
pub fn only_delegates(action: &Action, program: &[u8]) -> bool {
    action.runs_make && action.commands.iter().any(|it| begins_make(it, program))
}

/// Whether the name of a make stands where a shell would take it for a program.
fn begins_make(command: &Command, program: &[u8]) -> bool {
    let script = command.arguments.last().filter(|_| command.ends_in_script);
    let calls = all_commands(script.map_or(command.program(), Vec::as_slice));
    calls.iter().filter_map(|it| it.words.first()).any(|word| names_make(word, program))
}
