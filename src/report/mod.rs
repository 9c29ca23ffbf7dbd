//! Reports on a build as it runs, which decide nothing, and the wording that all answers share.

mod database;
mod debug;
mod hints;
mod job_id;
mod layout;
mod near;
mod mistaken_name;
mod output_file;
mod place;
mod profile;
mod progress;
mod reread;
mod safe;
pub mod summary;
pub mod timeline;

pub use database::{Snapshot, print_database};
pub use debug::DebugPrinter;
pub use hints::{Hints, suggest_target};
pub use job_id::{JobId, MakeId, Node, Reporter, Time};
pub use layout::{Row, WIDTH, count, json_name, shortened, some_of, write_section};
pub use mistaken_name::{ReportOption, mistaken_name};
pub use near::{did_you_mean, near_matches};
pub use output_file::OutputFile;
pub use place::{Place, place, place_or};
pub use profile::Profile;
pub use progress::StatusLine;
pub use reread::makefile_text;
pub use safe::{full_name, printable, quoted, relative, unicode, unicode_message};
