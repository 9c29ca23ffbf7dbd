//! Pattern rules, in the order in which they are tried.

use std::ops::Index;
use std::rc::Rc;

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
    /// A rule with prerequisites but no recipe only serves to replace an earlier one.
    pub fn is_cancelled(&self) -> bool {
        self.recipe.is_none()
            && !matches!(&self.prerequisites, PatternPrerequisites::Listed(list) if list.is_empty())
    }

    /// Whether it has `%` alone as a target.
    pub fn matches_anything(&self) -> bool {
        self.targets.iter().any(|target| target.text() == b"%")
    }

    /// What makes two rules the same rule. A rule with several targets has no equal.
    fn identity(&self) -> Option<Vec<u8>> {
        let (first, others) = self.targets.split_first()?;
        let mut identity = first.text().to_vec();
        let mut add = |text: &[u8]| identity.extend([0].iter().chain(text));
        match &self.prerequisites {
            PatternPrerequisites::Listed(list) => list.iter().for_each(|entry| add(entry.0.text())),
            PatternPrerequisites::Deferred(text) => add(text),
        }
        others.iter().all(|other| other == first).then_some(identity)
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
    pub fn add(&mut self, rule: PatternRule, conflict: Conflict) {
        if let Some(identity) = rule.identity() {
            let id = RuleId::from_index(self.all.len());
            let holder = self.by_identity.entry(identity).or_insert(id);
            if *holder != id {
                if conflict == Conflict::OldWins {
                    return;
                }
                self.all[std::mem::replace(holder, id).index()] = None;
            }
        }
        self.all.push(Some(Rc::new(rule)));
    }

    pub fn iter(&self) -> impl Iterator<Item = (RuleId, &PatternRule)> {
        let numbered = self.all.iter().enumerate();
        numbered.filter_map(|(index, rule)| Some((RuleId::from_index(index), rule.as_deref()?)))
    }
}
