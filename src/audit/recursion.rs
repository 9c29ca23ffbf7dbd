//! Guessing from its words what a line that runs make does, since such a line cannot be watched.

use bstr::ByteSlice;

use super::record::Recursion;
use crate::os::{files, program, system};

/// The words of a shell after which a command begins.
const OPENING: [&[u8]; 9] =
    [b"if", b"then", b"else", b"elif", b"do", b"while", b"until", b"!", b"exec"];

/// These decide whether a later command runs.
const DECIDING: [&[u8]; 5] = [b"test", b"[", b"for", b"case", b"false"];

/// The loops that go through folders use these on their own words.
const HARMLESS: [&[u8]; 9] =
    [b"echo", b"printf", b"true", b"pwd", b"sed", b"tr", b"expr", b"dirname", b"basename"];

pub fn of(line: &[u8]) -> Recursion {
    let line = line.replace("\\\n", " ");
    if writes_file(&line) {
        return Recursion::DoesMore;
    }
    let mut result = Recursion::RunsMake;
    for command in line.split(|byte| b";&|(){}`\n".contains(byte)) {
        let mut words = command.fields_with(|it| it.is_ascii_whitespace());
        let Some(word) = words.find(|it| !OPENING.contains(it) && !it.contains(&b'=')) else {
            continue;
        };
        let name = word.trim_with(|it| "\"'".contains(it));
        // Any other word is the shell's own, or a pattern of a `case`.
        let path = || program::find(name, system::environment_variable("PATH").as_deref());
        let is_program = || path().is_ok_and(|it| files::regular_file_mtime(&it).is_some());
        if DECIDING.contains(&name) {
            result = Recursion::MayRunMake;
        } else if !HARMLESS.contains(&name) && is_program() && !system::is_this_program(name) {
            return Recursion::DoesMore;
        }
    }
    result
}

fn writes_file(line: &[u8]) -> bool {
    let rests = line.split_str(">").skip(1).map(<[u8]>::trim_ascii_start);
    let is_file = |it: &[u8]| !it.is_empty() && !it.starts_with(b"&") && !it.starts_with(b"/dev/");
    rests.into_iter().any(is_file)
}
