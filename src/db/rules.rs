//! Pattern rules, in the order in which they are tried.

use std::borrow::Cow;
use std::ops::Index;
use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::id::id;
use super::recipe::Recipe;
use super::target::Edge;
use crate::text::{HashMap, Location, Pattern};

id! {
    /// A pattern rule. Of two rules that match equally well, the one with the lower id wins.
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

/// The texts of one target and of all prerequisites.
type Identity = SmallVec<[Cow<'static, [u8]>; 2]>;

impl PatternRule {
    /// A rule that make itself puts together.
    pub fn implied(
        target: &'static [u8],
        prerequisites: impl IntoIterator<Item = &'static [u8]>,
        recipe: Option<Rc<Recipe>>,
    ) -> Self {
        let listed = prerequisites.into_iter().map(|it| (Pattern::verbatim(it), Edge::empty()));
        Self {
            targets: [Pattern::verbatim(target)].into(),
            prerequisites: PatternPrerequisites::Listed(listed.collect()),
            location: recipe.as_ref().and_then(|recipe| recipe.location),
            recipe,
            is_terminal: false,
        }
    }

    /// Its prerequisites, unless they await their second expansion.
    #[inline]
    pub fn listed(&self) -> &[(Pattern<'static>, Edge)] {
        if let PatternPrerequisites::Listed(listed) = &self.prerequisites { listed } else { &[] }
    }

    #[inline]
    pub fn deferred(&self) -> Option<&'static [u8]> {
        if let PatternPrerequisites::Deferred(it) = self.prerequisites { Some(it) } else { None }
    }

    pub fn has_prerequisites(&self) -> bool {
        !matches!(&self.prerequisites, PatternPrerequisites::Listed(list) if list.is_empty())
    }

    /// Whether it has `%` alone as a target.
    pub fn matches_anything(&self) -> bool {
        self.targets.iter().any(|target| target.text() == b"%")
    }

    /// The key for one of this rule's targets. A single-target rule with the same key conflicts
    /// with this rule.
    fn identity(&self, target: &Pattern<'static>) -> Identity {
        let text = |pattern: &Pattern<'static>| pattern.clone().into_text();
        let mut texts: Identity = smallvec![text(target)];
        texts.extend(self.listed().iter().map(|it| text(&it.0)));
        texts.extend(self.deferred().map(Cow::Borrowed));
        texts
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
    by_identity: HashMap<Identity, RuleId>,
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
    /// Adds a rule. One with several targets can replace a rule with a single target, but is never replaced.
    pub fn add(&mut self, rule: PatternRule, conflict: Conflict) {
        let rivals = rule.targets.iter().filter_map(|it| self.by_identity.get(&rule.identity(it)));
        if let Some(&rival) = rivals.min() {
            if conflict == Conflict::OldWins {
                return;
            }
            self.by_identity.remove(&self[rival].identity(&self[rival].targets[0]));
            self.all[rival.index()] = None;
        }
        if let [target, others @ ..] = &rule.targets[..]
            && others.iter().all(|other| other.text() == target.text())
        {
            self.by_identity.insert(rule.identity(target), RuleId::from_index(self.all.len()));
        }
        self.all.push(Some(Rc::new(rule)));
    }

    pub fn reserve(&mut self, count: usize) {
        self.all.reserve(count);
        self.by_identity.reserve(count);
    }

    /// The rules that the search may use. A rule with prerequisites and no recipe is left out,
    /// since it only cancels an earlier rule.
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
