//! A client of the Remote Execution API, for a build farm or for its store alone.
//!
//! The first make of a build keeps the one `connection`, and the others reach it through a `link`.

mod blobs;
mod channel;
mod connection;
mod error;
mod execution;
mod indexes;
mod link;

pub use blobs::Blob;
pub use error::Error;
pub use execution::{Input, Progress, Work};
pub use link::Link;
