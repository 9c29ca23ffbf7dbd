//! What a make and the dispatcher say to each other about one job.
//!
//! The make sends a `Request`. After each `Reply::Report` it hangs up, or sends the report's `sought` to ask for
//! another trip.

use bstr::BString;
use serde::{Deserialize, Serialize};

use super::order::{Need, Task};
use super::secrets::Secrets;
use super::stay::Stay;
use crate::cache::format::Digest;

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub task: Task,
    pub secrets: Secrets,
    pub prerequisites: Vec<BString>,
    pub last_run: Option<LastRun>,
}

#[derive(Serialize, Deserialize)]
pub struct LastRun {
    /// The paths that the run used, each with the digest that it had if it was read.
    pub used: Vec<(BString, Need, Option<Digest>)>,
    /// What it has looked for in vain.
    pub missed: Vec<BString>,
    pub had_same_command: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    /// The job waits for one of the slots of `--remote-jobs`, or for a worker.
    Queued,
    UnderWay,
    Report(BString),
    Stay(Stay),
    /// The job is sent again, with this path and perhaps more.
    Lacked(BString),
    /// The job has had all that it sought, or all of it that may be sent.
    NothingLacking {
        unsendable: Option<BString>,
    },
}
