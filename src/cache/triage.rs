//! The jobs and commands that the cache leaves alone, as far as that is known before they run.

use bstr::ByteSlice;

use crate::exec::action::{Action, Subject, SubjectKind};
use crate::exec::preview::names_make;
use crate::os::process::Command;

/// Why a job is neither looked up nor watched.
pub fn bar(action: &Action, subject: &Subject, program: &[u8]) -> Option<&'static str> {
    // A make that is not written as `$(MAKE)` could not watch its own recipes if it were watched.
    let runs_make =
        || action.runs_make || action.commands.iter().any(|it| begins_make(it, program));
    match subject.kind {
        SubjectKind::Phony => Some("it is phony"),
        SubjectKind::Excluded => Some(".NOCACHE names it"),
        SubjectKind::File => runs_make().then_some("it runs make"),
    }
}

/// Whether the name of a make stands where a shell would take it for a program.
fn begins_make(command: &Command, program: &[u8]) -> bool {
    const LEADING: [&[u8]; 7] = [b"then", b"else", b"do", b"if", b"exec", b"env", b"nice"];
    let script = command.arguments.last().filter(|_| command.ends_in_script);
    let parts = script.map_or(command.program(), Vec::as_slice).split(|it| b";&|({\n".contains(it));
    let is_leading = |word: &[u8]| LEADING.contains(&word) || word.contains(&b'=') || word == b"\\";
    let mut first_words = parts.filter_map(|part| {
        part.fields_with(|it| it == ' ' || it == '\t').find(|it| !is_leading(it))
    });
    first_words.any(|word| names_make(word, program))
}

/// CMake begins each recipe with a command that counts the jobs that have run so far.
pub fn shows_progress(command: &Command) -> bool {
    let has = |text| command.arguments.iter().any(|word| word.contains_str(text));
    has("cmake_echo_color") && has("--progress-dir=")
}
