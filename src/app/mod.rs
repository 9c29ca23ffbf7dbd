//! One run, from the command line to the exit status.

mod answers;
mod arguments;
mod audit;
mod cache;
mod compdb;
mod document;
mod ending;
mod environment;
mod explaining;
mod goals;
mod lint;
mod makefiles;
mod parallel;
mod query;
mod reading;
mod restart;
mod run;
mod sharing;
mod stages;
mod summary;
mod timeline;
mod tracking;
mod watch;

pub use stages::main;
