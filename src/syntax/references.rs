//! Stepping over `$(...)` and `${...}` without parsing them.

use crate::text::scan;

pub fn closer_of(opener: u8) -> Option<u8> {
    match opener {
        b'(' => Some(b')'),
        b'{' => Some(b'}'),
        _ => None,
    }
}

/// The index of the bracket that closes the one that `text` starts with. Only brackets of the same
/// kind nest.
#[inline]
pub fn find_closer(text: &[u8]) -> Option<usize> {
    let opener = *text.first()?;
    let closer = closer_of(opener)?;
    let mut depth = 0usize;
    scan::positions(text, [opener, closer]).find(|&at| {
        depth = if text[at] == opener { depth + 1 } else { depth - 1 };
        depth == 0
    })
}

/// The length of the reference that `text` starts with, its `$` included. One that is not closed
/// takes all the rest.
#[inline]
pub fn reference_length(text: &[u8]) -> usize {
    match text.get(1) {
        Some(b'(' | b'{') => find_closer(&text[1..]).map_or(text.len(), |closer| closer + 2),
        _ => text.len().min(2),
    }
}

/// The index of the first `one` or `other` that is not inside a reference.
pub fn find_outside_references(text: &[u8], one: u8, other: u8) -> Option<usize> {
    let mut at = 0;
    loop {
        at += scan::find(&text[at..], [b'$', one, other])?;
        if text[at] != b'$' {
            return Some(at);
        }
        at += reference_length(&text[at..]);
    }
}
