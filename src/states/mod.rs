//! How the run is going for each target. The database holds only what the makefiles say.

mod lineage;
mod table;

pub use lineage::Lineage;
pub use table::{Marks, Progress, States, TargetState};
