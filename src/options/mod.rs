//! The command line and `MAKEFLAGS`, in both directions, from one table.

mod advice;
mod apply;
mod cache;
mod extensions;
mod generate;
mod help;
pub mod makeflags;
mod placement;
mod quantities;
mod quoting;
mod remote;
mod scan;
mod settings;
mod shared_file;
mod table;
mod tracking;
mod url;
mod words;

pub use advice::{AdviceOptions, Fixing};
pub use apply::Parsed;
pub use cache::CacheOptions;
pub use extensions::{Extensions, Format, GraphLanguage, Query, Selection, Watching};
pub use help::{HOST, usage, version};
pub use placement::{Placement, USUAL_FIXED_PATH};
pub use remote::RemoteOptions;
pub use scan::{Word, with_stored_stdin, with_words_changed};
pub use settings::{Debug, Jobs, Options, OutputSync, Shuffle, Source, Switches};
pub use shared_file::{SharedFile, Topic};
pub use tracking::{Period, TrackedBuild};
