//! `--watch`: learning what a build depends on, and waiting until some of that changes.
//!
//! Each make notes what it saw. Once the build has ended, that is compared with the disk, at once
//! and after each notification. So an edit counts whenever it is made, and however an editor saves.

mod inputs;
mod record;
mod recorder;
mod waiting;

pub use inputs::Inputs;
pub use recorder::InputRecorder;
pub use waiting::Vigil;
