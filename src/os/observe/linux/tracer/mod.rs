//! Running a command as usual, and learning which files it uses.
//!
//! A seccomp filter stops each call that names a file, in every process of the command. A thread of
//! make notes it and lets it go on. `LD_PRELOAD` would miss static and Go programs, and `ptrace`
//! for every process is slow and keeps debuggers out.

mod filter;
mod guest;
pub mod host;
mod informant;
mod input;
mod interpreter;
mod keeper;
mod listener;
mod nest;
mod paths;
mod programs;
mod recorder;
mod renames;
mod rights;
mod servers;
mod stand_in;
#[cfg(test)]
mod tests;
mod watch;

pub use watch::Watch;
