//! The disk as make sees it: cached listings and times, wildcards and archives.

pub mod archive;
mod created;
mod directory;
mod disk;
mod file_system;
mod glob;
mod listing;
pub mod look_ahead;
pub mod looks;
#[cfg(test)]
mod memory;
mod sightings;
#[cfg(test)]
mod tests;
mod wildcard;

pub use crate::os::files::Mtime;
pub use crate::os::tick;
pub use disk::{Disk, Epoch};
pub use listing::Listing;
#[cfg(test)]
pub use memory::MemoryFiles;
pub use sightings::Sightings;
pub use wildcard::{Wildcard, has_magic};
