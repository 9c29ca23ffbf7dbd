//! Expanding text a second time without doing again what it did the first time.

use super::evaluator::Evaluator;
use super::state::{Effects, Transcript};
use crate::error::{Result, Status, Stop};

impl Evaluator {
    /// Runs `work`, and notes what it does.
    pub fn transcribe<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Transcript) {
        self.with_effects(Effects::Transcribed(Transcript::default()), work)
    }

    /// Runs `work` so that it changes nothing and prints nothing. A `$(shell)` gives what it gave
    /// in the `past`. Any other command, and any `$(eval)`, fails silently.
    pub fn replay<T>(&mut self, past: &mut Transcript, work: impl FnOnce(&mut Self) -> T) -> T {
        let result;
        (result, *past) = self.with_effects(Effects::Replayed(std::mem::take(past)), work);
        result
    }

    fn with_effects<T>(
        &mut self,
        effects: Effects,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (T, Transcript) {
        let outer = std::mem::replace(&mut self.effects, effects);
        let result = work(self);
        match std::mem::replace(&mut self.effects, outer) {
            Effects::Transcribed(it) | Effects::Replayed(it) => (result, it),
            Effects::Real => (result, Transcript::default()),
        }
    }
}

impl Effects {
    pub fn is_replaying(&self) -> bool {
        matches!(self, Self::Replayed(_))
    }

    /// Notes that variables may be about to change. In a replay that is not allowed, so this fails.
    pub fn permit_changes(&mut self) -> Result {
        match self {
            Self::Real => {}
            Self::Transcribed(transcript) => transcript.has_changed_variables = true,
            Self::Replayed(_) => return Err(refusal()),
        }
        Ok(())
    }
}

pub(super) fn refusal() -> Box<Stop> {
    Box::new(Stop::Exit(Status::Failure))
}
