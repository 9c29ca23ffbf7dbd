//! What a make within a `--run` or `.CACHE` job tells the make that watches it.
//!
//! The watching make sees each file that the inner make uses, but not why.

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::cache::format::Fact;
use crate::os::observe::host;

#[derive(Clone, Serialize, Deserialize)]
pub enum News {
    /// A line for the user. The inner make does not print it, since the job's output is stored.
    Line(String),
    /// The facts of an entry that has been replayed for a part of the job.
    Facts(Vec<Fact>),
    /// The name and value of a credential in the inner make's makefiles.
    Credential(BString, Vec<u8>),
    Compared(Comparison),
    Bar(Bar),
}

/// Why the action must not be stored. Each completes a sentence that begins with "it".
#[derive(Clone, Copy, Debug, Serialize, Deserialize, thiserror::Error)]
pub enum Bar {
    /// A hit would restore the files without updating the record of `--track`.
    #[error("ran a make with --track")]
    Tracking,
    #[error("ran a make that compared the times of links, or of the members of an archive")]
    OtherTimes,
    #[error("ran a recipe that .NOCACHE names")]
    Excluded,
    #[error("ran a recipe with a credential that $(shell) works out")]
    UnknownCredential,
}

/// A make has compared the time of each target with that of each prerequisite. The paths are absolute.
#[derive(Clone, Serialize, Deserialize)]
pub struct Comparison {
    pub targets: Vec<Vec<u8>>,
    pub prerequisites: Vec<Vec<u8>>,
}

impl News {
    pub fn tell(&self) {
        host::tell(postcard::to_stdvec(self).expect("a vector takes any bytes"));
    }
}
