//! What the makes and the threads of one build have in common.

mod ledger;
mod neighbours;
mod shared;
mod workers;

pub use ledger::Ledger;
pub use neighbours::{Moment, Neighbour, Neighbours};
pub use shared::{ServerUse, Shared, Tally, Verdict};
pub use workers::Workers;
