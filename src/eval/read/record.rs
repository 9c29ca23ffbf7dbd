//! Putting a rule into the database, once its recipe has ended.
//!
//! There are three kinds, which differ in what becomes of the prerequisites:
//!
//! - An explicit rule gives each of its targets the same prerequisites.
//! - A static pattern rule fills them in with the stem of each target.
//! - A pattern rule, whose first target has a `%`, keeps them as patterns and names no file.
//!
//! After `.SECONDEXPANSION`, prerequisites that still hold a `$` stay text in all three.

use std::borrow::Cow;
use std::rc::Rc;

use smallvec::SmallVec;

use super::open_rule::{Header, OpenRule, Prerequisites};
use super::rule_targets::{RuleBook, RuleTargets};
use crate::db::{
    Colons, Conflict, Database, Edge, Modes, PatternPrerequisites, PatternRule, Prerequisite,
    Recipe, Targets,
};
use crate::error::{Problem, Result};
use crate::eval::evaluator::Evaluator;
use crate::eval::file_names::PrerequisiteNames;
use crate::syntax::rule::is_plain;
use crate::text::quoting::unquote_to;
use crate::text::{Pattern, keep, scan, words};

/// The text of a rule's prerequisites, by how much work it takes to get names from it.
#[derive(Clone, Copy)]
enum Listed<'t> {
    /// Each word is a name, or the backslash of a continuation.
    Plain(&'t [u8]),
    /// It may hold quoting, wildcards, archive members or a `|`.
    General(&'t [u8]),
    /// It is to be expanded again when the target is needed.
    Deferred(&'static [u8]),
}

impl Evaluator {
    pub(super) fn rule_book(&mut self) -> RuleBook<'_> {
        RuleBook { db: &mut self.db, console: &mut self.console, reader: &mut self.reader }
    }

    pub(super) fn record_rule(&mut self, mut header: Header, rule: &mut OpenRule) -> Result {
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
            let text = Cow::Borrowed(keep(&rule.recipe));
            Rc::new(Recipe::new(text, rule.recipe_location, self.db.recipe_prefix()))
        });
        if let Prerequisites::Expanded(text) = &mut header.prerequisites {
            unquote_colons(text);
        }
        let listed = classify(&header.prerequisites, &self.db);
        let targets = RuleTargets { header: &header, names: &rule.targets, recipe };
        if rule.targets.iter().next().is_some_and(|first| Pattern::parse(first).has_stem()) {
            self.record_pattern_rule(targets, listed)
        } else if header.target_pattern.is_some() {
            self.record_static_rule(&targets, listed)
        } else {
            self.record_explicit_rule(&targets, listed, &mut rule.entered)
        }
    }

    /// `entered` is a buffer that one rule after another uses.
    fn record_explicit_rule(
        &mut self,
        targets: &RuleTargets,
        listed: Listed,
        entered: &mut Vec<Prerequisite>,
    ) -> Result {
        entered.clear();
        match listed {
            Listed::Deferred(text) => {
                return targets.enter(&mut self.rule_book(), |book, id, _| {
                    targets.defer(book, id, text, None)
                });
            }
            Listed::Plain(text) => enter_plain(text, &mut self.db.targets, entered),
            Listed::General(text) => {
                let names = self.prerequisite_names(text)?;
                let enter = |(name, edge)| self.db.targets.explicit_prerequisite(name, edge);
                entered.extend(names.iter().map(enter));
            }
        }
        targets.enter(&mut self.rule_book(), |book, id, _| targets.add(book, id, entered))
    }

    fn record_static_rule(&mut self, targets: &RuleTargets, listed: Listed) -> Result {
        let patterns = match listed {
            Listed::Deferred(text) => {
                return targets.enter(&mut self.rule_book(), |book, id, stem| {
                    targets.defer(book, id, text, stem)
                });
            }
            Listed::Plain(text) | Listed::General(text) => self.prerequisite_names(text)?,
        };
        let name = &mut Vec::new();
        targets.enter(&mut self.rule_book(), |book, id, stem| {
            let prerequisites =
                fill_in(&patterns, stem.unwrap_or_default(), name, &mut book.db.targets);
            targets.add(book, id, &prerequisites);
        })
    }

    fn record_pattern_rule(&mut self, targets: RuleTargets, listed: Listed) -> Result {
        let RuleTargets { header, names, recipe } = targets;
        let prerequisites = match listed {
            Listed::Deferred(text) => PatternPrerequisites::Deferred(text),
            Listed::Plain(text) | Listed::General(text) => {
                let names = self.prerequisite_names(text)?;
                let patterns =
                    names.iter().map(|(name, edge)| (Pattern::verbatim(keep(name)), edge));
                PatternPrerequisites::Listed(patterns.collect())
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
fn classify<'t>(prerequisites: &'t Prerequisites, db: &Database) -> Listed<'t> {
    let expands_twice = db.is(Modes::SECOND_EXPANSION);
    match prerequisites {
        Prerequisites::Plain(text) => Listed::Plain(text),
        Prerequisites::Expanded(text) if is_plain(text) => Listed::Plain(text),
        Prerequisites::Expanded(text) if expands_twice && scan::has(text, b'$') => {
            Listed::Deferred(keep(text))
        }
        Prerequisites::Expanded(text) => Listed::General(text),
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

/// Turns each `\:` into `:`. The rule's own colons have been found, so the quoting has done its job.
fn unquote_colons(text: &mut Vec<u8>) {
    let mut from = 0;
    while let Some(colon) = unquote_to(text, from, b':') {
        from = colon + 1;
    }
}
