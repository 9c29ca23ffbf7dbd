//! What a run has seen on the disk, apart from the times of its targets.

use crate::os::files::Mtime;
use crate::text::HashMap;

/// The first answer to each question.
#[derive(Default)]
pub struct Sightings {
    /// The files that were read, with their times at that moment.
    pub files: HashMap<Vec<u8>, Mtime>,
    /// The names without wildcards that `$(wildcard)` asked for, and whether they were there.
    pub names: HashMap<Vec<u8>, bool>,
    /// The wildcards, with what they matched.
    pub wildcards: HashMap<Vec<u8>, Vec<Vec<u8>>>,
}
