//! Finding an entry whose inputs are as they were, and putting its outputs in place.

pub mod check;
pub mod facts;
pub mod format_1;
pub mod leftovers;
mod lookup;
mod objects;
pub mod older;
mod reason;
pub mod restore;
mod stores;

pub use lookup::{Finder, Finding, HitUse, Restored};
pub use objects::Objects;
pub use reason::{Miss, ON_THE_WAY};
pub use stores::{Hit, Stores};
