//! The shell commands in a recipe that has not been expanded.

use bstr::ByteSlice;

use super::references::{Reference, outermost};
use super::source::offset_in;
use super::values::spell_out;
use crate::db::Database;
use crate::os::program::MAKE_NAMES;
use crate::shell::{Token, assigned_name, tokens};
use crate::syntax::lines::Lines;
use crate::syntax::recipe::split_prefixes;
use crate::text::is_among;
use crate::text::path::split_directory;

/// What stands for each byte of a reference.
const UNKNOWN: u8 = b'%';

/// A line of a recipe in which what is make's has been masked, so that each word keeps its place.
pub struct Script(Vec<u8>);

#[derive(Default)]
pub struct Command<'a> {
    /// The program and its arguments.
    pub words: Vec<&'a [u8]>,
    /// Its output goes to a file.
    pub is_diverted: bool,
    /// The operator that ends it, if any.
    pub end: &'static str,
}

impl Script {
    pub fn new(line: &[u8], db: &Database) -> Self {
        let mut masked = line.to_vec();
        mask(&mut masked, line, db);
        let mut from = 0;
        while let Some(at) = masked[from..].find("$$").map(|at| from + at) {
            masked[at] = UNKNOWN;
            from = at + 2;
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
    pub fn commands(&self) -> Option<Vec<Command<'_>>> {
        let (mut commands, mut command) = (Vec::new(), Command::default());
        let mut is_in_pattern = false;
        for token in tokens(&self.0)?.into_iter().chain([Token::Operator("")]) {
            match token {
                Token::Word(b"esac") | Token::Operator(")") if is_in_pattern => {
                    is_in_pattern = false
                }
                _ if is_in_pattern => {}
                Token::Word(b"case") if command.words.is_empty() => is_in_pattern = true,
                Token::Word(word) if command.words.is_empty() && comes_before_program(word) => {}
                Token::Word(word) => command.words.push(word),
                Token::Diversion => command.is_diverted = true,
                Token::Operator(end) => {
                    is_in_pattern = end == ";;";
                    commands.push(Command { end, ..std::mem::take(&mut command) });
                }
            }
        }
        commands.retain(|it| !it.words.is_empty() || it.is_diverted);
        Some(commands)
    }
}

impl<'a> Command<'a> {
    pub fn program(&self) -> &'a [u8] {
        self.words.first().map_or(&[], |word| split_directory(word).1)
    }

    pub fn arguments(&self) -> &[&'a [u8]] {
        self.words.get(1..).unwrap_or_default()
    }

    /// `programs` has names with spaces between them.
    pub fn runs(&self, programs: &str) -> bool {
        is_among(programs, self.program())
    }

    /// Whether a function of make gives the program.
    pub fn is_unknown(&self) -> bool {
        self.program().iter().all(|&byte| byte == UNKNOWN)
    }

    pub fn is_make(&self) -> bool {
        MAKE_NAMES.contains(&self.program())
    }

    /// Whether it only prints, tests or ends something.
    pub fn is_idle(&self) -> bool {
        !self.is_diverted && self.runs(": [ [[ echo printf true false exit test for cd set sleep")
    }
}

fn comes_before_program(word: &[u8]) -> bool {
    is_among("if then elif else fi while until do done esac { } ! time exec env nice", word)
        || assigned_name(word).is_some()
}

fn mask(masked: &mut [u8], line: &[u8], db: &Database) {
    for reference in outermost(line) {
        let span = reference.span.clone();
        let is_first = || split_prefixes(&masked[..span.start]).1.is_empty();
        if reference.calls("foreach")
            && is_first()
            && let Some(body) = loop_body(&reference, line)
        {
            masked[span].fill(b' ');
            let start = offset_in(line, body);
            masked[start..start + body.len()].copy_from_slice(body);
            outermost(body).for_each(|it| masked[start..][it.span].fill(UNKNOWN));
        } else {
            // As in `$(Q)cd`, where the variable is `@` or nothing.
            let is_prefix = reference.variable(line) == Some(reference.name)
                && line.get(span.end).is_some_and(u8::is_ascii_alphabetic)
                && is_first()
                && spell_out(&line[span.clone()], db)
                    .is_some_and(|value| split_prefixes(&value).1.is_empty());
            masked[span].fill(if is_prefix { b' ' } else { UNKNOWN });
        }
    }
}

/// The last argument of a `$(foreach)`.
fn loop_body<'a>(call: &Reference<'a>, line: &'a [u8]) -> Option<&'a [u8]> {
    let arguments = call.arguments(line);
    let mut plain = arguments.to_vec();
    outermost(arguments).for_each(|it| plain[it.span].fill(UNKNOWN));
    plain.find_iter(",").nth(1).map(|comma| &arguments[comma + 1..])
}
