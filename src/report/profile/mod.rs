//! `--profile`: the timeline of a finished build, as a trace and as a summary.

mod critical_path;
mod spans;
mod summary;
mod trace;

pub use spans::Profile;
