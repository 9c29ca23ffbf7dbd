//! Hashes that stay the same from one release to the next.

use std::fmt;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use crate::os::status::Status;

/// XXH3 of 64 bits. It guards against accidents, and not against someone who looks for a collision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(pub(super) [u8; 8]);

impl Digest {
    #[inline]
    pub fn of(bytes: &[u8]) -> Self {
        Self(xxh3_64(bytes).to_le_bytes())
    }

    /// `None` if the file cannot be read, or no longer has this status.
    pub fn of_file(path: &[u8], status: &Status) -> Option<Self> {
        let mut hasher = Xxh3Default::new();
        if status.size > 0 {
            status.read_pieces(path, |piece| hasher.update(piece))?;
        }
        Some(Self(hasher.digest().to_le_bytes()))
    }

    /// An odd number, so that multiplying by it keeps different numbers apart.
    #[inline]
    pub fn as_factor(self) -> u32 {
        u64::from_le_bytes(self.0) as u32 | 1
    }

    /// Adds a member to the digest of a set, in which order does not count.
    #[inline]
    pub fn include(&mut self, member: Self) {
        let sum = u64::from_le_bytes(self.0).wrapping_add(u64::from_le_bytes(member.0));
        self.0 = sum.to_le_bytes();
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:016x}", u64::from_le_bytes(self.0))
    }
}

/// The digest of several values in a row, each of which takes eight bytes.
#[derive(Default)]
pub struct Digester(SmallVec<[[u8; 8]; 8]>);

impl Digester {
    #[inline]
    pub fn digest(&mut self, digest: Digest) -> &mut Self {
        self.0.push(digest.0);
        self
    }

    #[inline]
    pub fn number(&mut self, number: i64) -> &mut Self {
        self.digest(Digest(number.to_le_bytes()))
    }

    #[inline]
    pub fn text(&mut self, text: &[u8]) -> &mut Self {
        self.digest(Digest::of(text))
    }

    #[inline]
    pub fn finish(&self) -> Digest {
        Digest::of(self.0.as_flattened())
    }
}
