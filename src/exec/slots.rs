//! How many jobs may run at once.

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

/// The answer to a request for one more slot.
pub(super) enum Claim<'a> {
    Free,
    TookToken,
    Refused(&'a Jobserver),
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

    /// Asks for a slot beside those of `running` jobs.
    pub(super) fn claim(&mut self, running: usize) -> Claim<'_> {
        let Self::Shared { server, held } = self else { return Claim::Free };
        if held.len() >= running {
            return Claim::Free;
        }
        let token = server.try_acquire();
        held.extend(token);
        if token.is_some() { Claim::TookToken } else { Claim::Refused(server) }
    }

    /// Returns the tokens that `running` jobs do not need, and tells whether there were any.
    pub fn shrink_to(&mut self, running: usize) -> bool {
        let Self::Shared { server, held } = self else { return false };
        let needed = running.saturating_sub(1).min(held.len());
        held.drain(needed..).map(|token| server.release(token)).count() > 0
    }
}
