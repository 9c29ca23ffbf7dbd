//! `--list`: the targets that a person would type.

mod comments;
mod index;
mod listing;
mod roles;
mod text;

pub use index::Index;
pub use listing::TargetList;
