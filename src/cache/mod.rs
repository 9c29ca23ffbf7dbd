//! `--cache`: skipping a recipe that has been seen to run on the same inputs.
//!
//! A job's `key` selects an `index` of earlier runs. One is a hit if `check` finds all its inputs
//! as they were, and `restore` then puts its outputs in place. After a miss the job is watched, and
//! `recording` makes an entry of it. `jobs` is where to start reading. `docs/cache-format.md`
//! describes what is stored, which every later release must be able to open.

// What is stored.
mod digest;
mod entry;
mod index;
mod object;

// Where it is stored.
mod credentials;
mod http;
mod server;
mod space;
mod store;
mod stores;
mod uploads;

// Using an entry.
mod check;
mod drafts;
mod hashes;
mod key;
mod listing;
mod project;
mod restore;
mod table;
mod variables;
mod verify;

// Making an entry.
mod inputs;
mod mentions;
mod outputs;
mod programs;
mod recording;
mod refusal;
mod run;
mod sightings;
mod unseen;

// One build.
mod build;
mod jobs;
mod ledger;
mod lookup;
mod messages;
mod shared;
mod triage;
mod workers;

#[cfg(fuzzing)]
pub mod fuzzing;
#[cfg(test)]
mod tests;

pub use build::Build;
