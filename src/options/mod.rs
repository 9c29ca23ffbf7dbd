//! The command line and `MAKEFLAGS`, in both directions, from one table.

mod apply;
mod extensions;
mod generate;
mod help;
pub mod makeflags;
mod quoting;
mod scan;
mod settings;
mod table;

pub use apply::Parsed;
pub use extensions::{Extensions, Format, GraphLanguage, Period, Query, Selection, Timeline};
pub use help::{HOST, usage, version};
pub use scan::with_stored_stdin;
pub use settings::{Debug, Jobs, Options, OutputSync, Shuffle, Source, Switches};
