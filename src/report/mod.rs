//! Views that decide nothing.

pub mod compdb;
mod database;
mod document;
mod explain;
mod graph;
mod hints;
mod journal;
mod layout;
mod list;
mod narrator;
pub mod near;
mod output_file;
mod profile;
mod progress;
pub mod safe;
pub mod timeline;
mod why;

pub use database::{Snapshot, print_database};
pub use document::{Answer, json_document};
pub use explain::{Explanation, History, Inquiry};
pub use graph::{Picture, Verdicts};
pub use hints::{Hints, suggest_target};
pub use journal::Journal;
pub use list::{Index, Listing};
pub use narrator::Narrator;
pub use output_file::OutputFile;
pub use profile::Profile;
pub use progress::Display;
pub use why::{Why, Witness};
