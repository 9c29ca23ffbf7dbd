//! What a run has seen on the disk, apart from the times of its targets.

use crate::os::files::Mtime;
use crate::os::status::Status;
use crate::text::HashMap;

/// The first answer to each question since they were last taken.
#[derive(Default)]
pub struct Sightings {
    /// The files that were read, with their times at that moment.
    pub files: HashMap<Vec<u8>, Mtime>,
    /// The names that `$(wildcard)` or the search for a rule asked for, and whether they were there.
    pub names: HashMap<Vec<u8>, bool>,
    /// The wildcards, with what they matched.
    pub wildcards: HashMap<Vec<u8>, Vec<Vec<u8>>>,
    /// The files that make itself has written, as it left them.
    pub written: Vec<(Vec<u8>, Option<Status>)>,
}
