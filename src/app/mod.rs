//! One run, from the command line to the exit status.

mod advice;
mod answers;
mod arguments;
mod audit;
mod cache;
mod command;
mod comparisons;
mod compdb;
mod document;
mod ending;
mod engine;
mod environment;
mod explaining;
mod fixed_path;
mod goals;
mod idle;
mod invocation;
mod lint;
mod makefiles;
mod parallel;
mod project;
mod query;
mod reading;
mod report_names;
mod restart;
mod run;
mod stages;
mod summary;
#[cfg(test)]
mod tests;
mod timeline;
mod tracking;
mod trial;
mod watch;

pub use stages::{begin, main};
