//! Views that decide nothing.

pub mod audit;
pub mod compdb;
mod database;
mod debug;
mod document;
mod doubts;
mod explain;
mod graph;
mod hints;
pub mod job_id;
mod layout;
pub mod lint;
mod list;
pub mod near;
mod output_file;
mod patterns;
mod place;
mod profile;
mod progress;
pub mod safe;
pub mod summary;
pub mod timeline;
mod why;

pub use database::{Snapshot, print_database};
pub use debug::DebugPrinter;
pub use document::{Answer, json_document};
pub use doubts::DoubtWarner;
pub use explain::{Explanation, History, SubMakeQuestion, Survey, recipe_uses};
pub use graph::{Diagram, Verdicts};
pub use hints::{Hints, suggest_target};
pub use layout::some_of;
pub use list::{Index, Listing};
pub use output_file::OutputFile;
pub use profile::{Profile, mistaken_trace_name};
pub use progress::StatusLine;
pub use why::WhyRecorder;
