//! `--remote`: running a recipe on a build farm, as if the cache had a hit for it.
//!
//! A worker needs a job's files beforehand, and make does not know them. So it guesses, and checks.
//! This very program goes along as the `worker`, which watches the recipe and makes a cache entry of
//! it. That entry counts only if it passes the check of any other against this machine. If it fails
//! for files that were not sent, those go with a further trip.
//!
//! Each make runs the `errand` of its own jobs, and the first has the `dispatcher` for all of them.

mod dispatcher;
mod errand;
mod farm;
mod guess;
mod judge;
mod messages;
mod order;
#[cfg(target_os = "linux")]
mod outside;
mod parcel;
mod probes;
mod secrets;
#[cfg(target_os = "linux")]
mod stage;
mod stay;
mod survey;
mod ticket;
#[cfg(target_os = "linux")]
pub mod worker;

pub use errand::{Departure, Sent};
pub use farm::Farm;
pub use stay::Stay;
pub use ticket::Tickets;
