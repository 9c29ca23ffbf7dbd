//! How many jobs may run at once.

use super::job::JobStep;
use crate::os::jobserver::{Jobserver, Token};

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

    /// Takes a slot beside those of `running` jobs, or else gives the jobserver to wait for.
    pub(super) fn claim(
        &mut self,
        running: usize,
        mut tell: impl FnMut(JobStep),
    ) -> Result<(), &Jobserver> {
        let Self::Shared { server, held } = self else { return Ok(()) };
        tell(JobStep::NeedsToken { has_children: running > 0 });
        if held.len() < running {
            held.push(server.try_acquire().ok_or(&*server)?);
            tell(JobStep::GotToken);
        }
        Ok(())
    }

    /// Returns the tokens that `running` jobs do not need, and tells whether there were any.
    pub fn shrink_to(&mut self, running: usize) -> bool {
        let Self::Shared { server, held } = self else { return false };
        let needed = running.saturating_sub(1).min(held.len());
        held.drain(needed..).map(|token| server.release(token)).count() > 0
    }
}
