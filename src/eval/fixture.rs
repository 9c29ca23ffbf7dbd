//! An evaluator that has read a makefile, on a disk in memory, for unit tests.

use super::evaluator::Evaluator;
use crate::console::Console;
use crate::db::{Flavor, Origin};
use crate::fs::{Disk, MemoryFiles};
use crate::options::{Source, makeflags};

impl Evaluator {
    /// There are no built-in rules, and no environment.
    pub fn having_read(makefile: &str, options: &str, files: &MemoryFiles) -> Self {
        let mut eval = Self::new(Console::new(b"make"));
        eval.disk = Disk::in_memory(files.clone());
        eval.db.provide(".DEFAULT_GOAL", b"", Flavor::Simple, Origin::Makefile);
        eval.db.targets.enter(b".DEFAULT");
        let arguments = makeflags::split(format!("-rs {options}").as_bytes());
        let read = (eval.apply_arguments(&arguments, Source::User))
            .and_then(|_| eval.read_text(makefile.as_bytes()));
        assert!(read.is_ok(), "cannot read:\n{makefile}");
        eval
    }
}
