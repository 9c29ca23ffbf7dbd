//! What the makes and the threads of one build have in common.

mod ledger;
mod shared;
mod workers;

pub use ledger::Ledger;
pub use shared::{ServerUse, Shared, Tally};
pub use workers::Workers;
