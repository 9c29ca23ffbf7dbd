//! What inputs held at the moment when a recipe used them. Afterwards it may have changed them.

use std::sync::{Arc, Mutex};

use crate::cache::disk::{Hashes, Listing};
use crate::cache::format::Digest;
use crate::os::files;
use crate::os::observe::machine::is_virtual;
use crate::os::observe::{Hook, Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::text::HashMap;
use crate::tools::version_control::is_history;

#[derive(Default)]
pub struct Sightings {
    pub contents: HashMap<Box<[u8]>, Sighting>,
    pub listings: HashMap<Box<[u8]>, Listing>,
}

#[derive(Clone, Copy)]
pub struct Sighting {
    pub status: Status,
    pub digest: Digest,
    /// It was so new that a further change might not show in its status.
    pub was_fresh: bool,
}

/// After these, what a file held may show in what the recipe leaves.
pub const TAKING_CONTENTS: Uses =
    Uses::NEEDING_CONTENTS.difference(Uses::LINKED).union(Uses::TOUCHED);

/// A look shows the time of a file, and for many programs that stands for what it holds.
pub const REVEALING: Uses = TAKING_CONTENTS.union(Uses::LOOKED).union(Uses::TIME_SET);

/// `note_write` is told of each path before the command changes it.
pub fn hook(
    sightings: Arc<Mutex<Sightings>>,
    hashes: Arc<Hashes>,
    note_write: impl Fn(&[u8]) + Send + Sync + 'static,
) -> Hook {
    Arc::new(move |Touched { path, early, before, .. }| {
        if early.intersects(Uses::CHANGING) {
            note_write(path);
        }
        let Some(status) = before.filter(|_| !is_virtual(path) && !is_history(path)) else {
            return;
        };
        let mut seen = sightings.lock().expect("no thread panics");
        if status.kind == Kind::File
            && early.intersects(REVEALING)
            && !seen.contents.contains_key(path)
        {
            let was_fresh = !status.is_settled(files::now());
            let sighting =
                hashes.digest(path, &status).map(|digest| Sighting { status, digest, was_fresh });
            seen.contents.extend(sighting.map(|it| (path.clone(), it)));
        }
        if status.kind == Kind::Folder
            && early.contains(Uses::LISTED)
            && !seen.listings.contains_key(path)
        {
            seen.listings.extend(Listing::of(path).map(|it| (path.clone(), it)));
        }
    })
}
