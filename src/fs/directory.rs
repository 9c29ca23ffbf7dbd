//! What is known about one directory, and when listing it is worth the cost.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use super::listing::Listing;

#[derive(Default)]
pub struct Directory {
    /// The epoch in which all but `last_listing` was learned.
    epoch: u64,
    knowledge: Knowledge,
    /// A name in it has been looked up and found.
    pub is_searchable: bool,
    /// How many names have been looked up one by one.
    look_ups: usize,
    /// It may be out of date, but it tells what a new one would cost and how names are spelled.
    last_listing: Option<Arc<Listing>>,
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
    /// Forgets what was learned in an earlier epoch.
    pub fn enter(&mut self, epoch: u64) {
        if self.epoch != epoch {
            *self = Self { epoch, last_listing: self.last_listing.take(), ..Self::default() };
        }
    }

    pub fn knowledge(&self) -> &Knowledge {
        &self.knowledge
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
