//! Which branches of `ifeq` and its kin are taken.

use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Branch {
    Taken,
    /// No branch has been taken yet, but a later one may be.
    Pending,
    /// An earlier branch was taken, or the whole conditional is being skipped.
    Over,
}

pub(super) struct Conditional {
    pub branch: Branch,
    pub has_else: bool,
    /// How many lines had been read when it was opened.
    pub opening: usize,
}

/// The open conditionals of one text, outermost first.
#[derive(Default)]
pub(super) struct Conditionals(pub SmallVec<[Conditional; 8]>);

impl Conditionals {
    pub fn is_open(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn opening(&self) -> Option<usize> {
        self.0.last().map(|innermost| innermost.opening)
    }

    #[inline]
    pub fn is_active(&self) -> bool {
        self.0.last().is_none_or(|innermost| innermost.branch == Branch::Taken)
    }
}
