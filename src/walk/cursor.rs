//! A position in a list of prerequisites. It follows the order of `--shuffle` and skips dropped edges.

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
}

impl Cursor {
    pub fn new(owner: TargetId) -> Self {
        Self { owner, passed: 0 }
    }

    /// The next prerequisite, and its index in the list as written.
    #[inline]
    pub fn next(&mut self, order: Order, targets: &Targets) -> Option<(u32, Prerequisite)> {
        let owner = &targets[self.owner];
        while owner.prerequisites.get(self.passed as usize)?.is_dropped() {
            self.passed += 1;
        }
        let shuffled = owner.visit_order().get(self.passed as usize);
        let index = *shuffled.filter(|_| order == Order::Shuffled).unwrap_or(&self.passed);
        let prerequisite = *owner.prerequisites.get(index as usize)?;
        self.passed += 1;
        Some((index, prerequisite))
    }

    pub fn skip_rest(&mut self) {
        self.passed = u32::MAX;
    }
}
