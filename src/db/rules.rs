//! Pattern rules, in the order in which they are tried.

use std::ops::Index;
use std::rc::Rc;

use smallvec::SmallVec;

use super::id::id;
use super::{Edge, Recipe};
use crate::text::{HashMap, Location, Pattern};

id! {
    /// A pattern rule. Of two that match equally well, the lower one wins.
    RuleId
}

pub enum PatternPrerequisites {
    Listed(Vec<(Pattern<'static>, Edge)>),
    /// Text for the second expansion.
    Deferred(&'static [u8]),
}

pub struct PatternRule {
    pub targets: Vec<Pattern<'static>>,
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

    /// What a rule for `target` alone must have to be the same rule.
    fn identity(&self, target: &Pattern) -> Vec<u8> {
        let mut identity = target.text().to_vec();
        let mut add = |text: &[u8]| identity.extend([0].iter().chain(text));
        match &self.prerequisites {
            PatternPrerequisites::Listed(list) => list.iter().for_each(|entry| add(entry.0.text())),
            PatternPrerequisites::Deferred(text) => add(text),
        }
        identity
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
    by_identity: HashMap<Vec<u8>, RuleId>,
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
        let mut identities: SmallVec<[_; 1]> =
            rule.targets.iter().map(|it| rule.identity(it)).collect();
        let rivals = identities
            .iter()
            .filter_map(|identity| Some((*self.by_identity.get(identity)?, identity)));
        if let Some((rival, identity)) = rivals.min() {
            if conflict == Conflict::OldWins {
                return;
            }
            self.by_identity.remove(identity);
            self.all[rival.index()] = None;
        }
        identities.dedup();
        if let Some(identity) = identities.pop().filter(|_| identities.is_empty()) {
            self.by_identity.insert(identity, RuleId::from_index(self.all.len()));
        }
        self.all.push(Some(Rc::new(rule)));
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
