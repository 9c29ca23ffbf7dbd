//! How deeply expansion is nested, and how much memory that has taken.

use crate::text::VarName;
use crate::{limits, os};

#[derive(Default)]
pub(super) struct Depth {
    /// Levels of any kind, which is what uses up the stack.
    pub frames: usize,
    /// Levels that could go on for ever: variables and `$(eval)`.
    pub recursions: usize,
    /// The innermost variable that is being expanded.
    pub variable: Option<VarName>,
    /// The frames at which memory was last measured, or 0. Measuring takes a system call, so it is
    /// done only where a descent reaches new depths.
    measured_at: usize,
    /// How large the process may become in this descent, and by how much it has grown then.
    ceiling: usize,
    allowance: usize,
}

impl Depth {
    /// If the descent has gone `step` frames further, fails with the bytes that it has exceeded.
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
            // Buffers reserve up to twice what they use.
            self.allowance = limits::RECURSION_MEMORY.min(os::memory::available() / 3);
            self.ceiling = memory + self.allowance;
        }
        if memory > self.ceiling { Err(self.allowance) } else { Ok(()) }
    }
}
