//! rmake never crashes, hangs or leaves a bad build behind; see `docs/limits.md`.
//!
//! The tests that are ignored run at full size, and are meant for a release build.

#[path = "../common/mod.rs"]
mod common;

mod faults;
mod interruptions;
mod large;
mod project;
mod properties;
mod runaway;
mod saved_files;
mod signals;
mod started;
