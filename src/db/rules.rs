//! Pattern rules, in the order in which they are tried.

use std::ops::Index;
use std::rc::Rc;

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::id::id;
use super::recipe::Recipe;
use super::target::Edge;
use crate::text::{Location, Pattern, hash};

id! {
    /// A pattern rule. Of two that match equally well, the lower one wins.
    RuleId
}

pub enum PatternPrerequisites {
    Listed(SmallVec<[(Pattern<'static>, Edge); 1]>),
    /// Text for the second expansion.
    Deferred(&'static [u8]),
}

pub struct PatternRule {
    pub targets: SmallVec<[Pattern<'static>; 1]>,
    pub prerequisites: PatternPrerequisites,
    pub recipe: Option<Rc<Recipe>>,
    /// Written with `::`: its prerequisites must exist, and cannot be made by further rules.
    pub is_terminal: bool,
    pub location: Option<Location>,
}

impl PatternRule {
    pub fn has_prerequisites(&self) -> bool {
        !matches!(&self.prerequisites, PatternPrerequisites::Listed(list) if list.is_empty())
    }

    /// Whether it has `%` alone as a target.
    pub fn matches_anything(&self) -> bool {
        self.targets.iter().any(|target| target.text() == b"%")
    }

    fn prerequisite_texts(&self) -> impl Iterator<Item = &[u8]> {
        let (listed, deferred) = match &self.prerequisites {
            PatternPrerequisites::Listed(listed) => (&listed[..], None),
            PatternPrerequisites::Deferred(text) => (&[][..], Some(*text)),
        };
        listed.iter().map(|entry| entry.0.text()).chain(deferred)
    }

    /// Stands for what a rule for `target` alone must have to be the same rule.
    fn identity(&self, target: &Pattern) -> u64 {
        self.prerequisite_texts().fold(hash(target.text()), |sum, it| sum.rotate_left(5) ^ hash(it))
    }
}

/// Which of two rules with the same target and prerequisites stays.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Conflict {
    NewWins,
    OldWins,
}

#[derive(Default)]
pub struct Rules {
    /// `None` for a rule that was replaced.
    all: Vec<Option<Rc<PatternRule>>>,
    /// The rules that have a single target.
    by_identity: HashTable<(u64, RuleId)>,
    /// `.EXTRA_PREREQS`, which every rule has after its own.
    pub extra_prerequisites: Vec<(&'static [u8], Edge)>,
}

impl Index<RuleId> for Rules {
    type Output = Rc<PatternRule>;

    fn index(&self, id: RuleId) -> &Rc<PatternRule> {
        self.all[id.index()].as_ref().expect("ids are given out only for rules in force")
    }
}

impl Rules {
    /// A rule with several targets can replace one with a single target, but not be replaced.
    pub fn add(&mut self, rule: PatternRule, conflict: Conflict) {
        if let Some(rival) = rule.targets.iter().filter_map(|it| self.same_as(&rule, it)).min() {
            if conflict == Conflict::OldWins {
                return;
            }
            let identity = self[rival].identity(&self[rival].targets[0]);
            if let Ok(entry) = self.by_identity.find_entry(identity, |it| it.1 == rival) {
                entry.remove();
            }
            self.all[rival.index()] = None;
        }
        if let [target, others @ ..] = &rule.targets[..]
            && others.iter().all(|other| other.text() == target.text())
        {
            let entry = (rule.identity(target), RuleId::from_index(self.all.len()));
            self.by_identity.insert_unique(entry.0, entry, |it| it.0);
        }
        self.all.push(Some(Rc::new(rule)));
    }

    fn same_as(&self, rule: &PatternRule, target: &Pattern) -> Option<RuleId> {
        let is_same = |&(_, other): &(_, RuleId)| {
            self[other].targets[0].text() == target.text()
                && self[other].prerequisite_texts().eq(rule.prerequisite_texts())
        };
        self.by_identity.find(rule.identity(target), is_same).map(|entry| entry.1)
    }

    pub fn reserve(&mut self, count: usize) {
        self.all.reserve(count);
        self.by_identity.reserve(count, |it| it.0);
    }

    /// All but those with prerequisites and no recipe, which only serve to replace an earlier rule.
    pub fn in_force(&self) -> impl Iterator<Item = (RuleId, &PatternRule)> {
        let is_bare =
            |rule: &PatternRule| !rule.has_prerequisites() && self.extra_prerequisites.is_empty();
        self.iter().filter(move |(_, rule)| rule.recipe.is_some() || is_bare(rule))
    }

    pub fn iter(&self) -> impl Iterator<Item = (RuleId, &PatternRule)> {
        let numbered = self.all.iter().enumerate();
        numbered.filter_map(|(index, rule)| Some((RuleId::from_index(index), rule.as_deref()?)))
    }
}
