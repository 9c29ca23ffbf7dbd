//! What the makes and the threads of one build have in common.

mod ledger;
mod neighbours;
mod news;
mod shared;
mod workers;

pub use ledger::Ledger;
pub use neighbours::{Moment, Neighbour, Neighbours};
pub use news::{Bar, Comparison, News};
pub use shared::{ServerUse, Shared, Tally, Verdict};
pub use workers::Workers;
