//! `--cache`: opening the stores, passing them on to sub-makes, and the closing line.

use super::run::Run;
use crate::error::Result;

impl Run {
    /// To be called once make is in its directory, and before anything is read.
    pub(super) fn open_cache(&mut self) -> Result {
        Ok(())
    }

    /// Adds to `flags` the options with which a restarted make goes on with the build.
    pub(super) fn hand_over_cache(&mut self, _flags: &mut Vec<u8>) {}

    /// To be called once all jobs have ended, also after a signal.
    pub(super) fn close_cache(&mut self) {}
}
