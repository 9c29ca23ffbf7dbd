//! Views that decide nothing.

mod database;
mod narrator;

pub use database::print_database;
pub use narrator::Narrator;
