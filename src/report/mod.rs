//! Reports on a build as it runs, which decide nothing, and the wording that all answers share.

mod database;
mod debug;
mod hints;
pub mod job_id;
pub mod layout;
pub mod near;
mod output_file;
pub mod place;
mod profile;
mod progress;
pub mod safe;
pub mod summary;
pub mod timeline;

pub use database::{Snapshot, print_database};
pub use debug::DebugPrinter;
pub use hints::{Hints, suggest_target};
pub use output_file::OutputFile;
pub use profile::{Profile, mistaken_trace_name};
pub use progress::StatusLine;
