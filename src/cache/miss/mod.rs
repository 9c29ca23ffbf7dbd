//! Making an entry of a run that was watched, unless something in it cannot be repeated.

mod contention;
mod inputs;
mod mentions;
mod outputs;
mod packer;
mod recording;
mod refusal;
mod run;
pub mod sightings;
pub mod storing;
mod times;
mod unseen;
pub mod verify;

pub use recording::record;
pub use refusal::Refusal;
pub use run::WatchedRun;
pub use sightings::Sightings;
pub use unseen::Searched;
