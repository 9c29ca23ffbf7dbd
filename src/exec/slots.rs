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
        /// It has given the slot of its first job to the other makes, and must get one back.
        has_lent: bool,
    },
}

impl Slots {
    pub fn shared(server: Jobserver) -> Self {
        Self::Shared { server, held: Vec::new(), has_lent: false }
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
        let Self::Shared { server, held, has_lent } = self else { return Ok(()) };
        tell(JobStep::NeedsToken { has_children: running > 0 });
        if *has_lent {
            server.try_acquire().ok_or(&*server)?;
            *has_lent = false;
        } else if held.len() < running {
            held.push(server.try_acquire().ok_or(&*server)?);
            tell(JobStep::GotToken);
        }
        Ok(())
    }

    /// For a sub-make whose jobs are all on other machines. Otherwise `-j2` would let only two
    /// sub-makes use a farm at a time.
    pub(super) fn lend_own(&mut self) {
        if let Self::Shared { server, has_lent: has_lent @ false, .. } = self
            && !server.is_own()
        {
            server.release(Token::OWN);
            *has_lent = true;
        }
    }

    pub(super) fn has_lent(&self) -> bool {
        matches!(self, Self::Shared { has_lent: true, .. })
    }

    /// Returns the tokens that `running` jobs do not need, and tells whether there were any.
    pub fn shrink_to(&mut self, running: usize) -> bool {
        let Self::Shared { server, held, .. } = self else { return false };
        let needed = running.saturating_sub(1).min(held.len());
        held.drain(needed..).map(|token| server.release(token)).count() > 0
    }
}
