//! `--remote`: running a recipe on a build farm, as if the cache had a hit for it.
//!
//! A worker needs a job's files beforehand, and make does not know them, so it guesses. rmake itself is sent along as
//! the `worker`, which watches the recipe and makes a cache entry of it. That entry is checked against this machine
//! like any other. If the check fails because files were not sent, the job is sent again with them. Each attempt is a
//! *trip*.
//!
//! Each make runs an `errand` for each of its own jobs, and the first make has the `dispatcher` for all of them.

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
