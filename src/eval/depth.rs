//! How deeply expansion is nested, and how much memory that has taken.

use crate::text::VarName;
use crate::{limits, os};

#[derive(Default)]
pub(super) struct Depth {
    /// How many levels of any kind are nested. Each one uses stack.
    pub frames: usize,
    /// How many of those levels could repeat for ever: variables and `$(eval)`.
    pub recursions: usize,
    /// The innermost variable that is being expanded.
    pub variable: Option<VarName>,
    /// The value of `frames` when memory was last measured, or 0. Measuring takes a system call, so
    /// it is done only when the nesting gets deeper than before.
    measured_at: usize,
    /// How large the process may become during the present deep nesting. `allowance` is the growth
    /// that this permits.
    ceiling: usize,
    allowance: usize,
}

impl Depth {
    /// Measures the memory if the nesting is `step` levels deeper than at the last measurement. If
    /// the process has grown too much, the error is the number of bytes that it was allowed.
    #[inline]
    pub fn watch_memory(&mut self, step: usize) -> Result<(), usize> {
        const SHALLOW: usize = 12;
        if self.frames < SHALLOW {
            self.measured_at = 0;
        } else if self.frames >= self.measured_at + step {
            return self.measure_memory();
        }
        Ok(())
    }

    #[cold]
    fn measure_memory(&mut self) -> Result<(), usize> {
        let memory = os::memory::peak();
        if std::mem::replace(&mut self.measured_at, self.frames) == 0 {
            // A buffer reserves up to twice what it uses, so only a third of the free memory is
            // allowed.
            self.allowance = limits::RECURSION_MEMORY.min(os::memory::available() / 3);
            self.ceiling = memory + self.allowance;
        }
        if memory > self.ceiling { Err(self.allowance) } else { Ok(()) }
    }
}
