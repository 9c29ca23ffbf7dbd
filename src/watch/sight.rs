//! What was found under a name.

use serde::{Deserialize, Serialize};

use crate::os::status::{Kind, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Sight {
    Absent,
    /// Only that it is there matters. The time of a folder changes with all that the build puts there.
    Present,
    File(Version),
    /// A file that had this time, and has changed since.
    Dated(i64),
}

#[derive(Clone, Copy, Debug, Eq, Serialize, Deserialize)]
pub(super) struct Version {
    pub mtime: i64,
    size: u64,
    inode: u64,
    mode: u32,
    /// It puts versions in order. It does not tell them apart, since a new hard link changes it too.
    pub ctime: i64,
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        let identity = |it: &Self| (it.mtime, it.size, it.inode, it.mode);
        identity(self) == identity(other)
    }
}

impl Sight {
    /// What is there now, at the end of any links.
    pub fn at(path: &[u8]) -> Self {
        Self::of(Status::behind(path))
    }

    pub fn of(status: Option<Status>) -> Self {
        match status {
            None => Self::Absent,
            Some(Status { kind: Kind::File, mtime, size, inode, mode, ctime, .. }) => {
                Self::File(Version { mtime, size, inode, mode, ctime })
            }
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
