//! `--track`: comparing targets with the record, and keeping the record true. `docs/tracking.md`
//! says what a user sees.
//!
//! The walk asks the `Tracker` for facts, and the verdict decides on them.

mod compare;
mod dependency_files;
mod excuses;
mod foresee;
mod job;
mod needs;
mod places;
mod present;
mod probe;
mod recipe;
mod scene;
mod seal;
mod spelling;
mod subject;
mod tracker;

pub use compare::Comparison;
pub use tracker::Tracker;
