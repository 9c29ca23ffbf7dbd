//! Everything that ends a run early.

mod problem;
mod runaway;
mod stop;
mod trail;

pub use problem::{LoadProblem, Problem};
pub use runaway::{Culprit, Runaway};
pub use stop::{Fatal, Outcome, Result, Status, Stop, check_interrupt};
pub use trail::Frame;
