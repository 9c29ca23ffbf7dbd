//! The first fit target of the makefiles becomes the default goal.

use crate::db::{Flavor, Origin};
use crate::eval::assign::Site;
use crate::eval::evaluator::Evaluator;
use crate::text::VarName;
use crate::text::scan;

/// Whether a text's first target may become the default goal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DefaultGoal {
    MaySet,
    LeftAlone,
}

impl Evaluator {
    #[inline]
    pub(super) fn has_default_goal(&self) -> bool {
        self.db.variables.global(VarName::DEFAULT_GOAL).is_some_and(|goal| !goal.value().is_empty())
    }

    /// Makes `name` the default goal if there is none and it is fit to be one. Returns whether the
    /// next target of the rule should be offered.
    pub(super) fn offer_default_goal(&mut self, name: &[u8]) -> bool {
        if self.has_default_goal() || scan::has(name, b'%') {
            return false;
        }
        let (list, targets) = (self.db.suffix_list(), &self.db.targets);
        let suffixes = || targets[list].prerequisites.iter().map(|it| targets[it.target].name);
        let is_suffix_rule = suffixes()
            .filter_map(|first| name.strip_prefix(first))
            .any(|rest| rest.is_empty() || suffixes().any(|second| second == rest));
        if is_suffix_rule || (name.starts_with(b".") && !scan::has(name, b'/')) {
            return true;
        }
        self.store(
            VarName::DEFAULT_GOAL,
            name,
            Flavor::Simple,
            Site::global(Origin::Makefile, None),
        );
        false
    }
}
