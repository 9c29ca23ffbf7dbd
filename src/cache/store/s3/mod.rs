//! A bucket of S3, or of a service like it, as the shared store.

mod bucket;
mod identity;
mod issuers;
mod keys;
mod replies;
mod settings;
mod signature;

pub use bucket::Bucket;
pub use replies::is_absence;
