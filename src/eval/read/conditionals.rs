//! Which lines the open conditionals let through.
//!
//! A conditional is a series of branches. The first one whose condition holds is read, and the
//! others are skipped. A condition is expanded only if it can still decide that, so never after a
//! branch has been chosen, and never inside a skipped branch.

use smallvec::SmallVec;

pub(super) struct Conditional {
    /// No branch has been chosen yet, and one may be, so the next condition has to be tested.
    pub is_undecided: bool,
    is_reading: bool,
    /// A plain `else` has been seen, so no other branch may follow.
    pub is_in_last_branch: bool,
    /// How many lines had been read when it was opened.
    pub opening: usize,
}

impl Conditional {
    pub fn begin_branch(&mut self, condition_holds: bool) {
        self.is_reading = self.is_undecided && condition_holds;
        self.is_undecided &= !condition_holds;
    }
}

/// The open conditionals of one text, outermost first.
#[derive(Default)]
pub(super) struct Conditionals(SmallVec<[Conditional; 8]>);

impl Conditionals {
    pub fn innermost(&self) -> Option<&Conditional> {
        self.0.last()
    }

    /// Whether the current line is read, and not skipped.
    #[inline]
    pub fn is_active(&self) -> bool {
        self.innermost().is_none_or(|innermost| innermost.is_reading)
    }

    /// Makes a conditional that is about to begin its first branch. `push` then opens it.
    pub fn prepare(&self, opening: usize) -> Conditional {
        let is_undecided = self.is_active();
        Conditional { is_undecided, is_reading: false, is_in_last_branch: false, opening }
    }

    pub fn push(&mut self, conditional: Conditional) {
        self.0.push(conditional);
    }

    pub fn pop(&mut self) -> Option<Conditional> {
        self.0.pop()
    }
}
