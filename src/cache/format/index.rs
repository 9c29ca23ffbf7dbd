//! An index: the entries that one key selects, the newest first.

use prost::Message;
use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::entry::{Audience, CacheEntry};
use super::object::ObjectId;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Index {
    pub key: Digest,
    pub rows: Vec<Row>,
    /// Set only in a *note*, which is an index without rows. The note for a target has the key with which it was last
    /// stored. The note for a result has a digest of the host that produced it.
    pub latest: Option<Digest>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub audience: Audience,
    pub entry: ObjectId,
    /// The objects that the entry refers to.
    pub objects: Vec<ObjectId>,
}

/// The fields of Bazel's message that are used. A server such as bazel-remote takes nothing but
/// this message under `/ac/`, and may add fields of its own.
#[derive(Message)]
struct ActionResult {
    /// Only for the server, which keeps these for as long as the index.
    #[prost(message, repeated, tag = "2")]
    output_files: Vec<OutputFile>,
    #[prost(bytes = "vec", tag = "5")]
    stdout_raw: Vec<u8>,
}

#[derive(Message)]
struct OutputFile {
    #[prost(string, tag = "1")]
    path: String,
    #[prost(message, optional, tag = "2")]
    digest: Option<BazelDigest>,
}

#[derive(Message)]
struct BazelDigest {
    #[prost(string, tag = "1")]
    hash: String,
    #[prost(uint64, tag = "2")]
    size_bytes: u64,
}

impl Row {
    pub fn of(entry: &CacheEntry, id: ObjectId) -> Self {
        let objects = entry.objects().take(Index::MOST_OBJECTS).collect();
        Self { audience: entry.audience, entry: id, objects }
    }
}

impl Index {
    /// The most rows for one audience. It is small because a miss has to try them all.
    const MOST_OF_AUDIENCE: usize = 32;
    const MOST_ROWS: usize = 128;
    const MOST_OBJECTS: usize = 8192;
    /// A size in bytes that no index within the limits above reaches.
    pub const LARGEST: u64 = 3 << 20;

    pub fn empty(key: Digest) -> Self {
        Self { key, rows: Vec::new(), latest: None }
    }

    pub fn note(name: Digest, latest: Digest) -> Self {
        Self { latest: Some(latest), ..Self::empty(name) }
    }

    /// `None` if it is malformed, or meant for another key.
    pub fn parse(key: Digest, stored: &[u8]) -> Option<Self> {
        let index: Self = payload(stored)?;
        (index.key == key && index.rows.len() <= Self::MOST_ROWS).then_some(index)
    }

    /// The entries in an index of format 1 or 2.
    pub fn parse_older(key: Digest, stored: &[u8]) -> Option<Vec<ObjectId>> {
        payload::<(Digest, Vec<ObjectId>)>(stored).filter(|it| it.0 == key).map(|it| it.1)
    }

    pub fn stored(&self) -> Vec<u8> {
        let ids = self.rows.iter().flat_map(|row| [&row.entry].into_iter().chain(&row.objects));
        let file = |(number, id): (usize, &ObjectId)| OutputFile {
            path: number.to_string(),
            digest: Some(BazelDigest { hash: id.digest.to_string(), size_bytes: id.size }),
        };
        let stdout_raw = postcard::to_stdvec(self).expect("a vector takes any bytes");
        ActionResult { output_files: ids.enumerate().map(file).collect(), stdout_raw }
            .encode_to_vec()
    }

    pub fn entries(&self) -> impl Iterator<Item = ObjectId> {
        self.rows.iter().map(|it| it.entry)
    }

    pub fn put_first(&mut self, new: Row) {
        let (mut alike, mut objects) = (1, new.objects.len());
        self.rows.retain(|row| {
            if row.entry == new.entry {
                return false;
            }
            alike += usize::from(row.audience == new.audience);
            objects += row.objects.len();
            (row.audience != new.audience || alike <= Self::MOST_OF_AUDIENCE)
                && objects <= Self::MOST_OBJECTS
        });
        self.rows.insert(0, new);
        self.rows.truncate(Self::MOST_ROWS);
    }
}

fn payload<T: serde::de::DeserializeOwned>(stored: &[u8]) -> Option<T> {
    postcard::from_bytes(&ActionResult::decode(stored).ok()?.stdout_raw).ok()
}
