//! Finding the pattern rule that makes a target. This is section 3 of `docs/contributors/how-make-decides.md`.
//!
//! `search` reads the database and returns its findings, and `apply` enters those into it. `finder`
//! joins the two for the walk. `near_miss` and `probe` use the search alone, so a hint or a query
//! cannot change a build.

mod apply;
mod candidates;
mod finder;
mod findings;
mod name_kinds;
mod near_miss;
mod needs;
mod probe;
mod search;
mod shapes;
mod shortcut;
mod surroundings;

#[cfg(test)]
mod tests;

pub use finder::RuleFinder;
pub use probe::RuleProbe;
