//! What is known about one directory, and when listing it is worth the cost.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use super::created::Created;
use super::file_system::Identity;
use super::listing::Listing;
use crate::text::EndsIndex;

#[derive(Default)]
pub struct Directory {
    /// How often all listings had been dropped when all but `last_listing` was learned.
    era: u64,
    pub knowledge: Knowledge,
    /// A name in it has been looked up and found.
    pub is_searchable: bool,
    /// Whether a name that it does not list cannot be reached either, once that has been found out.
    pub is_listing_exact: Option<bool>,
    /// How many names that `$(wildcard)` asked for were not there.
    misses: usize,
    /// How many names have been looked up one by one.
    look_ups: usize,
    /// It may be out of date, but it tells what a new one would cost and how names are spelled.
    last_listing: Option<Arc<Listing>>,
    reuse: Option<Box<Reuse>>,
}

/// What is kept for a listing that is searched with wildcards, or that outlasts a new file.
#[derive(Default)]
struct Reuse {
    index: EndsIndex,
    identity: Option<Identity>,
    /// How many created files it has heard of, and how many of those are its own.
    heard_of: usize,
    taken_in: usize,
}

#[derive(Default)]
pub enum Knowledge {
    #[default]
    NotListed,
    Listed(Arc<Listing>),
    Missing,
    /// Its permissions do not let make list it.
    Forbidden,
    /// The listing failed for a reason that says nothing about the directory.
    Failed,
}

impl Directory {
    /// Forgets what was learned in an earlier era.
    pub fn enter(&mut self, era: u64) {
        if self.era != era {
            *self = Self { era, last_listing: self.last_listing.take(), ..Self::default() };
        }
    }

    /// Adds to its listing the files that have been created in it.
    pub fn take_in(&mut self, created: &Created, identify: impl FnOnce() -> Option<Identity>) {
        let Knowledge::Listed(listing) = &mut self.knowledge else { return };
        let reuse = self.reuse.get_or_insert_default();
        if std::mem::replace(&mut reuse.heard_of, created.count) == created.count {
            return;
        }
        reuse.identity = reuse.identity.or_else(identify);
        let Some(names) = reuse.identity.map(|it| created.names_in(it)) else {
            (self.knowledge, self.reuse) = (Knowledge::NotListed, None);
            return;
        };
        // A listing that is shared would have to be copied.
        self.last_listing = None;
        for name in &names[std::mem::replace(&mut reuse.taken_in, names.len())..] {
            if !listing.contains(name) {
                Arc::make_mut(listing).add_file(name);
            }
        }
        self.last_listing = Some(listing.clone());
    }

    /// The positions in its listing of the names that may have these ends. `None` stands for all.
    pub fn candidates(&mut self, ends: (&[u8], &[u8])) -> Option<Vec<u32>> {
        const LARGE: usize = 64;
        match &self.knowledge {
            Knowledge::Listed(listing) if listing.len() >= LARGE => {
                let index = &mut self.reuse.get_or_insert_default().index;
                index.candidates(ends, listing.len(), |position| listing.name(position))
            }
            _ => None,
        }
    }

    pub fn last_listing(&self) -> Option<&Listing> {
        self.last_listing.as_deref()
    }

    pub fn learn(&mut self, listing: io::Result<Arc<Listing>>) {
        self.last_listing = listing.as_ref().ok().cloned();
        self.knowledge = match listing.map_err(|error| error.kind()) {
            Ok(listing) => Knowledge::Listed(listing),
            Err(ErrorKind::NotFound | ErrorKind::NotADirectory) => Knowledge::Missing,
            Err(ErrorKind::PermissionDenied) => Knowledge::Forbidden,
            Err(_) => Knowledge::Failed,
        };
    }

    /// Whether make sees `name` when it lists the directory, if that is known.
    #[inline]
    pub fn lists(&self, name: &[u8]) -> Option<bool> {
        match &self.knowledge {
            Knowledge::Listed(listing) => Some(listing.contains(name)),
            Knowledge::Missing | Knowledge::Forbidden => Some(false),
            Knowledge::NotListed | Knowledge::Failed => None,
        }
    }

    /// Counts a name that was not there, and tells whether those so far have cost more than it
    /// would to get a listing and test it.
    pub fn is_often_missed(&mut self) -> bool {
        const FIXED_COST: usize = 24;
        const NAMES_PER_MISS: usize = 4;
        self.misses += 1;
        self.misses > FIXED_COST + self.last_listing().map_or(0, Listing::len) / NAMES_PER_MISS
    }

    /// Counts one look-up, and tells whether those so far have cost less than a listing would.
    pub fn prefers_look_up(&mut self) -> bool {
        /// A listing costs about as much as three look-ups, and one more for each eight names.
        const FIXED_COST: usize = 3;
        const NAMES_PER_LOOK_UP: usize = 8;
        self.look_ups += 1;
        let size = self.last_listing().map_or(0, Listing::len);
        self.look_ups <= FIXED_COST + size / NAMES_PER_LOOK_UP
    }
}
