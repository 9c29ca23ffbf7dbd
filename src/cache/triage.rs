//! The jobs and commands that the cache leaves alone, as far as that is known before they run.

use super::format::JobKind;
use crate::exec::action::{Action, Subject, SubjectKind};
use crate::exec::preview::names_make;
use crate::os::process::{CStrings, Command, DEFAULT_SHELL};
use crate::os::{files, program};
use crate::shell::{all_commands, is_empty_script};
use crate::tools::is_of_system;
use crate::tools::launchers::FAKEROOT_VARIABLE;
use crate::tools::test_runners::is_automake_test;

/// Whether a make runs inside a job that the user has declared cacheable with `--run` or `.CACHE`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Triage {
    Outside,
    /// Inside such a job. The make's Automake tests then count as declared cacheable too.
    Within,
    /// Inside such a job, in a make that only tries something out for a configure step.
    Probe,
}

impl Triage {
    /// Why a job is neither looked up nor watched.
    pub fn bar(self, action: &Action, subject: &Subject, program: &[u8]) -> Option<&'static str> {
        // Without a folder at `TMPDIR`, some programs fail and others do not.
        let lacks_scratch = || {
            let folder = action.environment.value(b"TMPDIR=");
            folder.is_some_and(|it| !it.is_empty() && !files::is_directory(it))
        };
        let is_faked =
            action.environment.value(format!("{FAKEROOT_VARIABLE}=").as_bytes()).is_some();
        match subject.kind {
            _ if self == Self::Probe => Some("it is part of a trial build"),
            SubjectKind::Phony => Some("it is phony"),
            SubjectKind::Excluded => Some(".NOCACHE names it"),
            SubjectKind::Private => Some("it is given a credential that $(shell) works out"),
            _ if is_faked => Some("fakeroot may give its files other owners and modes"),
            _ if lacks_scratch() => Some("TMPDIR names no folder"),
            SubjectKind::Vouched => None,
            SubjectKind::File => runs_make(action, program).then_some("it runs make"),
        }
    }

    /// The kind of a job for which `bar` has returned `None`.
    pub fn kind(self, action: &Action, subject: &Subject) -> JobKind {
        let is_test =
            || action.commands.iter().flat_map(|it| &it.arguments).any(|it| is_automake_test(it));
        match subject.kind == SubjectKind::Vouched || (self == Self::Within && is_test()) {
            true => JobKind::Vouched,
            false => JobKind::Recipe,
        }
    }
}

/// Whether a command would start a process only to end it. The Linux kernel's build has such a line for each object.
pub fn does_nothing(command: &Command, environment: &CStrings) -> bool {
    match &command.arguments[..] {
        [shell, option, script] => {
            shell == DEFAULT_SHELL && option == b"-c" && is_empty_script(script)
        }
        [name] if name == b"true" => {
            program::find(name, environment.value(b"PATH=")).is_ok_and(|it| is_of_system(&it))
        }
        _ => false,
    }
}

/// Whether the job runs make, by `$(MAKE)` or by name. If the job were watched, that make could not watch its own
/// recipes.
pub fn runs_make(action: &Action, program: &[u8]) -> bool {
    action.runs_make || action.commands.iter().any(|it| begins_make(it, program))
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
