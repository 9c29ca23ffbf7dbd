//! What each make adds to the journal. All names are absolute.

use serde::{Deserialize, Serialize};

use crate::fs::Mtime;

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

/// What was found under a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Sight {
    Absent,
    /// Only that it is there matters.
    Present,
    /// A file with this time.
    At(i64),
}

impl Sight {
    /// `None` for a time that an option has made up.
    pub fn of(time: Mtime) -> Option<Self> {
        match time {
            Mtime::Missing => Some(Self::Absent),
            Mtime::At(time) => Some(Self::At(time)),
            Mtime::VeryOld | Mtime::VeryNew => None,
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Record {
    /// Makefiles, sources and other files that were read.
    pub files: Vec<(Name, Sight)>,
    /// Names of which only the existence was asked.
    pub names: Vec<(Name, bool)>,
    pub wildcards: Vec<Wildcard>,
    /// What recipes wrote or removed, and how they left it.
    pub written: Vec<(Name, Sight)>,
}

#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Wildcard {
    /// Where the make was, with a final slash. It is empty for an absolute pattern.
    pub base: Name,
    pub pattern: Name,
    /// These alone are as the make got them.
    pub matches: Vec<Name>,
}
