//! What happens when, in a whole tree of makes. `--profile` and `--progress` are views of it.
//!
//! Each make has a `TimelineRecorder`, which turns its events into lines of a shared journal.

mod forecast;
mod record;
mod recorder;

pub use record::{Occurrence, OwnWork, OwnWorkKind, Record, seen_from};
pub use recorder::TimelineRecorder;
