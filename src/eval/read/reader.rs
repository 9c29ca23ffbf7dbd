//! The state of reading one text, which is a makefile or the argument of `$(eval)`.

use smallvec::SmallVec;

use super::open_rule::OpenRule;
use crate::db::Modes;
use crate::error::{Fatal, Frame, Problem, Result, Stop};
use crate::eval::evaluator::Evaluator;
use crate::syntax::lines::{Dialect, Line, Lines};
use crate::text::{Location, SourceFile};

/// The place that messages give for the lines of a text.
#[derive(Clone, Copy)]
pub(super) enum Provenance {
    File(SourceFile),
    /// All lines of an `$(eval)` are at the place of the call.
    Evaluated(Option<Location>),
}

pub(super) struct Conditional {
    pub branch: Branch,
    /// A plain `else` has been seen, so no other branch may follow.
    pub is_in_last_branch: bool,
    /// How many lines had been read when the conditional was opened.
    pub opening: usize,
}

/// What becomes of the lines in the present branch of a conditional.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Branch {
    Read,
    /// The lines are skipped, and the next condition has to be tested.
    Undecided,
    /// The lines are skipped, and so are all later branches.
    Decided,
}

pub(super) struct Reader<'e, 't> {
    pub eval: &'e mut Evaluator,
    pub lines: Lines<'t>,
    pub provenance: Provenance,

    /// The open conditionals, outermost first.
    pub conditionals: SmallVec<[Conditional; 8]>,
    /// Inside a `define` in a branch that is not taken.
    pub is_skipping_define: bool,
    pub rule: OpenRule<'t>,
}

impl Provenance {
    pub fn locate(self, offset: usize) -> Option<Location> {
        match self {
            Self::File(file) => Some(Location { file, line: 1 }.below(offset)),
            Self::Evaluated(location) => location,
        }
    }
}

impl<'t> Reader<'_, 't> {
    #[inline]
    pub fn next_line(&mut self) -> Option<Line<'t>> {
        let line = self.lines.next()?;
        self.eval.reading = self.provenance.locate(line.offset);
        Some(line)
    }

    /// Whether the current line is read, and not skipped.
    #[inline]
    pub fn is_active(&self) -> bool {
        self.conditionals.last().is_none_or(|innermost| innermost.branch == Branch::Read)
    }

    pub fn here(&self) -> Option<Location> {
        self.eval.reading
    }

    pub fn fail<T>(&self, problem: Problem) -> Result<T> {
        Err(problem.at(self.here()))
    }

    /// Notes the line at which an error stopped the reader. `text` is the whole text that was being read.
    #[cold]
    pub fn add_to_trail(&self, stop: Box<Stop>, text: &[u8]) -> Box<Stop> {
        let Stop::Fatal(Fatal { problem, trail, .. }) = &*stop else { return stop };
        let consumed = match (problem, self.conditionals.last()) {
            (Problem::MissingEndif, Some(open)) if trail.is_empty() => open.opening,
            _ => self.lines.consumed(),
        };
        let Some(line) = Lines::new(text).take_while(|line| line.offset < consumed).last() else {
            return stop;
        };
        let frame = match (self.provenance, self.provenance.locate(line.offset)) {
            (Provenance::File(_), Some(location)) => Frame::Line(location),
            _ => Frame::Evaluated(line.text.to_vec()),
        };
        stop.within(frame)
    }

    pub fn dialect(&self) -> Dialect {
        if self.eval.db.is(Modes::POSIX) { Dialect::Posix } else { Dialect::Gnu }
    }
}
