//! The state of reading one text, which is a makefile or the argument of `$(eval)`.

use super::conditionals::Conditionals;
use super::open_rule::OpenRule;
use crate::db::Modes;
use crate::error::{Problem, Result};
use crate::eval::evaluator::Evaluator;
use crate::syntax::lines::{Dialect, Line, Lines};
use crate::text::{Location, SourceFile};

/// Whether a text's first target may become the default goal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DefaultGoal {
    MaySet,
    LeftAlone,
}

/// The place that messages give for the lines of a text.
#[derive(Clone, Copy)]
pub(super) enum Provenance {
    File(SourceFile),
    /// All lines of an `$(eval)` are at the place of the call.
    Evaluated(Option<Location>),
}

pub(super) struct Reader<'e, 't> {
    pub eval: &'e mut Evaluator,
    pub lines: Lines<'t>,
    pub provenance: Provenance,
    pub default_goal: DefaultGoal,
    pub conditionals: Conditionals,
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

    pub fn here(&self) -> Option<Location> {
        self.eval.reading
    }

    pub fn fail<T>(&self, problem: Problem) -> Result<T> {
        Err(problem.at(self.here()))
    }

    pub fn dialect(&self) -> Dialect {
        if self.eval.db.is(Modes::POSIX) { Dialect::Posix } else { Dialect::Gnu }
    }
}
