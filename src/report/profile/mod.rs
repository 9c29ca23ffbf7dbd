//! `--profile`: the timeline of a finished build, as a trace and as a summary.

mod critical_path;
mod file_name;
mod spans;
mod summary;
mod trace;

pub use file_name::mistaken_trace_name;
pub use spans::Profile;
