//! The order in which targets are made. This is section 4 of `docs/contributors/how-make-decides.md`.
//!
//! The walk runs nothing. `Goals::next` goes on until some target is out of date, and hands that
//! back as a `Task`. Whoever deals with the task calls `finish`, at once or when its job ends.

mod age;
mod chain;
mod cursor;
mod finish;
mod goals;
mod judge;
mod quiet_failure;
mod notes;
mod repeats;
mod visit;
mod walker;

pub use finish::{Effect, finish, mark_running};
pub use goals::{Goal, Goals, Next, Purpose};
pub use judge::Task;
