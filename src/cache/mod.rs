//! `--cache`: skipping a recipe that has been seen to run on the same inputs.
//!
//! A job's key selects an index of earlier runs in a `store`. A run is a `hit` if all its inputs are as they were.
//! After a `miss` the job is watched, and an entry is made of it. `cached` is where to start reading. Every later
//! release must be able to open the `format`.

mod account;
mod announcement;
mod build;
mod cached;
mod compile;
mod disk;
mod format;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod hit;
mod idle;
// Parts of `miss` are used only by the worker of `--remote`, which exists only on Linux.
#[cfg_attr(not(target_os = "linux"), allow(unused_imports))]
mod miss;
mod queries;
mod remote;
mod seal;
mod sharing;
mod stats;
mod store;
#[cfg(test)]
mod tests;
mod triage;

pub use build::Build;
pub use format::{is_address_name, is_credential_name};
pub use idle::{Idleness, Watchman};
#[cfg(target_os = "linux")]
pub use remote::worker;
pub use sharing::{Bar, Comparison, News};
