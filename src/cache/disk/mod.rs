//! What the files of the project and its tools hold now.

mod data;
mod hashes;
mod listing;
mod project;
mod table;

pub use data::{FileData, Window};
pub use hashes::Hashes;
pub use listing::Listing;
pub use project::Project;
