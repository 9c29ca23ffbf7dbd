//! `--audit`: watching the recipes of all makes, and reporting at the end.

use super::run::Run;
use crate::error::{Result, Status};

impl Run {
    /// To be called once make is in its directory, and before anything is read.
    pub(super) fn start_audit(&mut self) -> Result {
        Ok(())
    }

    /// Adds to `flags` the options with which a restarted make goes on with the audit.
    pub(super) fn hand_over_audit(&mut self, _flags: &mut Vec<u8>) {}

    /// To be called once all jobs have ended. Returns the status that make is to end with.
    pub(super) fn end_audit(&mut self, build: Status) -> Status {
        build
    }
}
