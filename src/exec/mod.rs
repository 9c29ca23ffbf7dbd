//! Running commands. This module comes before `db`, so it can know no makefile.
//!
//! A `Runner` takes a `JobSpec` and gives a `JobResult`. What cannot be worked out before a job
//! starts, it asks of a `Host`. Once it has that, it hands an `action` to the `executors`.

pub mod action;
pub mod executors;
mod half_made;
mod interruption;
mod job;
mod job_loop;
mod memory_gate;
pub mod nesting;
pub mod preview;
pub mod recursion;
mod runner;
mod script;
mod slots;
#[cfg(test)]
pub mod tests;

pub use half_made::{Product, remove_half_made, report_unlink};
pub use job::{Echo, Failures, Fault, JobId, JobResult, JobSpec, JobStep, Line, Treatment};
pub use job_loop::JobLoop;
pub use memory_gate::MemoryGate;
pub use runner::{Host, News, Parts, Runner};
pub use slots::Slots;
