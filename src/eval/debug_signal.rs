//! SIGUSR1, which switches debug output on and off while make runs.

use super::evaluator::Evaluator;
use crate::options::Debug;
use crate::os::signals;

impl Evaluator {
    /// To be called after each wait. A signal ends all debug output, `--trace` included, or starts
    /// the basic kind if there was none. `MAKEFLAGS` does not change.
    pub fn heed_debug_signal(&mut self) {
        for _ in 0..signals::take_debug_toggles() {
            let is_quiet = self.options.debug.is_empty();
            self.options.debug = if is_quiet { Debug::BASIC } else { Debug::empty() };
            self.poll_listeners();
        }
    }
}
