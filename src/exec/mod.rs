//! Running jobs. This module comes before `db`, so it can know no makefile.
//!
//! A `Runner` takes a `JobSpec` and gives a `JobResult`. The few things that cannot be worked out
//! before a job starts, it asks of a `Host`.

pub mod cache;
mod half_made;
mod job;
mod memory_gate;
pub mod nesting;
pub mod preview;
mod process;
mod processes;
mod restoration;
mod runner;
mod script;
mod slots;
mod waking;

pub use half_made::{Product, remove_half_made, report_unlink};
pub use job::{Echo, Failures, Fault, JobId, JobResult, JobSpec, JobStep, Line, Treatment};
pub use memory_gate::MemoryGate;
pub use processes::Processes;
pub use restoration::{Replayed, Restoration};
pub use runner::{Host, News, Runner};
pub use slots::Slots;
