//! Views that decide nothing.

mod database;
mod hints;
mod narrator;
pub mod near;
pub mod safe;

pub use database::print_database;
pub use hints::Hints;
pub use narrator::Narrator;
