//! Cutting a list of file names into words.
//!
//! Blanks separate the names, and a backslash makes a blank part of a name. The list may end early
//! at a mark, such as the `|` before order-only prerequisites, which a backslash also quotes.

use std::borrow::Cow;

use crate::text::quoting::until_unquoted;
use crate::text::{is_blank, scan, trim_start, words};

/// Yields the words without their quoting.
pub struct FileWords<'t> {
    rest: &'t [u8],
    end_mark: Option<u8>,
}

impl<'t> FileWords<'t> {
    pub fn new(text: &'t [u8], end_mark: Option<u8>) -> Self {
        Self { rest: text, end_mark }
    }

    /// What follows the end mark, if the words have run out because of it.
    pub fn after_mark(&self) -> Option<&'t [u8]> {
        trim_start(self.rest).strip_prefix(&[self.end_mark?])
    }

    /// `lib.a(x.o y.o)` is short for `lib.a(x.o) lib.a(y.o)`. If `word` opens such a group and a
    /// word still to come closes it, returns the archive and the first member.
    pub fn group_opened_by<'w>(&self, word: &'w [u8]) -> Option<(&'w [u8], &'w [u8])> {
        let open = scan::find(word, b'(').filter(|&at| at > 0 && !word.ends_with(b")"))?;
        let to_come = self.rest.split(|&byte| Some(byte) == self.end_mark).next()?;
        words(to_come).any(|it| it.ends_with(b")")).then(|| (&word[..open], &word[open + 1..]))
    }
}

impl<'t> Iterator for FileWords<'t> {
    type Item = Cow<'t, [u8]>;

    fn next(&mut self) -> Option<Self::Item> {
        let text = trim_start(self.rest);
        text.first().filter(|&&first| Some(first) != self.end_mark)?;
        let ends_word = |&byte: &u8| Some(byte) == self.end_mark || is_blank(byte);
        let (word, end) = until_unquoted(text, |rest| rest.iter().position(ends_word));
        self.rest = &text[end.unwrap_or(text.len())..];
        Some(word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backslash_quotes_blanks_and_the_end_mark() {
        let mut words = FileWords::new(br" a\ b c\|d e| f", Some(b'|'));
        assert_eq!(words.by_ref().collect::<Vec<_>>(), [&b"a b"[..], b"c|d", b"e"]);
        assert_eq!(words.after_mark(), Some(&b" f"[..]));
    }
}
