//! The table in which the walk notes each target's progress and time.

use std::ops::{Index, IndexMut};

use bitflags::bitflags;

use crate::db::TargetId;
use crate::error::Outcome;
use crate::fs::Mtime;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    NotStarted,
    /// Some of its prerequisites are still being made.
    Waiting,
    Running,
    Done(Outcome),
}

bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Marks: u16 {
        /// Its prerequisites are being visited, so meeting it again is a loop.
        const ON_PATH = 1 << 0;
        /// Only an optional makefile needed it when it was tried, so a failure went unreported.
        const TRIED_QUIETLY = 1 << 1;
        /// No pattern rule is to be sought for it any more.
        const SEARCHED = 1 << 2;
        /// It was found up to date, so make did not create it and will not remove it.
        const FOUND_FRESH = 1 << 3;
        /// It is remade under its own name, although `vpath` found it elsewhere.
        const MADE_IN_PLACE = 1 << 4;
        /// The walk has looked through it since it was made.
        const LOOKED_THROUGH = 1 << 5;
        /// It is done, but those that need it still wait: for its own job, or for something that
        /// was being made behind it when it was last looked through.
        const HOLDS_BACK = 1 << 6;
        /// It was the last `::` rule of its name to end, and nothing can hold any of them back again.
        const ENDS_RULES = 1 << 7;
        /// It is being looked through for an optional makefile, which `-p` shows after an error.
        const OPTIONAL_FOR_NOW = 1 << 8;
        /// The record of `--track` has it out of date, whatever becomes of its intermediates.
        const STALE_BY_RECORD = 1 << 9;
        /// Its `::` rule is that of a target that was merged into it before it was done. Such a rule
        /// never counts as begun: each pass judges it again, and nothing waits for it.
        const BORROWS_RULE = 1 << 10;
        /// It is done only in that a target that was done has been merged into it.
        const DONE_BY_MERGE = 1 << 11;
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TargetState {
    /// `None` until it has been read, and again after its recipe.
    pub time: Option<Mtime>,
    pub progress: Progress,
    pub marks: Marks,
    /// The last pass of the walk that entered it.
    pass: u32,
}

impl TargetState {
    const UNTOUCHED: Self =
        Self { time: None, progress: Progress::NotStarted, marks: Marks::empty(), pass: 0 };

    #[inline]
    pub fn is(&self, marks: Marks) -> bool {
        self.marks.intersects(marks)
    }

    #[inline]
    pub fn outcome(&self) -> Option<Outcome> {
        match self.progress {
            Progress::Done(outcome) => Some(outcome),
            _ => None,
        }
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.outcome().is_some()
    }

    pub fn has_failed(&self) -> bool {
        self.outcome().is_some_and(|outcome| outcome != Outcome::Success)
    }

    #[inline]
    pub fn is_under_way(&self) -> bool {
        matches!(self.progress, Progress::Waiting | Progress::Running) || self.is(Marks::HOLDS_BACK)
    }
}

/// It grows as targets are noted, so every target has an entry as far as a reader can tell.
#[derive(Default)]
pub struct States {
    all: Vec<TargetState>,
    pass: u32,
    /// `-B` is in force. It is not while makefiles are remade for the second time.
    pub always_make: bool,
    /// The position in the database of the makefile that is the present goal.
    pub makefile_goal: Option<usize>,
}

impl Index<TargetId> for States {
    type Output = TargetState;

    #[inline]
    fn index(&self, id: TargetId) -> &TargetState {
        self.all.get(id.index()).unwrap_or(&TargetState::UNTOUCHED)
    }
}

impl IndexMut<TargetId> for States {
    #[inline]
    fn index_mut(&mut self, id: TargetId) -> &mut TargetState {
        if id.index() >= self.all.len() {
            self.grow_to(id.index() + 1);
        }
        &mut self.all[id.index()]
    }
}

impl States {
    #[cold]
    pub fn grow_to(&mut self, targets: usize) {
        self.all.resize(targets.max(self.all.len()), TargetState::UNTOUCHED);
    }

    pub fn begin_pass(&mut self) {
        self.pass += 1;
    }

    /// Notes that this pass has come to a target. Returns whether that is the first time.
    #[inline]
    pub fn enter(&mut self, id: TargetId) -> bool {
        let pass = self.pass;
        std::mem::replace(&mut self[id].pass, pass) != pass
    }

    /// Lets this pass enter a target once more.
    pub fn allow_again(&mut self, id: TargetId) {
        self[id].pass = 0;
    }

    /// Lets this pass enter `id` only if it has yet to enter `other`.
    pub fn enter_along_with(&mut self, id: TargetId, other: TargetId) {
        self[id].pass = self[other].pass;
    }

    /// Ends all waiting, as if those targets had never been visited.
    pub fn stop_waiting(&mut self) {
        for state in &mut self.all {
            state.marks -= Marks::HOLDS_BACK;
            if state.progress == Progress::Waiting {
                state.progress = Progress::NotStarted;
            }
        }
    }
}
