//! Whitespace and the words between it.

use super::scan::{self, Not, Positions, SPACE, Span};

/// A space or a tab.
pub fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// Anything that separates words. Unlike `u8::is_ascii_whitespace`, this takes in the vertical tab.
pub fn is_space(byte: u8) -> bool {
    byte == b' ' || (b'\t'..=b'\r').contains(&byte)
}

#[inline]
pub fn trim_start(text: &[u8]) -> &[u8] {
    match text {
        [first, second, ..] if is_space(*first) && is_space(*second) => skip_spaces(text),
        [first, rest @ ..] if is_space(*first) => rest,
        _ => text,
    }
}

/// A `$(foreach)` whose body is mostly empty leaves thousands of spaces in a row.
fn skip_spaces(text: &[u8]) -> &[u8] {
    &text[scan::find(text, Not(SPACE)).unwrap_or(text.len())..]
}

pub fn trim(text: &[u8]) -> &[u8] {
    trim_end_while(trim_start(text), is_space)
}

pub fn trim_end_blanks(text: &[u8]) -> &[u8] {
    trim_end_while(text, is_blank)
}

fn trim_end_while(mut text: &[u8], unwanted: impl Fn(u8) -> bool) -> &[u8] {
    while let [rest @ .., last] = text
        && unwanted(*last)
    {
        text = rest;
    }
    text
}

/// The index of the first whitespace, or the length of `text`.
#[inline]
pub fn find_space(text: &[u8]) -> usize {
    scan::find(text, SPACE).unwrap_or(text.len())
}

/// The first word, and what follows it without leading whitespace.
#[inline]
pub fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = trim_start(text);
    let (word, rest) = text.split_at(find_space(text));
    (word, trim_start(rest))
}

#[inline]
pub fn words(text: &[u8]) -> Words<'_> {
    Words { text, start: 0, spaces: scan::positions(text, SPACE) }
}

#[derive(Clone)]
pub struct Words<'a> {
    text: &'a [u8],
    start: usize,
    spaces: Positions<'a, (u8, Span)>,
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    #[inline(always)]
    fn next(&mut self) -> Option<&'a [u8]> {
        while self.start < self.text.len() {
            let end = self.spaces.next().unwrap_or(self.text.len());
            let start = std::mem::replace(&mut self.start, end + 1);
            if start < end {
                return Some(&self.text[start..end]);
            }
            if self.text.get(self.start).is_some_and(|&byte| is_space(byte)) {
                self.start = self.text.len() - skip_spaces(&self.text[self.start..]).len();
                self.spaces.skip_to(self.start);
            }
        }
        None
    }
}

/// The words that contain `part`, which has no whitespace. The text between them is not split into words.
pub fn words_holding<'a>(mut text: &'a [u8], part: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    let finder = memchr::memmem::Finder::new(part);
    std::iter::from_fn(move || {
        let at = finder.find(text)?;
        let start = text[..at].iter().rposition(|&byte| is_space(byte)).map_or(0, |it| it + 1);
        let word;
        (word, text) = text[start..].split_at(at - start + find_space(&text[at..]));
        Some(word)
    })
}

/// Appends words to a buffer with one space between them.
pub struct WordWriter<'a> {
    out: &'a mut Vec<u8>,
    started: bool,
}

impl<'a> WordWriter<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, started: false }
    }

    /// Begins a word, which may stay empty, and returns the buffer to write it to.
    #[inline]
    pub fn begin(&mut self) -> &mut Vec<u8> {
        if std::mem::replace(&mut self.started, true) {
            self.out.push(b' ');
        }
        self.out
    }

    #[inline]
    pub fn push(&mut self, word: &[u8]) {
        self.begin().extend_from_slice(word);
    }

    #[inline]
    pub fn push_all<'w>(mut self, words: impl IntoIterator<Item = &'w [u8]>) {
        words.into_iter().for_each(|word| self.push(word));
    }

    /// The size of the whole buffer.
    pub fn size(&self) -> usize {
        self.out.len()
    }
}

/// Whether `word` is in a list that has spaces between its words.
pub fn is_among(list: &str, word: &[u8]) -> bool {
    list.split(' ').any(|known| known.as_bytes() == word)
}

/// Like `is_among`, but a `*` at the end of a listed word stands for any text.
pub fn fits_any(patterns: &str, word: &[u8]) -> bool {
    patterns.split(' ').any(|pattern| fits(pattern.as_bytes(), word))
}

pub fn fits(pattern: &[u8], word: &[u8]) -> bool {
    pattern.strip_suffix(b"*").map_or(pattern == word, |start| word.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_whitespace_separates_words() {
        let found: Vec<_> = words(b" a\tbb\nccc\x0bdddddddddd\x0ce\r").collect();
        assert_eq!(found, [&b"a"[..], b"bb", b"ccc", b"dddddddddd", b"e"]);
    }

    #[test]
    fn the_fast_ways_find_what_splitting_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let piece =
                |_| ["a", "b", "ab", " ", "\n"][random.usize(..5)].repeat(random.usize(..20));
            let text = (0..6).map(piece).collect::<String>();
            let all = || text.split_ascii_whitespace();
            assert!(words(text.as_bytes()).eq(all().map(str::as_bytes)), "{text:?}");
            assert_eq!(trim_start(text.as_bytes()), text.trim_start().as_bytes());
            let holding = all().filter(|it| it.contains("ba")).map(str::as_bytes);
            assert!(words_holding(text.as_bytes(), b"ba").eq(holding), "{text:?}");
        }
    }

    #[test]
    fn control_characters_and_high_bytes_do_not() {
        assert_eq!(find_space(b"ab\x01\x1f\xa0\xff!cdefghij k"), 15);
    }
}
