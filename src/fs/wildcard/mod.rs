//! Shell patterns for one component of a path.

mod pattern;
#[cfg(test)]
mod tests;
mod translate;

pub use pattern::{Wildcard, has_magic, unescape};
