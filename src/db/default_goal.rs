//! Choosing the default goal: the first target that is not a pattern, a suffix rule or a name that
//! starts with a dot.

use super::database::Database;
use super::variable::{Flavor, Origin};
use crate::text::{VarName, scan};

impl Database {
    #[inline]
    pub fn has_default_goal(&self) -> bool {
        self.variables.global(VarName::DEFAULT_GOAL).is_some_and(|goal| !goal.value().is_empty())
    }

    /// Makes the first suitable target of a rule the default goal, unless there is one already. GNU
    /// Make does not look past a target with a `%` in it.
    pub fn offer_default_goal<'n>(&mut self, targets: impl Iterator<Item = &'n [u8]>) {
        if self.has_default_goal() {
            return;
        }
        let mut candidates = targets.take_while(|name| !scan::has(name, b'%'));
        if let Some(goal) = candidates.find(|name| !is_hidden(name) && !self.is_suffix_rule(name)) {
            self.provide(".DEFAULT_GOAL", goal, Flavor::Simple, Origin::Makefile);
        }
    }

    /// Whether `name` is one known suffix, or two in a row.
    fn is_suffix_rule(&mut self, name: &[u8]) -> bool {
        let (list, targets) = (self.suffix_list(), &self.targets);
        let suffixes = || targets[list].prerequisites.iter().map(|it| targets[it.target].name);
        suffixes()
            .filter_map(|first| name.strip_prefix(first))
            .any(|rest| rest.is_empty() || suffixes().any(|second| second == rest))
    }
}

/// A name that starts with a dot is passed over, unless it is a path such as `.build/app`.
fn is_hidden(name: &[u8]) -> bool {
    name.starts_with(b".") && !scan::has(name, b'/')
}
