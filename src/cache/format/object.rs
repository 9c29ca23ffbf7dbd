//! Objects: compressed bytes, named by the digest of their stored form.

use serde::{Deserialize, Serialize};

use super::digest::Digest;

/// An object is handled in memory, so a larger file is not stored.
pub const LARGEST: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ObjectId {
    pub digest: Digest,
    /// Known beforehand, so that a server cannot send without end.
    pub size: u32,
}

/// Stored bytes that are known to match their name.
pub struct Object {
    id: ObjectId,
    stored: Vec<u8>,
}

impl Object {
    /// `contents` must be no longer than `LARGEST`.
    pub fn pack(contents: &[u8]) -> Self {
        Self::named(lz4_flex::compress_prepend_size(contents))
    }

    pub fn named(stored: Vec<u8>) -> Self {
        Self { id: ObjectId { digest: Digest::of(&stored), size: stored.len() as u32 }, stored }
    }

    /// `None` if `stored` is not what `id` names.
    pub fn check(id: ObjectId, stored: Vec<u8>) -> Option<Self> {
        Some(Self::named(stored)).filter(|object| object.id == id)
    }

    pub fn id(&self) -> ObjectId {
        self.id
    }

    pub fn stored(&self) -> &[u8] {
        &self.stored
    }

    pub fn unpack(&self) -> Option<Vec<u8>> {
        /// LZ4 cannot do better, so a header that claims more is false.
        const BEST_RATIO: usize = 255;
        let (size, block) = lz4_flex::block::uncompressed_size(&self.stored).ok()?;
        if size as u64 > LARGEST || size > block.len().saturating_mul(BEST_RATIO) {
            return None;
        }
        lz4_flex::decompress(block, size).ok().filter(|contents| contents.len() == size)
    }
}
