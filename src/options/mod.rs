//! The command line and `MAKEFLAGS`, in both directions, from one table.

mod apply;
mod cache;
mod extensions;
mod generate;
mod help;
pub mod makeflags;
mod quantities;
mod quoting;
mod scan;
mod settings;
mod shared_file;
mod table;
mod tracking;

pub use apply::Parsed;
pub use cache::CacheOptions;
pub use extensions::{Extensions, Format, GraphLanguage, Query, Selection};
pub use help::{HOST, usage, version};
pub use scan::with_stored_stdin;
pub use settings::{Debug, Jobs, Options, OutputSync, Shuffle, Source, Switches};
pub use shared_file::{SharedFile, Topic};
pub use tracking::{Period, TrackedBuild};
