//! Joining the walk to a runner: each task becomes a job, and each result goes back to the walk.

mod builder;
mod host;
pub mod intermediates;
mod jobs;
mod mode;
mod prepare;
mod subject;
mod touch;

#[cfg(test)]
mod tests;

pub use builder::Builder;
pub use jobs::Jobs;
