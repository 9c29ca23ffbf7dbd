//! rmake, a drop-in replacement for GNU Make 4.4.1.
//!
//! The product is the `rmake` program; `docs/architecture.md` is the guide to this code. Each
//! module imports only from those listed before it.

mod limits;

mod text;

mod os;

mod fs;

mod error;

mod record;

mod console;

mod options;

mod syntax;

mod exec;

mod cache;

mod db;

mod states;

mod verdict;

mod events;

mod eval;

mod graph;

mod track;

mod walk;

mod build;

mod report;

mod watch;

mod app;

#[cfg(fuzzing)]
pub mod fuzzing;

pub use app::main;
