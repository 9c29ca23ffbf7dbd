//! The executors and the job loop, with no real process.

mod executors;
mod fake;
mod job_loop;

pub use fake::FakeSpawner;
