//! What a cache gives in place of running a job.

use crate::os::process::Exit;
use crate::os::streams::Stream;

/// A hit. Its paths are absolute.
pub struct Restoration {
    pub commands: Vec<Replayed>,
    /// The files that the recipe would have read.
    pub read: Vec<Vec<u8>>,
    /// When the cache began to compare those, on the clock of file times.
    pub began: i64,
    /// What has been put in place or removed.
    pub written: Vec<Vec<u8>>,
}

pub struct Replayed {
    pub printed: Vec<(Stream, Vec<u8>)>,
    pub exit: Exit,
}
