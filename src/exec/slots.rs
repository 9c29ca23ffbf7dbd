//! How many jobs may run at once.

use super::Builder;
use crate::db::{Modes, TargetId};
use crate::error::Result;
use crate::events::JobStep;
use crate::options::OutputSync;
use crate::os::jobserver::{Jobserver, Token};
use crate::os::streams::Capture;
use crate::os::system;

#[derive(Default)]
pub enum Slots {
    #[default]
    One,
    Unlimited,
    /// The first job needs no token.
    Shared {
        server: Jobserver,
        held: Vec<Token>,
    },
}

impl Slots {
    pub fn shared(server: Jobserver) -> Self {
        Self::Shared { server, held: Vec::new() }
    }

    pub fn jobserver(&self) -> Option<&Jobserver> {
        match self {
            Self::Shared { server, .. } => Some(server),
            Self::One | Self::Unlimited => None,
        }
    }

    /// Returns the tokens that `jobs` running jobs do not need, and tells whether there were any.
    pub(super) fn shrink_to(&mut self, jobs: usize) -> bool {
        let Self::Shared { server, held } = self else { return false };
        let needed = jobs.saturating_sub(1).min(held.len());
        held.drain(needed..).map(|token| server.release(token)).count() > 0
    }
}

impl Builder {
    /// Whether each job is waited for before the walk goes on.
    pub(super) fn is_serial(&self) -> bool {
        matches!(self.slots, Slots::One)
            || self.graph.eval.db.is(Modes::NOT_PARALLEL)
            || self.forecasts()
    }

    /// Waits until one more job may start.
    pub(super) fn await_slot(&mut self, target: TargetId) -> Result {
        while !self.running.is_empty() && self.is_overloaded() {
            self.await_command()?;
        }
        while self.slots.jobserver().is_some() {
            self.announce_job(
                target,
                JobStep::NeedsToken { has_children: !self.running.is_empty() },
            );
            let Slots::Shared { server, held } = &mut self.slots else { break };
            if held.len() >= self.running.len() {
                break;
            }
            if let Some(token) = server.try_acquire() {
                held.push(token);
                self.announce_job(target, JobStep::GotToken);
                break;
            }
            self.await_command_or_token()?;
        }
        Ok(())
    }

    /// Under `-O` each job holds descriptors, so their number may allow fewer jobs than `-j` does.
    pub(super) fn await_descriptors(&mut self) -> Result {
        let captures = self.graph.eval.options.output_sync != OutputSync::None;
        while captures && !self.running.is_empty() && !Capture::is_affordable() {
            self.await_command()?;
        }
        Ok(())
    }

    /// `-l`.
    fn is_overloaded(&self) -> bool {
        self.graph
            .eval
            .options
            .max_load
            .is_some_and(|most| system::load().is_some_and(|load| load > most))
    }
}
