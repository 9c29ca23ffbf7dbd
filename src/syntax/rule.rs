//! The parts of a rule's line that can be found without expanding it.

use std::borrow::Cow;

use super::references::{find_outside_references, reference_length};
use super::statement::is_keyword;
use crate::text::quoting::until_unquoted;
use crate::text::scan::{self, SPACE, Span};
use crate::text::{find_space, is_space, trim_start};

/// A rule such as `a.o: a.c a.h`, with nothing to expand or unquote. Dependency files hold little
/// else, so these skip the general parser.
#[derive(Debug, PartialEq, Eq)]
pub struct PlainRule<'a> {
    pub targets: &'a [u8],
    /// This may hold continuations, each with a space before its backslash.
    pub prerequisites: &'a [u8],
}

/// The bytes that may mean something in a rule. Ranges are faster to scan for, so some harmless but
/// rare bytes are included.
pub(super) const SPECIAL: [Span; 6] = [
    Span(0, b'\t' - 1),
    Span(b'\n', b' ' - 1),
    Span(b'!', b'*'),
    Span(b':', b'?'),
    Span(b'[', b'\\'),
    Span(b'|', b'~'),
];

/// Whether `text` has only names that stand for themselves, with blanks between them.
#[inline]
pub fn is_plain(text: &[u8]) -> bool {
    !scan::has(text, SPECIAL)
}

impl<'a> PlainRule<'a> {
    #[inline]
    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let mut specials = scan::positions(line, SPECIAL);
        let colon = specials.next().filter(|&at| line[at] == b':')?;
        while let Some(at) = specials.next() {
            if !line[at - 1..].starts_with(b" \\\n") {
                return None;
            }
            specials.next();
        }
        let (targets, prerequisites) = (trim_start(&line[..colon]), &line[colon + 1..]);
        let first_word = &targets[..find_space(targets)];
        (!first_word.is_empty() && !is_keyword(first_word))
            .then_some(Self { targets, prerequisites })
    }
}

/// Splits a raw line into the rule and the recipe after its `;`. A comment is dropped.
pub fn split_recipe(line: &[u8]) -> (Cow<'_, [u8]>, Option<&[u8]>) {
    if !scan::has(line, [b';', b'#']) {
        return (Cow::Borrowed(line), None);
    }
    let (rule, found) = until_unquoted(line, |rest| find_outside_references(rest, b';', b'#'));
    (rule, found.filter(|&at| line[at] == b';').map(|at| &line[at + 1..]))
}

/// The marks that may end a rule's targets, and the assignment operators. Longer ones come first.
const MARKS: [&[u8]; 11] =
    [b"&::", b"::=", b"!=", b"&:", b"+=", b"::", b":=", b"?=", b":", b";", b"="];

/// The length of the mark that `text` starts with, if it starts with one.
#[inline]
fn mark_length(text: &[u8]) -> Option<usize> {
    text.first().filter(|first| matches!(first, b'!' | b'&' | b'+' | b':' | b';' | b'=' | b'?'))?;
    MARKS.iter().find(|mark| text.starts_with(mark)).map(|mark| mark.len())
}

/// The next piece of a rule to expand, and the text after it. A piece is a mark or a word.
pub fn next_piece(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = Some(trim_start(text)).filter(|text| !text.is_empty())?;
    Some(text.split_at(mark_length(text).unwrap_or_else(|| word_length(text))))
}

/// A word runs up to whitespace or a mark, unless that is in a reference or quoted by a backslash.
/// A `;` or the `!` of `!=` does not end it.
fn word_length(text: &[u8]) -> usize {
    let mut rest = text;
    while let Some(at) = scan::find(rest, (SPACE, *b"$&+:=?\\")) {
        rest = &rest[at..];
        rest = match rest {
            [b'$', ..] => &rest[reference_length(rest)..],
            [b'\\', b':' | b'=' | b'\\', after @ ..] => after,
            _ if is_space(rest[0]) || mark_length(rest).is_some() => {
                return text.len() - rest.len();
            }
            _ => &rest[1..],
        };
    }
    text.len()
}

/// The next word of a pattern rule's prerequisites that await second expansion, and the rest. A
/// reference is never split, and a `|` ends its word.
pub fn next_deferred_word(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = trim_start(text);
    let mut length = 0;
    loop {
        match text[length..] {
            [] | [b' ' | b'\t', ..] => return (length > 0).then(|| text.split_at(length)),
            [b'|', ..] => return Some(text.split_at(length + 1)),
            [b'$', ..] => length += reference_length(&text[length..]),
            _ => length += 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dependency_lines_are_plain() {
        let expected = PlainRule { targets: b"a.o b.o", prerequisites: b" a.c \\\n d/a.h" };
        assert_eq!(PlainRule::parse(b"a.o b.o: a.c \\\n d/a.h"), Some(expected));
    }

    #[test]
    fn anything_with_a_second_meaning_is_not() {
        let lines = ["a:: b", "a := b", "a: $b", "%.o: a", "a: b | c", "a: *.c", "a: b;", "a &: b"];
        for line in
            lines.into_iter().chain(["a: b\\\nc", "include a:b", "define a:", ": a", "a: ~"])
        {
            assert_eq!(PlainRule::parse(line.as_bytes()), None, "{line}");
        }
    }

    #[test]
    fn a_semicolon_in_a_reference_or_comment_starts_no_recipe() {
        assert_eq!(split_recipe(b"a: $(b;c) # ; d").1, None);
        assert_eq!(split_recipe(b"a: b; c # d").1, Some(&b" c # d"[..]));
    }
}
