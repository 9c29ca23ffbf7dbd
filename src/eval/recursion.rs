//! Guarding recursion. Deep recursion gets the stack that it needs, and endless recursion is an
//! error.

use super::evaluator::Evaluator;
use crate::error::{Culprit, Problem, Result, Runaway, Stop, check_interrupt};
use crate::text::VarName;
use crate::{limits, os};

impl Evaluator {
    /// Runs `work` one level deeper, with enough stack. This is for nesting that is written out in
    /// the text, and so cannot be endless.
    #[inline]
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.depth.frames += 1;
        let result = os::with_room(self.depth.frames, || work(self));
        self.depth.frames -= 1;
        result
    }

    /// Runs `work` one level deeper, and fails if that passes a limit. `variable` is the variable
    /// that it expands, or `None` for an `$(eval)`.
    #[inline]
    pub(super) fn recurse(
        &mut self,
        variable: Option<VarName>,
        work: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        const FRAMES_BETWEEN_MEASUREMENTS: usize = 128;
        check_interrupt()?;
        let outer = self.depth.variable;
        self.depth.variable = variable.or(outer);
        self.depth.recursions += 1;
        let result = match self.depth.recursions > limits::EXPANSION_DEPTH {
            true => Err(self.refuse(Runaway::Recursion(self.culprit(Culprit::Function("eval"))))),
            false => {
                self.check_memory(FRAMES_BETWEEN_MEASUREMENTS).and_then(|()| self.nested(work))
            }
        };
        self.depth.recursions -= 1;
        self.depth.variable = outer;
        result
    }

    #[inline]
    fn check_memory(&mut self, step: usize) -> Result {
        self.depth.watch_memory(step).map_err(|limit| {
            self.refuse(Runaway::Memory { culprit: self.culprit(Culprit::Function("eval")), limit })
        })
    }

    /// To be called before the makefile `name` is read inside `depth` others.
    pub(super) fn check_inclusion(&mut self, name: &[u8], depth: usize) -> Result {
        let runaway = match self.depth.watch_memory(1) {
            Err(limit) => Runaway::Memory { culprit: Culprit::Makefile(name.into()), limit },
            Ok(()) if depth == limits::INCLUDE_DEPTH => Runaway::Include(name.into()),
            Ok(()) => return Ok(()),
        };
        Err(Problem::from(runaway).at(self.reading))
    }

    #[inline]
    pub(super) fn check_size(&mut self, size: usize) -> Result {
        /// A few nested levels that each hold a value this large can fill the memory.
        const LARGE: usize = limits::VALUE_SIZE / 256;
        if size > LARGE { self.check_large_size(size) } else { Ok(()) }
    }

    #[cold]
    fn check_large_size(&mut self, size: usize) -> Result {
        if size > limits::VALUE_SIZE {
            return Err(self.refuse(Runaway::Size(self.culprit(Culprit::Expansion))));
        }
        self.check_memory(1)
    }

    #[cold]
    fn culprit(&self, otherwise: Culprit) -> Culprit {
        let variable = |name| Culprit::Variable(self.db.spelling(name).into());
        self.depth.variable.map_or(otherwise, variable)
    }

    #[cold]
    fn refuse(&self, runaway: Runaway) -> Box<Stop> {
        Problem::from(runaway).at(self.place_of_text())
    }
}
