//! Backslashes before characters that would otherwise mean something.
//!
//! A run of backslashes is halved only where it precedes the character that is looked for. An odd
//! run makes that character ordinary. All other backslashes stay as they are.

use super::scan;
use std::borrow::Cow;

/// How many backslashes `text` ends with.
#[inline]
pub fn trailing_backslashes(text: &[u8]) -> usize {
    text.iter().rev().take_while(|&&byte| byte == b'\\').count()
}

/// Cuts `text` at the first unquoted byte that `find` reports. Returns what comes before, with its
/// quoting removed, and the index of that byte.
#[inline]
pub fn until_unquoted(
    text: &[u8],
    mut find: impl FnMut(&[u8]) -> Option<usize>,
) -> (Cow<'_, [u8]>, Option<usize>) {
    let mut unquoted = Vec::new();
    let mut from = 0;
    while let Some(offset) = find(&text[from..]) {
        let at = from + offset;
        let backslashes = trailing_backslashes(&text[from..at]);
        if from == 0 && backslashes == 0 {
            return (Cow::Borrowed(&text[..at]), Some(at));
        }
        unquoted.extend_from_slice(&text[from..at - backslashes.div_ceil(2)]);
        if backslashes.is_multiple_of(2) {
            return (Cow::Owned(unquoted), Some(at));
        }
        unquoted.push(text[at]);
        from = at + 1;
    }
    if from == 0 {
        return (Cow::Borrowed(text), None);
    }
    unquoted.extend_from_slice(&text[from..]);
    (Cow::Owned(unquoted), None)
}

/// Finds the first unquoted `wanted` at or after `from`, and removes the quoting on the way there.
#[inline]
pub fn unquote_to(text: &mut Vec<u8>, from: usize, wanted: u8) -> Option<usize> {
    let first = from + scan::find(&text[from..], wanted)?;
    if !text[from..first].ends_with(b"\\") {
        return Some(first);
    }
    let (before, found) = until_unquoted(&text[from..], |rest| scan::find(rest, wanted));
    let position = found.map(|_| from + before.len());
    if let Cow::Owned(unquoted) = before {
        let end = found.map_or(text.len(), |at| from + at);
        text.splice(from..end, unquoted);
    }
    position
}

/// The index of the first unquoted `wanted`; the quoting stays.
pub fn find_unquoted(text: &[u8], wanted: u8) -> Option<usize> {
    scan::positions(text, wanted).find(|&at| trailing_backslashes(&text[..at]).is_multiple_of(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_backslashes_before_the_wanted_byte_are_halved() {
        let mut text = br"a\b\:c\\:d\:e".to_vec();
        assert_eq!(unquote_to(&mut text, 0, b':'), Some(6));
        assert_eq!(text, br"a\b:c\:d\:e");
    }
}
