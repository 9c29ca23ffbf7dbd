//! What was found under a name.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::os::status::{Kind, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Sight {
    Absent,
    /// Only that it is there matters. The time of a folder changes with all that the build puts there.
    Present,
    /// A link is a file of its own here.
    File(Version),
    /// A file that had this time, and has changed since.
    Dated(i64),
}

#[derive(Clone, Copy, Debug, Eq, Serialize, Deserialize)]
pub(super) struct Version {
    pub mtime: i64,
    pub size: u64,
    pub inode: u64,
    mode: u32,
    /// It puts versions in order. It does not tell them apart, since a new hard link changes it too.
    pub ctime: i64,
}

#[derive(PartialEq, Eq)]
pub(super) struct Change {
    pub seen: Sight,
    pub now: Sight,
}

/// The files that differ from what a build saw.
pub(super) type Changes = BTreeMap<Vec<u8>, Change>;

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        let identity = |it: &Self| (it.mtime, it.size, it.inode, it.mode);
        identity(self) == identity(other)
    }
}

impl Sight {
    pub fn at(path: &[u8]) -> Self {
        Self::of(Status::of(path))
    }

    pub fn of(status: Option<Status>) -> Self {
        match status {
            None => Self::Absent,
            Some(Status {
                kind: Kind::File | Kind::Link, mtime, size, inode, mode, ctime, ..
            }) => Self::File(Version { mtime, size, inode, mode, ctime }),
            Some(_) => Self::Present,
        }
    }

    pub fn of_truth(is_there: bool) -> Self {
        if is_there { Self::Present } else { Self::Absent }
    }

    /// Whether what was seen so may as well be `other`.
    pub fn fits(self, other: Self) -> bool {
        match (self, other) {
            (Self::Present, _) => other != Self::Absent,
            (Self::Dated(time), Self::File(version)) => time == version.mtime,
            _ => self == other,
        }
    }

    pub fn version(self) -> Option<Version> {
        if let Self::File(version) = self { Some(version) } else { None }
    }
}
