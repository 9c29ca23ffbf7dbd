//! Commands that are simple enough to be started without a shell.
//!
//! Such a command is a list of words with blanks between them. A word is made of ordinary bytes,
//! bytes after a backslash, and text in single quotes. The first word is neither an assignment nor
//! something that only a shell can run.
//!
//! The two lists here are grouped as POSIX describes the shell. To find their members, each
//! punctuation mark and each keyword and built-in of bash was tried under GNU Make 4.4.1 with a
//! useless `PATH`. Make then reports a missing program itself only if it did not start a shell.

use crate::text::{is_blank, scan, trim_start};

/// Whether `byte` needs a shell, unless it is quoted.
pub(super) fn is_shell_syntax(byte: u8) -> bool {
    matches!(
        byte,
        // Operators. The first Bourne shell took `^` for `|`.
        b'&' | b'(' | b')' | b';' | b'<' | b'>' | b'^' | b'|'
        // Reserved words.
        | b'!' | b'{' | b'}'
        // Expansions, and the quotes inside which they still happen.
        | b'"' | b'$' | b'`' | b'~'
        // Patterns for file names.
        | b'*' | b'?' | b'[' | b']'
        // Comments.
        | b'#'
    )
}

/// Whether a command of this name goes to the shell.
fn is_shell_command(name: &[u8]) -> bool {
    matches!(
        name,
        // Reserved words that begin a compound command. GNU Make does not count `until`.
        b"case" | b"for" | b"if" | b"while"
        // The special built-ins.
        | b"." | b":" | b"break" | b"continue" | b"eval" | b"exec" | b"exit" | b"export"
        | b"readonly" | b"return" | b"set" | b"shift" | b"times" | b"trap" | b"unset"
        // Utilities that work on the shell's own process and variables.
        | b"cd" | b"getopts" | b"read" | b"ulimit" | b"umask"
        // Utilities that work on its jobs.
        | b"bg" | b"fg" | b"jobs" | b"wait"
        // Utilities that work on how it finds and remembers commands.
        | b"alias" | b"command" | b"fc" | b"hash" | b"type" | b"unalias"
        // POSIX does not require these to be built in, but some shells have them.
        | b"login" | b"logout" | b"test"
    )
}

/// What a newline without a backslash before it does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Newline {
    /// In a recipe.
    EndsCommand,
    /// In `$(shell)`.
    IsOrdinary,
}

impl Newline {
    /// Whether a command ends where `text` begins.
    fn is_end(self, text: &[u8]) -> bool {
        text.first().is_none_or(|&byte| byte == b'\n' && self == Self::EndsCommand)
    }

    /// Whether a command ends somewhere inside `text`.
    fn cuts(self, text: &[u8]) -> bool {
        self == Self::EndsCommand
            && scan::positions(text, b'\n').any(|at| !text[..at].ends_with(b"\\"))
    }
}

pub(super) struct SimpleCommand {
    /// The words, without their quoting.
    pub words: Vec<Vec<u8>>,
    /// How much of the line the command takes up.
    pub length: usize,
}

impl SimpleCommand {
    /// The first command of `line`, or `None` if it needs a shell.
    pub fn parse(line: &[u8], newline: Newline) -> Option<Self> {
        let (mut words, mut rest) = (Vec::new(), skip_gap(line));
        while !newline.is_end(rest) {
            let word = Word::take(&mut rest, newline)?;
            if words.is_empty() && (word.has_bare_equals || is_shell_command(&word.text)) {
                return None;
            }
            words.push(word.text);
            rest = skip_gap(rest);
        }
        Some(Self { words, length: line.len() - rest.len() })
    }
}

/// Skips what lies between two words.
fn skip_gap(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text {
            [b' ' | b'\t', rest @ ..] => rest,
            [b'\\', b'\n', rest @ ..] => trim_start(rest),
            [b'\\'] => &[],
            _ => return text,
        };
    }
}

#[derive(Default)]
struct Word {
    text: Vec<u8>,
    /// The word has an unquoted `=`, so at the start of a command it may be an assignment.
    has_bare_equals: bool,
}

impl Word {
    /// Takes one word off the front of `text`. Returns `None` if the word needs a shell.
    fn take(text: &mut &[u8], newline: Newline) -> Option<Self> {
        let mut word = Self::default();
        while !newline.is_end(text) && !is_blank(text[0]) {
            let (part, rest) = match *text {
                [b'\\', b'\n', rest @ ..] => (&[][..], rest),
                [b'\\', rest @ ..] => rest.split_at(rest.len().min(1)),
                [b'\'', rest @ ..] => {
                    let end = scan::find(rest, b'\'').filter(|&end| !newline.cuts(&rest[..end]))?;
                    (&rest[..end], &rest[end + 1..])
                }
                unquoted => {
                    let is_bare =
                        |byte: &&u8| !matches!(byte, b' ' | b'\t' | b'\n' | b'\'' | b'\\');
                    let length = 1 + unquoted[1..].iter().take_while(is_bare).count();
                    let (bare, rest) = unquoted.split_at(length);
                    if bare.iter().copied().any(is_shell_syntax) {
                        return None;
                    }
                    word.has_bare_equals |= scan::has(bare, b'=');
                    (bare, rest)
                }
            };
            word.text.extend_from_slice(part);
            *text = rest;
        }
        Some(word)
    }
}
