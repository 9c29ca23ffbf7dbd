//! Shell patterns for one component of a path, with the meaning that glibc gives them.

use std::borrow::Cow;
use std::sync::LazyLock;

use bstr::ByteSlice;
use glob::Pattern;

use super::translate::translate;
use crate::text::scan;

/// Whether `text` holds an unescaped `*`, `?` or `[...]`.
pub fn has_magic(text: &[u8]) -> bool {
    let Some(first) = scan::find(text, [b'*', b'?', b'[']) else {
        return false;
    };
    let start = scan::find(&text[..first], b'\\').unwrap_or(first);
    let mut bytes = text[start..].iter();
    let mut bracket_is_open = false;
    while let Some(byte) = bytes.next() {
        match byte {
            b'*' | b'?' => return true,
            b']' if bracket_is_open => return true,
            b'[' => bracket_is_open = true,
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
    false
}

/// The name that a pattern without magic stands for. A final backslash escapes nothing and stays.
pub fn unescape(text: &[u8]) -> Cow<'_, [u8]> {
    if !text.contains(&b'\\') {
        return Cow::Borrowed(text);
    }
    let mut name = Vec::with_capacity(text.len());
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        name.push(if byte == b'\\' { bytes.next().unwrap_or(byte) } else { byte });
    }
    Cow::Owned(name)
}

/// A compiled pattern.
#[derive(Debug)]
pub struct Wildcard {
    source: Vec<u8>,
    matcher: Matcher,
}

#[derive(Debug)]
enum Matcher {
    /// `prefix*suffix`, as nearly all patterns are.
    OneStar { star: usize },
    /// Takes each byte for a character.
    General(Pattern),
    /// A malformed pattern is not an error: it matches nothing.
    Malformed,
}

impl Wildcard {
    pub fn new(pattern: &[u8]) -> Wildcard {
        let mut special = (0..pattern.len()).filter(|&at| b"*?[\\".contains(&pattern[at]));
        let matcher = match (special.next(), special.next()) {
            (Some(star), None) if pattern[star] == b'*' => Matcher::OneStar { star },
            _ => translate(&bytes_as_characters(pattern), '\0'..='\x7f')
                .map_or(Matcher::Malformed, Matcher::General),
        };
        Wildcard { source: pattern.to_vec(), matcher }
    }

    /// What every name that matches begins and ends with.
    pub fn plain_ends(&self) -> (&[u8], &[u8]) {
        let mut plain = self.source.split(|byte| b"*?[]\\".contains(byte));
        (plain.next().unwrap_or_default(), plain.next_back().unwrap_or_default())
    }

    pub fn matches(&self, name: &[u8]) -> bool {
        self.matches_in(name, || *LOCALE_ENCODING)
    }

    pub(super) fn matches_in(&self, name: &[u8], encoding: impl FnOnce() -> Encoding) -> bool {
        if name.starts_with(b".") && !matches!(self.source[..], [b'.', ..] | [b'\\', b'.', ..]) {
            return false;
        }
        match &self.matcher {
            Matcher::OneStar { star } => name
                .strip_prefix(&self.source[..*star])
                .is_some_and(|rest| rest.ends_with(&self.source[star + 1..])),
            // glibc accepts either reading of a name, so both `?` and `??` match `é`.
            Matcher::General(pattern) => {
                pattern.matches(&bytes_as_characters(name))
                    || !name.is_ascii() && encoding() == Encoding::Utf8 && self.matches_utf8(name)
            }
            Matcher::Malformed => false,
        }
    }

    fn matches_utf8(&self, name: &[u8]) -> bool {
        let (Ok(source), Ok(name)) = (self.source.to_str(), name.to_str()) else {
            return false;
        };
        // Translating for this one name spares listing every letter of Unicode for `[:alpha:]`.
        translate(source, name.chars()).is_some_and(|pattern| pattern.matches(name))
    }
}

/// The `glob` crate wants a string, so each byte becomes the character with its number.
fn bytes_as_characters(bytes: &[u8]) -> Cow<'_, str> {
    match bytes.to_str() {
        Ok(text) if text.is_ascii() => Cow::Borrowed(text),
        _ => bytes.iter().copied().map(char::from).collect(),
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Bytes,
    Utf8,
}

static LOCALE_ENCODING: LazyLock<Encoding> = LazyLock::new(|| {
    ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .filter_map(std::env::var_os)
        .find(|locale| !locale.is_empty())
        .map_or(Encoding::Bytes, |locale| Encoding::of(locale.as_encoded_bytes()))
});

impl Encoding {
    pub(super) fn of(locale: &[u8]) -> Encoding {
        let locale = locale.to_ascii_lowercase();
        if locale.contains_str("utf-8") || locale.contains_str("utf8") {
            Encoding::Utf8
        } else {
            Encoding::Bytes
        }
    }
}
