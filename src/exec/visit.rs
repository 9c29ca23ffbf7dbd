//! One target on the path of the walk, and how far the walk has come with it.

use super::loops::Adoption;
use crate::db::{Outcome, TargetId};
use crate::fs::Mtime;
use crate::graph::Standing;

pub(super) struct Visit {
    pub target: TargetId,
    pub depth: usize,
    pub role: Role,
    pub standing: Standing,
    /// The worst outcome among its prerequisites.
    pub outcome: Outcome,
    /// Some prerequisite is still being made.
    pub is_blocked: bool,
    /// Only an optional makefile needs it, so that a failure goes unreported.
    pub is_optional: bool,
    pub stage: Stage,
    /// Some prerequisite of this stage has closed no loop.
    pub has_kept: bool,
    pub adoption: Adoption,
    /// The prerequisite that it is back from was dropped meanwhile, and so still leads to the next.
    pub is_unlinked: bool,
    /// How many prerequisites of this stage have been passed.
    pub passed: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    /// `earlier` is the outcome of the `::` rules before this one.
    Make { earlier: Outcome },
    /// An intermediate file is made only if `dependent` has to be. To learn that, the walk compares
    /// the intermediate's prerequisites with `dependent` itself.
    LookThrough { dependent: TargetId },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Own,
    /// The prerequisites of a target that the same recipe makes.
    Peer(u32),
    /// The intermediates that were looked through, now that they are known to be needed.
    Intermediates,
}

/// A prerequisite that the walk is about to enter.
#[derive(Clone, Copy)]
pub(super) struct Descent {
    pub prerequisite: TargetId,
    pub looks_through: bool,
    pub owner: TargetId,
    pub index: u32,
    pub mtime_before: Mtime,
}

/// What the walk brings back from a prerequisite.
#[derive(Clone, Copy)]
pub(super) struct Report {
    pub outcome: Outcome,
    /// Looking through it showed something newer than the dependent.
    pub found_newer: bool,
    /// Looking through it met a target that is still being made.
    pub is_blocked: bool,
}

impl Report {
    pub fn of(outcome: Outcome) -> Self {
        Self { outcome, found_newer: false, is_blocked: false }
    }
}

impl Visit {
    pub fn new(
        target: TargetId,
        depth: usize,
        role: Role,
        standing: Standing,
        is_optional: bool,
    ) -> Self {
        let (outcome, stage) = (Outcome::Success, Stage::Own);
        let (is_blocked, has_kept) = (false, false);
        Self {
            target,
            depth,
            role,
            standing,
            outcome,
            is_blocked,
            is_optional,
            stage,
            has_kept,
            adoption: Adoption::None,
            is_unlinked: false,
            passed: 0,
        }
    }

    /// As in GNU Make, what lies behind an intermediate file is never optional.
    pub fn has_optional_prerequisites(&self) -> bool {
        self.is_optional && matches!(self.role, Role::Make { .. })
    }

    /// The target that has to wait if a prerequisite is still being made.
    pub fn dependent(&self) -> TargetId {
        match self.role {
            Role::Make { .. } => self.target,
            Role::LookThrough { dependent } => dependent,
        }
    }

    pub fn skip_rest_of_stage(&mut self) {
        self.passed = u32::MAX;
    }
}
