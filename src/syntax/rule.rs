//! The parts of a rule's line that can be found without expanding it.

use std::borrow::Cow;

use super::assignment::Operator;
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
    /// May hold continuations, each after a blank.
    pub prerequisites: &'a [u8],
}

/// The bytes that may mean something in a rule, and some rare ones that lie between them.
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

/// The next piece of a rule to expand, and the text after it.
///
/// A rule is expanded piece by piece until a colon turns up, since what follows the colon may be
/// an assignment that must stay unexpanded.
pub fn next_piece(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = trim_start(text);
    let length = match text {
        [] => return None,
        [b':', b':', b':', ..] => 2,
        _ if let Some((_, length)) = Operator::starting(text) => length,
        [b'&', b':', b':', ..] => 3,
        [b'&', b':', ..] | [b':', b':', ..] => 2,
        [b':' | b';', ..] => 1,
        _ => word_length(text),
    };
    Some(text.split_at(length))
}

fn word_length(text: &[u8]) -> usize {
    let mut length = 0;
    loop {
        let rest = &text[length..];
        length += scan::find(rest, (SPACE, *b"=:?+&$\\")).unwrap_or(rest.len());
        length += match text[length..] {
            [] | [b'=' | b':', ..] | [b'?' | b'+', b'=', ..] | [b'&', b':', ..] => return length,
            [byte, ..] if is_space(byte) => return length,
            [b'$', ..] => reference_length(&text[length..]),
            [b'\\', b':' | b';' | b'=' | b'\\', ..] => 2,
            _ => 1,
        };
    }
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
