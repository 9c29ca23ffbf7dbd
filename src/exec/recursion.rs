//! Guessing from its words what a line that runs make does, since such a line is seldom watched.

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use crate::os::{files, program, system};
use crate::shell::all_commands;
use crate::text::is_among;

/// What a line that is marked as running make seems to do.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Recursion {
    RunsMake,
    MayRunMake,
    /// It runs another program too, or another make, or writes a file.
    DoesMore,
}

/// These decide whether a later command runs.
const DECIDING: &str = "test [ for case false";

/// The loops that go through folders use these on their own words.
const HARMLESS: &str = "echo printf true pwd sed tr expr dirname basename";

pub fn of(line: &[u8]) -> Recursion {
    let mut result = Recursion::RunsMake;
    for command in all_commands(line) {
        if command.redirections.iter().any(|it| it.writes() && !it.operand.starts_with(b"/dev/")) {
            return Recursion::DoesMore;
        }
        let Some(word) = command.words.first() else { continue };
        let name = word.trim_with(|it| "\"'".contains(it));
        // Any other word is the shell's own.
        let path = || program::find(name, system::environment_variable("PATH").as_deref());
        let is_program = || path().is_ok_and(|it| files::regular_file_mtime(&it).is_some());
        if is_among(DECIDING, name) {
            result = Recursion::MayRunMake;
        } else if !is_among(HARMLESS, name) && is_program() && !system::is_this_program(name) {
            return Recursion::DoesMore;
        }
    }
    result
}
