//! Which targets wait for which, under `-j`.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::Mandate;
use crate::db::{Progress, TargetId, Targets};
use crate::text::HashMap;

/// Where a walk was put aside.
#[derive(Clone, Copy)]
pub(super) struct Bookmark {
    pub target: TargetId,
    pub depth: usize,
    pub mandate: Mandate,
}

#[derive(Default)]
pub(super) struct Waits {
    waiters: HashMap<TargetId, SmallVec<[TargetId; 2]>>,
    /// How many targets each is still waiting for.
    pending: HashMap<TargetId, usize>,
    /// In the order in which they were first put aside, which is that of a serial build.
    bookmarks: Vec<Bookmark>,
    positions: HashMap<TargetId, usize>,
    ready: BTreeSet<usize>,
}

impl Waits {
    pub fn add(&mut self, waiter: TargetId, awaited: TargetId) {
        self.waiters.entry(awaited).or_default().push(waiter);
        *self.pending.entry(waiter).or_default() += 1;
    }

    pub fn put_aside(&mut self, bookmark: Bookmark, targets: &mut Targets) {
        targets[bookmark.target].progress = Progress::Waiting;
        let position = *self.positions.entry(bookmark.target).or_insert_with(|| {
            self.bookmarks.push(bookmark);
            self.bookmarks.len() - 1
        });
        self.bookmarks[position] = bookmark;
        // What it met may have ended while the walk waited for a slot.
        if !self.pending.contains_key(&bookmark.target) {
            self.ready.insert(position);
        }
    }

    #[inline]
    pub fn release(&mut self, done: TargetId) {
        if self.waiters.is_empty() {
            return;
        }
        for waiter in self.waiters.remove(&done).unwrap_or_default() {
            let Some(count) = self.pending.get_mut(&waiter) else { continue };
            *count -= 1;
            if *count == 0 {
                self.pending.remove(&waiter);
                self.ready.extend(self.positions.get(&waiter));
            }
        }
    }

    pub fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    pub fn next_ready(&mut self, targets: &mut Targets) -> Option<Bookmark> {
        loop {
            let bookmark = self.bookmarks[self.ready.pop_first()?];
            // The recipe of a peer may have taken it over since.
            let progress = &mut targets[bookmark.target].progress;
            if *progress == Progress::Waiting && !self.pending.contains_key(&bookmark.target) {
                *progress = Progress::NotStarted;
                return Some(bookmark);
            }
        }
    }

    /// Ends all waiting, as if those targets had never been visited.
    pub fn abandon(&mut self, targets: &mut Targets) {
        for bookmark in std::mem::take(self).bookmarks {
            if targets[bookmark.target].progress == Progress::Waiting {
                targets[bookmark.target].progress = Progress::NotStarted;
            }
        }
    }
}
