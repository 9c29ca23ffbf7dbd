//! Finding an entry whose inputs are as they were, and putting its outputs in place.

pub mod check;
mod lookup;
pub mod restore;
mod stores;

pub use check::fact_digest;
pub use lookup::{Finder, Finding, HitUse};
pub use restore::Objects;
pub use stores::{Hit, Miss, Stores};
