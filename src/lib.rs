//! rmake, a drop-in replacement for GNU Make 4.4.1.
//!
//! The product is the `rmake` program; `docs/contributors/architecture.md` is the guide to this code. Each
//! module imports only from those listed before it.

// The foundations.
mod limits;
mod text;
// Much of it is for the tracer, which only Linux has.
#[cfg_attr(not(target_os = "linux"), allow(dead_code, unused_imports))]
mod tools;
mod shell;
mod os;
mod fs;
mod error;
mod console;
mod options;
mod syntax;

// Running commands, and remembering them. These know no makefile.
mod exec;
mod cache;
mod record;

// Make itself.
mod db;
mod states;
mod verdict;
mod events;
mod eval;
mod graph;
mod track;
mod context;
mod walk;
mod build;

// The tools that answer questions. They listen to make, and decide nothing for it.
mod report;
mod query;
mod written;
mod advice;
mod lint;
mod audit;

// The program, which puts the four groups together.
mod watch;
mod app;

#[cfg(fuzzing)]
pub mod fuzzing;

#[doc(hidden)]
pub use app::begin;
pub use app::main;
