//! What make was in the middle of when it failed.
//!
//! Each level adds itself as the error passes through it, so a run without errors pays nothing.

use crate::text::Location;

#[derive(Debug)]
pub enum Frame {
    /// A line of a makefile.
    Line(Location),
    /// A line of the text that `$(eval)` or `--eval` was given.
    Evaluated(Vec<u8>),
    Variable {
        name: &'static [u8],
        defined_at: Option<Location>,
        is_called: bool,
    },
    /// A line of a recipe, as it was written.
    Recipe {
        target: &'static [u8],
        location: Option<Location>,
        text: Vec<u8>,
    },
}
