//! What a command would do, found out without letting it do anything. Queries ask this.
//!
//! A plain list of commands is read. Any other line that may start a make is run confined.

mod finding;
mod line;
mod mentions;
mod reading;
mod utilities;

pub use finding::{Doubt, Impact, Preview};
pub use line::{Line, Marking};
pub use mentions::names_make;
