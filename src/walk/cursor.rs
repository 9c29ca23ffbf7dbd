//! A place in a list of prerequisites, which `--shuffle` reorders and loops shorten.

use crate::db::{Prerequisite, TargetId, Targets};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Written,
    Shuffled,
}

pub(super) struct Cursor {
    /// The target whose list it is.
    pub owner: TargetId,
    /// How many places have been passed.
    pub passed: u32,
    /// Some prerequisite so far has closed no loop.
    pub has_kept_one: bool,
    /// The place that was passed last has been dropped since, by a visit to a peer further down.
    /// It then still leads to those that were dropped right after it.
    stands_on_dropped: bool,
}

impl Cursor {
    pub fn new(owner: TargetId) -> Self {
        Self { owner, passed: 0, has_kept_one: false, stands_on_dropped: false }
    }

    /// The next prerequisite, and where it is written.
    #[inline]
    pub fn next(&mut self, order: Order, targets: &Targets) -> Option<(u32, Prerequisite)> {
        let owner = &targets[self.owner];
        loop {
            let place = *owner.prerequisites.get(self.passed as usize)?;
            let shuffled = owner.visit_order().get(self.passed as usize);
            let index = *shuffled.filter(|_| order == Order::Shuffled).unwrap_or(&self.passed);
            let prerequisite = *owner.prerequisites.get(index as usize)?;
            self.passed += 1;
            self.stands_on_dropped &= place.is_dropped();
            if !place.is_dropped() || self.stands_on_dropped {
                return Some((index, prerequisite));
            }
        }
    }

    /// Passes a place that no loop has dropped, without a visit.
    #[inline]
    pub fn pass_kept(&mut self) {
        self.passed += 1;
        self.stands_on_dropped = false;
    }

    /// To be called when the walk is back from the prerequisite that `next` gave.
    #[inline]
    pub fn come_back(&mut self, targets: &Targets) {
        let place = targets[self.owner].prerequisites.get(self.passed as usize - 1);
        self.stands_on_dropped = place.is_some_and(|it| it.is_dropped());
    }

    pub fn skip_rest(&mut self) {
        self.passed = u32::MAX;
    }
}
