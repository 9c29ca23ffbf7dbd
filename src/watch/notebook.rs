//! Adding notes to the journal, for the recorder and for the threads that watch commands.

use std::sync::Mutex;

use super::note::{Name, Note, Role};
use super::scope::{Scope, is_on_disk, names_in};
use super::sight::Sight;
use crate::os::journal::Appender;
use crate::os::observe::Sighting;
use crate::os::status::Status;
use crate::text::HashMap;
use crate::text::path::split_directory;

pub(super) struct Notebook {
    journal: Appender,
    scope: Mutex<Scope>,
    /// Most compilations read the same headers.
    latest: Mutex<HashMap<Vec<u8>, Sight>>,
}

impl Notebook {
    pub fn new(journal: Appender, directory: &[u8]) -> Self {
        Self { journal, scope: Scope::around(directory).into(), latest: Mutex::default() }
    }

    pub fn is_of_make(&self, path: &[u8]) -> bool {
        self.scope.lock().expect("no thread panics").is_of_make(path)
    }

    /// A full disk is no reason to fail the build.
    pub fn add(&self, notes: &[Note]) {
        let _ = self.journal.add_all(notes);
    }

    pub fn holds(&self, path: &[u8]) -> bool {
        self.scope.lock().expect("no thread panics").holds(path)
    }

    pub fn hear(&self, sighting: Sighting) {
        let name = |path: &[u8]| Name::from(path.to_vec());
        // A write that fails for want of its folder would work once that is made.
        if let Sighting::Writing(path) = sighting
            && let Some(folder) = split_directory(path).0.strip_suffix(b"/")
            && Status::of(folder).is_none()
        {
            self.hear(Sighting::Looking(folder));
        }
        self.add(&[match sighting {
            Sighting::Looking(path) if self.holds(path) => {
                let sight = Sight::at(path);
                if self.latest.lock().expect("no thread panics").insert(path.into(), sight)
                    == Some(sight)
                {
                    return;
                }
                Note::Saw(name(path), sight, Role::Input)
            }
            Sighting::Listing(path)
                if self.scope.lock().expect("no thread panics").holds_listing(path) =>
            {
                Note::Listed(name(path), names_in(path).map(Name::from).collect())
            }
            Sighting::Writing(path) if is_on_disk(path) => Note::Writing(name(path)),
            Sighting::Wrote { path, before, left } if is_on_disk(path) => {
                let (before, left) = (Some(Sight::of(before)), Sight::of(left));
                Note::Wrote { name: name(path), before, left }
            }
            _ => return,
        }]);
    }
}
