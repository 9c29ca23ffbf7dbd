//! Views that decide nothing.

mod database;
mod narrator;
pub mod near;
pub mod safe;

pub use database::print_database;
pub use narrator::Narrator;
