//! How the dry run of a query differs from that of `-n`.

use super::{Builder, Purpose};
use crate::db::{TargetFlags, TargetId};
use crate::options::Query;
use crate::text::words;

/// In each, a file that no rule makes is passed over, since the query reports it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rehearsal {
    /// Only the graph is of interest, so no recipe is even expanded.
    Survey,
    /// Recipes are gone through as under `-n`.
    Commands,
    /// As `Commands`, but one job at a time, past any failure, and a recipe that has nothing to
    /// run leaves its target as old as it is, as it would in a build.
    Forecast,
}

impl Builder {
    /// `None` outside a query, and while makefiles are remade for one.
    #[inline]
    pub(super) fn rehearsal(&self) -> Option<Rehearsal> {
        let extensions = &self.graph.eval.options.extensions;
        let rehearsal = match extensions.query.as_ref()? {
            Query::Why => Rehearsal::Forecast,
            _ if extensions.needs_all_commands() => Rehearsal::Commands,
            _ => Rehearsal::Survey,
        };
        (self.goals.get(self.mandate.goal)?.purpose == Purpose::Requested).then_some(rehearsal)
    }

    #[inline]
    pub(super) fn forecasts(&self) -> bool {
        self.rehearsal() == Some(Rehearsal::Forecast)
    }

    /// Whether a query can do without a `+` command. One that makes a file and names no make
    /// would tell nothing new, and may well link or install something.
    pub(super) fn can_spare(&self, id: TargetId, command: &[u8]) -> bool {
        let program = &self.graph.eval.console.program;
        let is_make = |word: &[u8]| word.ends_with(b"make") || word.ends_with(program);
        self.rehearsal().is_some()
            && !self.graph.target(id).is(TargetFlags::PHONY)
            && !command.split(|byte| b" \t\n;&|()`'\"".contains(byte)).any(is_make)
    }
}

/// Whether a script only prepares its shell, as Linux's `set -e; trap '...' INT;` before no command.
pub(super) fn only_sets_up(script: &[u8]) -> bool {
    let unquoted: Vec<_> = script.split(|&byte| byte == b'\'').step_by(2).collect();
    let unquoted = unquoted.concat();
    let is_set_up = |command| match words(command).collect::<Vec<_>>()[..] {
        [] | [b":" | b"set", ..] => true,
        [b"trap", ref signals @ ..] => !signals.iter().any(|it| matches!(*it, b"EXIT" | b"0")),
        _ => false,
    };
    unquoted.iter().all(|&byte| byte.is_ascii_alphanumeric() || b" \t;:-".contains(&byte))
        && unquoted.split(|&byte| byte == b';').all(is_set_up)
}
