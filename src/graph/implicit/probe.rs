//! Asking the search whether it would find a rule, without entering or expanding anything.

use super::candidates::RuleIndex;
use super::search::{Memory, Mentions, Search};
use super::surroundings::{Subject, Surroundings};
use crate::db::{Database, PatternRule};
use crate::fs::Disk;

pub struct RuleProbe<'a> {
    db: &'a Database,
    disk: Disk,
    index: RuleIndex,
    memory: Memory,
}

impl<'a> RuleProbe<'a> {
    pub fn new(db: &'a Database) -> Self {
        let index = RuleIndex::new(db.rules.in_force().filter(|it| !takes_any_name(it.1)));
        Self { db, disk: Disk::default(), index, memory: Memory::default() }
    }

    /// Whether a pattern rule could make `name`. Prerequisites that need a second expansion are
    /// assumed to be available. A file that is only mentioned could not be made, so it does not
    /// count.
    pub fn finds_rule_for(&mut self, name: &[u8]) -> bool {
        let Self { db, disk, index, memory } = self;
        let subject = Subject::new(name, db.targets.find(name), 0);
        !memory.shortcut.rules_out(name, db, disk)
            && Search::new(Surroundings::OnlyLooking(db, disk), index, memory)
                .find(subject, Mentions::Ignored)
                .is_ok_and(|plan| plan.is_some())
    }
}

/// A rule such as `%: force` says nothing about a name, so it does not count.
fn takes_any_name(rule: &PatternRule) -> bool {
    rule.matches_anything() && !rule.listed().iter().any(|it| it.0.has_stem())
}
