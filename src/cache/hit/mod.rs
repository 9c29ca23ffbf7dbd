//! Finding an entry whose inputs are as they were, and putting its outputs in place.

pub mod check;
pub mod format_1;
pub mod leftovers;
mod lookup;
mod objects;
pub mod restore;
mod stores;

pub use check::fact_digest;
pub use lookup::{Finder, Finding, HitUse};
pub use objects::Objects;
pub use stores::{Hit, Miss, Stores};
