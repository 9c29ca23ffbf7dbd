//! The shell commands in a recipe that has not been expanded.

use bstr::ByteSlice;

use crate::db::Database;
use crate::os::program::MAKE_NAMES;
use crate::shell::{self, Call};
use crate::syntax::lines::Lines;
use crate::syntax::recipe::split_prefixes;
use crate::written::references::{Reference, masked, outermost};
use crate::written::source::offset_in;
use crate::written::values::spell_out;

/// What stands for each byte of a reference.
const UNKNOWN: u8 = b'%';

/// A recipe line with make's references and prefixes masked, so that a shell parser can read it and each word keeps its
/// offset.
pub struct Script(Vec<u8>);

impl Script {
    pub fn new(line: &[u8], db: &Database) -> Self {
        let mut masked = without_references(line, db);
        for at in masked.find_iter("$$").collect::<Vec<_>>() {
            masked[at] = UNKNOWN;
        }
        let lines = Lines::new(&masked).filter(|it| !it.text.is_empty()).map(|it| {
            let start = offset_in(&masked, it.text);
            start..start + it.text.len() - split_prefixes(it.text).1.len()
        });
        for prefixes in lines.collect::<Vec<_>>() {
            masked[prefixes].fill(b' ');
        }
        Self(masked)
    }

    pub fn offset(&self, word: &[u8]) -> usize {
        offset_in(&self.0, word)
    }

    /// `None` if a quote or a bracket is not closed.
    pub fn commands(&self) -> Option<Vec<Call<'_>>> {
        let mut commands = shell::commands(&self.0)?;
        commands.retain(|it| (!it.words.is_empty() || it.is_diverted()) && !it.runs("case"));
        Some(commands)
    }
}

/// Whether the name of the program comes from a reference, and so is unknown.
pub fn is_unknown(command: &Call) -> bool {
    command.program().iter().all(|&byte| byte == UNKNOWN)
}

pub fn is_make(command: &Call) -> bool {
    MAKE_NAMES.contains(&command.program())
}

/// Whether it only prints, tests or ends something.
pub fn is_idle(command: &Call) -> bool {
    !command.is_diverted()
        && command.runs(": [ [[ echo printf true false exit test for cd set sleep")
}

fn without_references(line: &[u8], db: &Database) -> Vec<u8> {
    let mut script = line.to_vec();
    for reference in outermost(line) {
        let span = reference.span.clone();
        let is_first = || split_prefixes(&script[..span.start]).1.is_empty();
        if reference.calls("foreach")
            && is_first()
            && let Some(body) = loop_body(&reference, line)
        {
            script[span].fill(b' ');
            let start = offset_in(line, body);
            script[start..start + body.len()].copy_from_slice(&masked(body, UNKNOWN));
        } else {
            // As in `$(Q)cd`, where the variable is `@` or nothing.
            let is_prefix = reference.variable(line) == Some(reference.name)
                && line.get(span.end).is_some_and(u8::is_ascii_alphabetic)
                && is_first()
                && spell_out(&line[span.clone()], db)
                    .is_some_and(|value| split_prefixes(&value).1.is_empty());
            script[span].fill(if is_prefix { b' ' } else { UNKNOWN });
        }
    }
    script
}

/// The last argument of a `$(foreach)`.
fn loop_body<'a>(call: &Reference<'a>, line: &'a [u8]) -> Option<&'a [u8]> {
    let arguments = call.arguments(line);
    masked(arguments, UNKNOWN).find_iter(",").nth(1).map(|comma| &arguments[comma + 1..])
}
