//! Patterns, in which the first unquoted `%` stands for any text: the stem.

use std::borrow::Cow;

use super::quoting::until_unquoted;
use super::scan;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern<'a> {
    text: Cow<'a, [u8]>,
    percent: Option<usize>,
}

impl<'a> Pattern<'a> {
    /// Reads a pattern as users write it, where `\%` is an ordinary percent sign.
    #[inline(always)]
    pub fn parse(text: &'a [u8]) -> Self {
        match scan::find(text, [b'%', b'\\']) {
            Some(at) if text[at] == b'\\' => Self::unquote(text),
            percent => Self { text: Cow::Borrowed(text), percent },
        }
    }

    #[cold]
    fn unquote(text: &'a [u8]) -> Self {
        let (before, found) = until_unquoted(text, |rest| scan::find(rest, b'%'));
        let percent = found.map(|_| before.len());
        let text = match (before, found) {
            (Cow::Borrowed(_), _) => Cow::Borrowed(text),
            (owned, None) => owned,
            (owned, Some(at)) => Cow::Owned([&owned, &text[at..]].concat()),
        };
        Self { text, percent }
    }

    /// Takes the first `%` as the stem's place, whatever precedes it.
    pub fn verbatim(text: &'a [u8]) -> Self {
        Self { text: Cow::Borrowed(text), percent: scan::find(text, b'%') }
    }

    /// A pattern that outlives the text it was read from.
    pub fn keep(&self) -> Pattern<'static> {
        Pattern { text: Cow::Borrowed(super::keep(&self.text)), percent: self.percent }
    }

    /// The whole pattern without its quoting.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn into_text(self) -> Cow<'a, [u8]> {
        self.text
    }

    pub fn has_stem(&self) -> bool {
        self.percent.is_some()
    }

    /// What comes before and after the stem, if there is one.
    #[inline]
    pub fn ends(&self) -> Option<(&[u8], &[u8])> {
        self.percent.map(|at| (&self.text[..at], &self.text[at + 1..]))
    }

    /// The part of `word` that `%` matches; empty if the pattern has no `%` and equals `word`.
    #[inline]
    pub fn stem<'w>(&self, word: &'w [u8]) -> Option<&'w [u8]> {
        match self.ends() {
            Some((prefix, suffix)) => between(word, prefix, suffix),
            None => scan::same(&self.text, word).then_some(&[]),
        }
    }

    #[inline]
    pub fn matches(&self, word: &[u8]) -> bool {
        self.stem(word).is_some()
    }

    /// Appends the pattern with `stem` in the place of its `%`.
    #[inline]
    pub fn fill(&self, stem: &[u8], out: &mut Vec<u8>) {
        match self.ends() {
            Some((prefix, suffix)) => {
                out.extend_from_slice(prefix);
                out.extend_from_slice(stem);
                out.extend_from_slice(suffix);
            }
            None => out.extend_from_slice(&self.text),
        }
    }
}

/// What is left of `word` between `prefix` and `suffix`, if it has both.
#[inline]
fn between<'w>(word: &'w [u8], prefix: &[u8], suffix: &[u8]) -> Option<&'w [u8]> {
    if word.len() < prefix.len() + suffix.len() {
        return None;
    }
    let (head, rest) = word.split_at(prefix.len());
    let (stem, tail) = rest.split_at(rest.len() - suffix.len());
    (scan::same(tail, suffix) && scan::same(head, prefix)).then_some(stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stem_is_what_the_ends_leave() {
        let pattern = Pattern::parse(b"lib%.a");
        assert_eq!(pattern.stem(b"libm.a"), Some(&b"m"[..]));
        assert_eq!(pattern.stem(b"lib.a"), Some(&b""[..]));
        assert_eq!(pattern.stem(b"libm.so"), None);
    }

    #[test]
    fn the_ends_may_not_overlap() {
        assert!(!Pattern::parse(b"ab%bc").matches(b"abc"));
    }

    #[test]
    fn quoting_is_removed_only_up_to_the_stem() {
        let pattern = Pattern::parse(br"a\%b\\%c\%");
        assert_eq!(pattern.ends(), Some((&br"a%b\"[..], &br"c\%"[..])));
    }

    #[test]
    fn without_a_stem_only_the_same_word_matches() {
        let pattern = Pattern::parse(br"100\%");
        assert!(pattern.matches(b"100%") && !pattern.matches(b"1000"));
    }
}
