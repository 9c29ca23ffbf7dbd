//! The lexer: logical lines, their continuations and their comments.

use std::borrow::Cow;

use super::references::find_outside_references;
use crate::text::quoting::{trailing_backslashes, until_unquoted};
use crate::text::scan;
use crate::text::{is_blank, trim_end_blanks};

pub const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// A logical line: one physical line with its continuations, as written.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub text: &'a [u8],
    /// How many physical lines come before it.
    pub offset: usize,
    pub is_continued: bool,
}

pub struct Lines<'a> {
    rest: &'a [u8],
    consumed: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text, consumed: 0 }
    }

    /// How many physical lines have been read.
    pub fn consumed(&self) -> usize {
        self.consumed
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline]
    fn next(&mut self) -> Option<Line<'a>> {
        if self.rest.is_empty() {
            return None;
        }
        let offset = self.consumed;
        let mut from = 0;
        let end = loop {
            self.consumed += 1;
            let Some(found) = scan::find(&self.rest[from..], b'\n') else { break self.rest.len() };
            if trailing_backslashes(&self.rest[..from + found]).is_multiple_of(2) {
                break from + found;
            }
            from += found + 1;
            if from == self.rest.len() {
                break from;
            }
        };
        let text = &self.rest[..end];
        self.rest = self.rest.get(end + 1..).unwrap_or(&[]);
        Some(Line { text, offset, is_continued: from > 0 })
    }
}

/// What happens to the blanks before a continuation.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Dialect {
    /// They are dropped.
    #[default]
    Gnu,
    /// They stay.
    Posix,
}

impl<'a> Line<'a> {
    /// The line as it reads outside a recipe.
    #[inline]
    pub fn joined(self, dialect: Dialect) -> Cow<'a, [u8]> {
        if self.is_continued { join(self.text, dialect) } else { Cow::Borrowed(self.text) }
    }
}

/// Turns each continuation, with the blanks around it, into one space.
pub fn join(mut text: &[u8], dialect: Dialect) -> Cow<'_, [u8]> {
    if !scan::has(text, b'\n') {
        return Cow::Borrowed(text);
    }
    let mut joined = Vec::with_capacity(text.len());
    while let Some(newline) = scan::find(text, b'\n') {
        let backslashes = trailing_backslashes(&text[..newline]);
        joined.extend_from_slice(&text[..newline - backslashes.div_ceil(2)]);
        text = &text[newline + 1..];
        if backslashes.is_multiple_of(2) {
            joined.push(b'\n');
            continue;
        }
        text = &text[text.iter().take_while(|&&byte| is_blank(byte)).count()..];
        if dialect == Dialect::Gnu {
            joined.truncate(trim_end_blanks(&joined).len());
        }
        joined.push(b' ');
    }
    joined.extend_from_slice(text);
    Cow::Owned(joined)
}

/// Drops a comment, and unquotes `\#`. Inside a reference, `#` is an ordinary character.
#[inline]
pub fn without_comment(text: &[u8]) -> Cow<'_, [u8]> {
    if !scan::has(text, b'#') {
        return Cow::Borrowed(text);
    }
    until_unquoted(text, |rest| find_outside_references(rest, b'#', b'#')).0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_number_of_backslashes_continues_a_line() {
        let lines: Vec<_> = Lines::new(b"a\\\nb\nc\\\\\nd").map(|l| (l.offset, l.text)).collect();
        assert_eq!(lines, [(0, &b"a\\\nb"[..]), (2, b"c\\\\"), (3, b"d")]);
    }

    #[test]
    fn posix_keeps_the_blanks_before_a_continuation() {
        assert_eq!(*join(b"a  \\\n\\\n\tb", Dialect::Gnu), *b"a b");
        assert_eq!(*join(b"a  \\\n\\\n\tb", Dialect::Posix), *b"a    b");
    }

    #[test]
    fn a_hash_in_a_reference_starts_no_comment() {
        assert_eq!(*without_comment(br"$(f #) \# $# x # y"), *b"$(f #) # $# x ");
    }
}
