//! Starting a make again, with edited makefiles, to learn what it would do.

mod compare;
mod plan;
mod start;

pub use compare::compare;
pub use plan::{Plan, PlanRecorder, Step};
pub use start::{Request, Start, StartRecorder};
