//! Running a command so that it can look, but can change nothing.
//!
//! A seccomp filter lets harmless system calls through and hands every other one to make, which
//! answers in the kernel's place. A write seems to succeed, so that a script goes on as it would
//! have. Landlock could only refuse it, and would not tell make that it had.
//!
//! This guards against what recipes ordinarily do. It is no defence against a hostile makefile,
//! which could do anything in a `$(shell)` while it is read.

mod filter;
mod rules;
mod run;

pub use run::confine;
