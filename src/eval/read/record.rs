//! Putting a rule into the database, once its recipe has ended.
//!
//! There are three kinds, which differ in what becomes of the prerequisites:
//!
//! - An explicit rule gives each of its targets the same prerequisites.
//! - A static pattern rule fills them in with the stem of each target.
//! - A pattern rule, whose first target has a `%`, keeps them as patterns and names no file.
//!
//! After `.SECONDEXPANSION`, prerequisites that still hold a `$` stay text in all three.

use std::rc::Rc;

use smallvec::SmallVec;

use super::open_rule::{Header, OpenRule};
use super::rule_targets::{RuleBook, RuleTargets};
use crate::db::{
    Colons, Conflict, Edge, Modes, PatternPrerequisites, PatternRule, Prerequisite, Recipe, Targets,
};
use crate::error::{Problem, Result};
use crate::eval::evaluator::Evaluator;
use crate::eval::file_names::PrerequisiteNames;
use crate::text::{Pattern, keep, scan, words};

impl Evaluator {
    pub(super) fn rule_book(&mut self) -> RuleBook<'_> {
        RuleBook { db: &mut self.db, console: &mut self.console, reader: &mut self.reader }
    }

    pub(super) fn record_rule(&mut self, header: &Header, rule: &mut OpenRule) -> Result {
        if self.db.is(Modes::SEALED) {
            return Err(Problem::RuleAfterReading.at(header.location));
        }
        if header.is_group && rule.recipe.is_empty() {
            return Err(Problem::GroupWithoutRecipe.at(header.location));
        }
        let recipe = (!rule.recipe.is_empty()).then(|| {
            if let Some(at) = header.location.filter(|_| self.db.dependency_rules.are_noted) {
                self.db.dependency_rules.note_recipe_in(at.file);
            }
            Rc::new(Recipe::new(keep(&rule.recipe), rule.recipe_location, self.db.recipe_prefix()))
        });
        let text = &*header.prerequisites;
        let is_deferred =
            !header.is_plain && self.db.is(Modes::SECOND_EXPANSION) && scan::has(text, b'$');
        let deferred = is_deferred.then(|| keep(text));
        let targets = RuleTargets { header, names: &rule.targets, recipe };
        if rule.targets.iter().next().is_some_and(|first| Pattern::parse(first).has_stem()) {
            return self.record_pattern_rule(targets, deferred);
        }
        if let Some(text) = deferred {
            return targets.enter(&mut self.rule_book(), |book, id, stem| {
                targets.defer(book, id, text, stem)
            });
        }
        if header.target_pattern.is_some() {
            let (patterns, name) = (self.prerequisite_names(text)?, &mut Vec::new());
            return targets.enter(&mut self.rule_book(), |book, id, stem| {
                let filled =
                    fill_in(&patterns, stem.unwrap_or_default(), name, &mut book.db.targets);
                targets.add(book, id, &filled);
            });
        }
        let entered = &mut rule.entered;
        entered.clear();
        if header.is_plain {
            enter_plain(text, &mut self.db.targets, entered);
        } else {
            let names = self.prerequisite_names(text)?;
            let enter = |(name, edge)| self.db.targets.explicit_prerequisite(name, edge);
            entered.extend(names.iter().map(enter));
        }
        targets.enter(&mut self.rule_book(), |book, id, _| targets.add(book, id, entered))
    }

    fn record_pattern_rule(
        &mut self,
        rule: RuleTargets,
        deferred: Option<&'static [u8]>,
    ) -> Result {
        let RuleTargets { header, names, recipe } = rule;
        let prerequisites = match deferred {
            Some(text) => PatternPrerequisites::Deferred(text),
            None => {
                let names = self.prerequisite_names(&header.prerequisites)?;
                let pattern = |(name, edge)| (Pattern::verbatim(keep(name)), edge);
                PatternPrerequisites::Listed(names.iter().map(pattern).collect())
            }
        };
        let targets: SmallVec<_> = names.iter().map(|name| Pattern::parse(name).keep()).collect();
        let (is_terminal, location) = (header.colons == Colons::Double, header.location);
        if header.target_pattern.is_some() {
            return Err(Problem::MixedImplicitAndStatic.at(location));
        }
        if !targets.iter().all(Pattern::has_stem) {
            return Err(Problem::MixedImplicitAndNormal.at(location));
        }
        let rule = PatternRule { targets, prerequisites, recipe, is_terminal, location };
        self.db.rules.add(rule, Conflict::NewWins);
        Ok(())
    }
}

#[inline]
fn enter_plain(text: &[u8], targets: &mut Targets, entered: &mut Vec<Prerequisite>) {
    let mut edge = Edge::empty();
    for name in words(text) {
        match name {
            b"\\" => {}
            b".WAIT" => edge = Edge::WAITS,
            _ => entered.push(targets.explicit_prerequisite(name, std::mem::take(&mut edge))),
        }
    }
}

/// The prerequisites of a static pattern rule for one stem. `name` is a buffer.
fn fill_in(
    patterns: &PrerequisiteNames,
    stem: &[u8],
    name: &mut Vec<u8>,
    targets: &mut Targets,
) -> Vec<Prerequisite> {
    let fill = |(pattern, edge)| {
        name.clear();
        match Pattern::parse(pattern) {
            parsed if parsed.has_stem() => parsed.fill(stem, name),
            _ => name.extend_from_slice(pattern),
        }
        (!name.is_empty()).then(|| Prerequisite { target: targets.enter(name), edge })
    };
    patterns.iter().filter_map(fill).collect()
}
