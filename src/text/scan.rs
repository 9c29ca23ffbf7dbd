//! Finding bytes of some class, sixteen at a time.
//!
//! Most of what make scans is a name or a short line, for which calling `memchr` costs more than
//! the scan. These functions are inlined, and call `memchr` only for long texts.

use wide::u8x16;

const LANES: usize = 16;

/// A set of bytes.
pub trait Class: Copy {
    /// Gives 0xFF for each of the sixteen bytes that is in the set, and 0 for the others.
    fn lanes(self, bytes: u8x16) -> u8x16;

    #[inline(always)]
    fn find_in(self, text: &[u8]) -> Option<usize> {
        positions(text, self).next()
    }
}

impl Class for u8 {
    #[inline(always)]
    fn lanes(self, bytes: u8x16) -> u8x16 {
        bytes.simd_eq(u8x16::splat(self))
    }

    #[inline(always)]
    fn find_in(self, text: &[u8]) -> Option<usize> {
        const NEAR: usize = 256;
        let (near, far) = text.split_at(text.len().min(NEAR));
        match positions(near, self).next() {
            None if !far.is_empty() => memchr::memchr(self, far).map(|at| NEAR + at),
            found => found,
        }
    }
}

impl<C: Class, const N: usize> Class for [C; N] {
    #[inline(always)]
    fn lanes(self, bytes: u8x16) -> u8x16 {
        self.into_iter().fold(u8x16::ZERO, |lanes, class| lanes | class.lanes(bytes))
    }
}

impl<A: Class, B: Class> Class for (A, B) {
    #[inline(always)]
    fn lanes(self, bytes: u8x16) -> u8x16 {
        self.0.lanes(bytes) | self.1.lanes(bytes)
    }
}

/// A range of bytes, with both its ends included.
#[derive(Clone, Copy)]
pub struct Span(pub u8, pub u8);

impl Class for Span {
    #[inline(always)]
    fn lanes(self, bytes: u8x16) -> u8x16 {
        let offsets = bytes - u8x16::splat(self.0);
        offsets.min(u8x16::splat(self.1 - self.0)).simd_eq(offsets)
    }
}

/// All bytes but those of a class.
#[derive(Clone, Copy)]
pub struct Not<C>(pub C);

impl<C: Class> Class for Not<C> {
    #[inline(always)]
    fn lanes(self, bytes: u8x16) -> u8x16 {
        !self.0.lanes(bytes)
    }
}

/// What separates words.
pub const SPACE: (u8, Span) = (b' ', Span(b'\t', b'\r'));

#[inline(always)]
pub fn find(text: &[u8], class: impl Class) -> Option<usize> {
    class.find_in(text)
}

#[inline(always)]
pub fn has(text: &[u8], class: impl Class) -> bool {
    find(text, class).is_some()
}

/// The indexes of all members of `class`.
#[inline(always)]
pub fn positions<C: Class>(text: &[u8], class: C) -> Positions<'_, C> {
    Positions { text, class, block: 0, marks: marks(text, 0, class) }
}

#[derive(Clone)]
pub struct Positions<'a, C> {
    text: &'a [u8],
    class: C,
    /// Where the current sixteen bytes start. `marks` has a bit for each match in them that is yet
    /// to be returned.
    block: usize,
    marks: u32,
}

impl<C: Class> Positions<'_, C> {
    /// Goes on from index `at`, which may be the length of the text.
    #[inline(always)]
    pub fn skip_to(&mut self, at: usize) {
        self.block = at - at % LANES;
        self.marks = marks(self.text, self.block, self.class) & u32::MAX << (at % LANES);
    }
}

impl<C: Class> Iterator for Positions<'_, C> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.marks == 0 {
            if self.block + LANES >= self.text.len() {
                return None;
            }
            self.block += LANES;
            self.marks = marks(self.text, self.block, self.class);
        }
        let lane = self.marks.trailing_zeros() as usize;
        self.marks &= self.marks - 1;
        Some(self.block + lane)
    }
}

/// A bit for each member among the sixteen bytes from `at` on. Near the end, loads overlap.
#[inline(always)]
fn marks(text: &[u8], at: usize, class: impl Class) -> u32 {
    let test = |bytes: [u8; LANES]| class.lanes(u8x16::from_array(bytes)).to_bitmask();
    if let Some(block) = text[at..].first_chunk() {
        return test(*block);
    }
    if let Some(block) = text.last_chunk() {
        return test(*block) >> (at + LANES - text.len());
    }
    let (first, last, width) = if let Some((first, last)) = ends(text) {
        (u64::from_le_bytes(first), u64::from_le_bytes(last), 8)
    } else if let Some((first, last)) = ends(text) {
        (u32::from_le_bytes(first).into(), u32::from_le_bytes(last).into(), 4)
    } else {
        let bytes = text.iter().rfold(0, |bytes, &byte| bytes << 8 | u64::from(byte));
        (bytes, bytes, text.len())
    };
    let (found, lanes) =
        (test((u128::from(last) << 64 | u128::from(first)).to_le_bytes()), (1 << width) - 1);
    found & lanes | (found >> 8 & lanes) << (text.len() - width)
}

#[inline(always)]
fn ends<const N: usize>(text: &[u8]) -> Option<([u8; N], [u8; N])> {
    Some((*text.first_chunk()?, *text.last_chunk()?))
}

/// `a == b`, without a call to `memcmp` for names of usual length.
#[inline(always)]
pub fn same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len()
        && match a.len() {
            0..4 => a.iter().zip(b).all(|(a, b)| a == b),
            4..8 => ends::<4>(a) == ends(b),
            8..16 => ends::<8>(a) == ends(b),
            16..=32 => ends::<16>(a) == ends(b),
            _ => a == b,
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_position_is_found_at_every_length() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in (0..70).chain([300]).flat_map(|length| [length; 30]) {
            let text: Vec<u8> = (0..length).map(|_| b"\0\t\r a\xff"[random.usize(..6)]).collect();
            let expected = |wanted: &[u8]| {
                (0..length).filter(|&at| wanted.contains(&text[at])).collect::<Vec<_>>()
            };
            assert_eq!(positions(&text, SPACE).collect::<Vec<_>>(), expected(b"\t\r "));
            assert_eq!(positions(&text, [0, 0xff]).collect::<Vec<_>>(), expected(b"\0\xff"));
        }
    }

    #[test]
    fn a_byte_is_found_far_into_a_long_text() {
        assert_eq!(find(&[&[b'a'; 1000][..], b"$a"].concat(), b'$'), Some(1000));
    }

    #[test]
    fn any_one_byte_makes_two_texts_differ() {
        for (length, at) in (1..40).flat_map(|length| (0..length).map(move |at| (length, at))) {
            let (text, mut other) = (vec![b'a'; length], vec![b'a'; length]);
            assert!(same(&text, &other));
            other[at] = b'b';
            assert!(!same(&text, &other));
        }
    }
}
