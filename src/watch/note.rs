//! What each make adds to the journal. All names are absolute, and lead through no link.

use serde::{Deserialize, Serialize};

use super::sight::Sight;

/// Serialized as text where it can be, which a plain `Vec<u8>` is not.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Name {
    Text(String),
    Bytes(Vec<u8>),
}

impl From<Vec<u8>> for Name {
    fn from(bytes: Vec<u8>) -> Self {
        String::from_utf8(bytes).map_or_else(|it| Self::Bytes(it.into_bytes()), Self::Text)
    }
}

impl Name {
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }
}

/// Times are on the clock of file times.
#[derive(Serialize, Deserialize)]
pub(super) enum Note {
    Saw(Name, Sight, Role),
    /// A folder, with the names in it.
    Listed(Name, Vec<Name>),
    Wildcard(Wildcard),
    /// A write begins, and `Wrote` will end it.
    Writing(Name),
    /// If the state from `before` is not known, it may have been any.
    Wrote {
        name: Name,
        before: Option<Sight>,
        left: Sight,
    },
    /// A job for this target begins. Unless the target is precious, this is how the job finds it.
    Making(Name, Option<Sight>),
    /// That job has ended, and not because make was told to stop.
    Made(Name),
    /// A command has ended at this time, and has left a process whose writes are not seen.
    LeftProcess(i64),
    /// A command that began at this time may write unseen, and did so until the second.
    Blind(i64, Option<i64>),
    /// The command that began at this time has ended, and all that it wrote was seen.
    Seen(i64),
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Role {
    Input,
    /// A rule makes it from other files. Whoever removes it, as with `make clean`, wants no build.
    Product,
    Makefile,
}

#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Wildcard {
    /// The folder in which the search starts, with a final slash.
    pub base: Name,
    pub pattern: Name,
    /// They are relative to `base`.
    pub matches: Vec<Name>,
}
