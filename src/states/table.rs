//! The table in which the walk notes each target's progress and time.

use std::ops::{Index, IndexMut};

use bitflags::bitflags;

use crate::db::TargetId;
use crate::error::Outcome;
use crate::fs::Mtime;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    NotStarted,
    /// Some of the target's prerequisites are still being made.
    Waiting,
    Running,
    Done(Outcome),
}

bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Marks: u16 {
        /// The walk is visiting the target's prerequisites, so meeting the target again is a loop.
        const ON_PATH = 1 << 0;
        /// The target was tried for an optional makefile only, so a failure was not reported.
        const TRIED_QUIETLY = 1 << 1;
        /// No pattern rule is to be sought for the target any more.
        const SEARCHED = 1 << 2;
        /// The target was found up to date, so make did not create it and will not remove it.
        const FOUND_FRESH = 1 << 3;
        /// The target is remade under its own name, although `vpath` found it elsewhere.
        const MADE_IN_PLACE = 1 << 4;
        /// Since this intermediate was made, the walk has looked through it to its prerequisites.
        const LOOKED_THROUGH = 1 << 5;
        /// The target is done, but those that need it must still wait. Either its own job is
        /// running, or one of its prerequisites was still being made when the walk last looked
        /// through it.
        const HOLDS_BACK = 1 << 6;
        /// This was the last `::` rule of its name to end, and none of those rules can get
        /// `HOLDS_BACK` again.
        const ENDS_RULES = 1 << 7;
        /// The walk is looking through this intermediate for an optional makefile. `-p` shows that
        /// after an error.
        const OPTIONAL_FOR_NOW = 1 << 8;
        /// The record of `--track` says that the target is out of date, whatever becomes of its
        /// intermediates.
        const STALE_BY_RECORD = 1 << 9;
        /// The target got its `::` rule from an unfinished target that was merged into it. A
        /// borrowed rule never counts as started: each pass judges it again, and nothing waits for
        /// it.
        const BORROWS_RULE = 1 << 10;
        /// The target counts as done only because a finished target was merged into it.
        const DONE_BY_MERGE = 1 << 11;
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TargetState {
    /// The file's time. It is `None` until it has been read, and again after the recipe has run.
    pub time: Option<Mtime>,
    pub progress: Progress,
    pub marks: Marks,
    /// The last pass of the walk that entered the target.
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

/// The state of every target. The table grows when it is written to, and a target beyond its end
/// reads as untouched.
#[derive(Default)]
pub struct States {
    all: Vec<TargetState>,
    pass: u32,
    /// `-B` is in force. After a restart it is off while the makefiles are remade.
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

    /// Marks `id` as entered in this pass if `other` is, and as not entered otherwise.
    pub fn enter_along_with(&mut self, id: TargetId, other: TargetId) {
        self[id].pass = self[other].pass;
    }

    /// Resets the targets that are waiting, as if they had never been visited, and clears `HOLDS_BACK`.
    pub fn stop_waiting(&mut self) {
        for state in &mut self.all {
            state.marks -= Marks::HOLDS_BACK;
            if state.progress == Progress::Waiting {
                state.progress = Progress::NotStarted;
            }
        }
    }
}
