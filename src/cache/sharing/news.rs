//! What a make within a vouched action tells the make that watches it.
//!
//! That one sees each file that its guest uses, but not why.

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::cache::format::Fact;
use crate::os::observe::host;

#[derive(Clone, Serialize, Deserialize)]
pub enum News {
    /// A line for the user. The guest does not print it, since the action's output is stored.
    Line(String),
    /// Those of an entry that has stood in for a part of the action.
    Facts(Vec<Fact>),
    /// One that its makefiles have, with its name.
    Credential(BString, Vec<u8>),
    Compared(Comparison),
    Bar(Bar),
}

/// Why the action must not be stored. Each completes a sentence that begins with "it".
#[derive(Clone, Copy, Debug, Serialize, Deserialize, thiserror::Error)]
pub enum Bar {
    /// A hit would leave the record behind the files.
    #[error("ran a make with --track")]
    Tracking,
    #[error("ran a make that compared the times of links, or of the members of an archive")]
    OtherTimes,
    #[error("ran a recipe that .NOCACHE names")]
    Excluded,
    #[error("ran a recipe with a credential that $(shell) works out")]
    UnknownCredential,
}

/// A make has compared the time of each target with that of each prerequisite. These are absolute.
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
