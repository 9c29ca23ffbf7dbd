//! `--track`: comparing targets with the record, and keeping the record true. `docs/tracking.md`
//! says what a user sees.
//!
//! The walk asks the `Tracker` for facts, and the verdict decides on them.

mod adopted;
mod companions;
mod compare;
mod dependency_files;
mod excuses;
mod foresee;
mod held;
mod job;
mod later_changes;
mod needs;
mod notices;
mod places;
mod plain_make;
mod present;
mod probe;
mod recipe;
mod scene;
mod seal;
mod standing;
mod subject;
mod tracker;

pub use compare::Comparison;
pub use tracker::Tracker;
