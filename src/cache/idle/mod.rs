//! Skipping a sub-make that had nothing to do, while all that it saw is unchanged.
//!
//! A make that has run no command leaves a `note` in the local store, with each question that it has asked of the disk
//! and all that it has printed. The next make with the same arguments and variables asks the questions again. If the
//! answers are the same, it prints the same and ends without reading a makefile. A command that only starts such an
//! idle make does not count, so a whole idle tree has one note.

mod note;
mod watchman;

pub use note::Idleness;
pub use watchman::Watchman;
