//! What the makes and the threads of one build have in common.

mod ledger;
mod line;
mod neighbours;
mod news;
mod shared;
mod workers;

pub use ledger::Ledger;
pub use line::Line;
pub use neighbours::{Moment, Neighbour, Neighbours};
pub use news::{Bar, Comparison, News};
pub use shared::{ServerUse, Shared, Tally, Verdict};
pub use workers::Workers;
