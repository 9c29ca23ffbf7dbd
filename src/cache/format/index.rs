//! An index: the entries that one key selects, the newest first.

use prost::Message;
use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::object::ObjectId;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Index {
    pub key: Digest,
    pub entries: Vec<ObjectId>,
}

/// The one field of Bazel's message that is used. A server such as bazel-remote takes nothing but
/// this message under `/ac/`, and may add fields of its own.
#[derive(Message)]
struct ActionResult {
    #[prost(bytes = "vec", tag = "5")]
    stdout_raw: Vec<u8>,
}

impl Index {
    /// A miss has to try them all.
    const MOST_ENTRIES: usize = 32;
    /// Far more than any real index takes.
    pub const LARGEST: u64 = 64 << 10;

    pub fn empty(key: Digest) -> Self {
        Self { key, entries: Vec::new() }
    }

    /// `None` if it is malformed, or meant for another key.
    pub fn parse(key: Digest, stored: &[u8]) -> Option<Self> {
        let index: Self =
            postcard::from_bytes(&ActionResult::decode(stored).ok()?.stdout_raw).ok()?;
        (index.key == key && index.entries.len() <= Self::MOST_ENTRIES).then_some(index)
    }

    pub fn stored(&self) -> Vec<u8> {
        let stdout_raw = postcard::to_stdvec(self).expect("a vector takes any bytes");
        ActionResult { stdout_raw }.encode_to_vec()
    }

    pub fn put_first(&mut self, entry: ObjectId) {
        self.entries.retain(|it| *it != entry);
        self.entries.insert(0, entry);
        self.entries.truncate(Self::MOST_ENTRIES);
    }
}
