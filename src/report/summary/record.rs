//! What a make that has failed adds to the journal.

use serde::{Deserialize, Serialize};

use crate::report::{JobId, Place, Time};

#[derive(Serialize, Deserialize)]
pub(super) struct FailedMake {
    /// The job that ran this make.
    pub parent: Option<JobId>,
    pub began: Time,
    pub faults: Vec<NotedFailure>,
    /// How many targets this make has left unmade, apart from those in `faults`.
    pub unmade: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct NotedFailure {
    /// The job, and when its last command began.
    pub job: Option<(JobId, Time)>,
    pub at: Time,
    pub failure: Failure,
}

/// `docs/json.md` describes the fields.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Failure {
    pub kind: Kind,
    pub target: Option<String>,
    pub location: Option<Place>,
    pub directory: String,
    pub command: Option<String>,
    pub status: Option<i32>,
    pub signal: Option<i32>,
    pub message: String,
    pub output: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    Recipe,
    Timeout,
    NoRule,
    /// Any other error of make's own.
    Makefile,
}
