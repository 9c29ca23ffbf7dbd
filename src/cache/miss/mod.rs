//! Making an entry of a run that was watched, unless something in it cannot be repeated.

mod conditions;
mod contention;
mod inputs;
mod keeper;
mod mentions;
mod order;
mod outputs;
mod packer;
mod private;
mod reach;
mod recording;
mod refusal;
mod run;
mod sightings;
pub mod storing;
mod times;
mod unseen;
pub mod verify;
mod vouched;

pub use inputs::is_opened;
pub use keeper::{Begun, Ended, Keeper};
pub use packer::Pending;
pub use recording::{Recorded, record};
pub use refusal::Refusal;
pub use run::{WatchedRun, is_changed};
pub use sightings::{REVEALING, Sightings, Witness};
pub use unseen::{Searched, check_descriptors};
