//! Where in a makefile something was written.

use std::fmt;

use super::names::keep;
use super::show::show;

/// The name of a makefile, one pointer wide because every variable records one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SourceFile(&'static &'static [u8]);

impl SourceFile {
    pub fn new(name: &[u8]) -> Self {
        Self(Box::leak(Box::new(keep(name))))
    }

    pub fn name(self) -> &'static [u8] {
        self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub file: SourceFile,
    pub line: u32,
}

impl Location {
    /// The place `lines` further down.
    pub fn below(self, lines: usize) -> Self {
        let line = self.line.saturating_add(lines as u32);
        Self { line, ..self }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", show(self.file.name()), self.line)
    }
}
