//! `--summary`: what made a build fail, without the errors that only followed from that.

mod causes;
mod record;
mod recorder;
mod unmade;

pub use causes::Summary;
pub use recorder::FailureRecorder;
