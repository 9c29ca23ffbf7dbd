//! `--watch`: learning what a build depends on, and waiting until a person changes some of that.
//!
//! Each make adds a `Note` to a journal for all that it and its commands look at or write. The make
//! that waits compares what was seen with the disk, at once and after each notification. So an edit
//! counts whenever it is made, and however an editor saves. A difference is the build's own work only
//! if the build's writes lead from the state that was seen to the one that is there now.

mod inputs;
mod logs;
mod note;
mod notebook;
mod recorder;
mod repeats;
mod scope;
mod sight;
mod targets;
mod waiting;
mod way;
mod writes;

pub use recorder::InputRecorder;
pub use waiting::{Vigil, Waking};
