//! Telling deep recursion, which gets the stack it needs, from endless recursion, which is refused.

use super::Evaluator;
use crate::error::{Problem, Result, Runaway, check_interrupt};
use crate::text::{VarName, show};
use crate::{limits, os};

#[derive(Default)]
pub(super) struct Depth {
    /// Levels of any kind, which is what uses up the stack.
    frames: usize,
    /// Levels that could go on for ever: variables and `$(eval)`.
    recursions: usize,
    /// The innermost variable that is being expanded.
    variable: Option<VarName>,
    /// The size of the process when the recursion became deep.
    memory_before: usize,
}

impl Evaluator {
    /// Runs one more level of work whose depth the text itself bounds.
    #[inline]
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.depth.frames += 1;
        let result = os::with_room(self.depth.frames, || work(self));
        self.depth.frames -= 1;
        result
    }

    /// Whether no variable or `$(eval)` is being expanded.
    pub(super) fn is_outermost(&self) -> bool {
        self.depth.recursions == 0
    }

    /// Runs one more level of the expansion of `variable`, or else of `$(eval)`.
    #[inline]
    pub(super) fn recurse(
        &mut self,
        variable: Option<VarName>,
        work: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        const LEVELS_BETWEEN_CHECKS: usize = 100;
        check_interrupt()?;
        let outer = self.depth.variable;
        self.depth.variable = variable.or(outer);
        self.depth.recursions += 1;
        let allowed = match self.depth.recursions.is_multiple_of(LEVELS_BETWEEN_CHECKS) {
            true => self.check_recursion(self.depth.recursions == LEVELS_BETWEEN_CHECKS),
            false => Ok(()),
        };
        let result = allowed.and_then(|()| self.nested(work));
        self.depth.recursions -= 1;
        self.depth.variable = outer;
        result
    }

    #[cold]
    fn check_recursion(&mut self, is_first_check: bool) -> Result {
        let memory = os::system::peak_memory();
        if is_first_check {
            self.depth.memory_before = memory;
        }
        if self.depth.recursions >= limits::EXPANSION_DEPTH {
            return Err(self.runaway(Runaway::Recursion));
        }
        if memory - self.depth.memory_before > limits::RECURSION_MEMORY {
            return Err(self.runaway(Runaway::RecursionMemory));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn check_size(&self, value: &[u8]) -> Result {
        if value.len() > limits::VALUE_SIZE { Err(self.runaway(Runaway::Size)) } else { Ok(()) }
    }

    #[cold]
    fn runaway(&self, kind: fn(String) -> Runaway) -> Box<crate::error::Stop> {
        let subject = match self.depth.variable {
            Some(name) => format!("variable '{}'", show(self.db.spelling(name))),
            None => "the expansion".to_owned(),
        };
        Problem::from(kind(subject)).at(self.place_of_text())
    }
}
