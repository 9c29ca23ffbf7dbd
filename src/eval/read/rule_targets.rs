//! What an explicit or static pattern rule does to each of its targets.
//!
//! - All rules for one name must have the same number of colons.
//! - The `:` rules for a name add up to one. It has all their prerequisites and the last recipe.
//! - Each `::` rule stands alone, with its own prerequisites and recipe.
//! - The prerequisites of the rule with the recipe come first, so that `$<` is one of them.

use std::rc::Rc;

use super::open_rule::Header;
use crate::console::Console;
use crate::db::{Colons, Database, Deferred, Prerequisite, Recipe, TargetFlags, TargetId};
use crate::error::{Problem, Result};
use crate::eval::state::ReaderState;
use crate::text::{Location, NameList, Pattern, show};

/// The parts of the evaluator that are needed to record a rule once its names are expanded.
pub(super) struct RuleBook<'e> {
    pub db: &'e mut Database,
    pub console: &'e mut Console,
    pub reader: &'e mut ReaderState,
}

/// The targets of one rule, with what they all get from it.
pub(super) struct RuleTargets<'r> {
    pub header: &'r Header<'r>,
    pub names: &'r NameList,
    pub recipe: Option<Rc<Recipe>>,
}

/// What the `%` of a static pattern rule matches in a target. Other rules have no stem.
type Stem = Option<&'static [u8]>;

impl RuleTargets<'_> {
    /// Enters each target, and calls `add_prerequisites` for it. A target that does not match the
    /// pattern of a static pattern rule gets the recipe, but no prerequisites.
    #[inline]
    pub fn enter(
        &self,
        book: &mut RuleBook,
        mut add_prerequisites: impl FnMut(&mut RuleBook, TargetId, Stem),
    ) -> Result {
        let mut group = Vec::new();
        for name in self.names.iter().map(Pattern::parse) {
            self.warn_of_odd_name(book, &name);
            let id = self.declare(book, name.text())?;
            self.give_recipe(book, id);
            let target = &mut book.db.targets[id];
            let stem = self.header.target_pattern.as_ref().map(|pattern| pattern.stem(target.name));
            if let Some(stem) = stem {
                target.stem = Some(stem.unwrap_or(target.name));
            }
            if stem != Some(None) {
                add_prerequisites(book, id, stem.flatten());
            }
            if name.text() == b".WAIT" {
                book.check_wait_rule(id, self.header.location);
            }
            group.extend(self.header.is_group.then_some(id));
        }
        if let (true, Some(recipe)) = (self.header.is_group, &self.recipe) {
            book.record_group(group, recipe.location);
        }
        Ok(())
    }

    #[inline]
    fn warn_of_odd_name(&self, book: &mut RuleBook, name: &Pattern) {
        let Header { location, target_pattern, .. } = self.header;
        if name.has_stem() {
            let message = "*** mixed implicit and normal rules: deprecated syntax";
            book.console.warn_at(*location, message);
        }
        if target_pattern.as_ref().is_some_and(|pattern| !pattern.matches(name.text())) {
            let name = show(name.text());
            let message = format_args!("target '{name}' doesn't match the target pattern");
            book.console.warn_at(*location, message);
        }
    }

    /// Notes that `name` has a rule, and returns the entry that this rule adds to.
    fn declare(&self, book: &mut RuleBook, name: &[u8]) -> Result<TargetId> {
        let targets = &mut book.db.targets;
        let id = targets.enter(name);
        if targets[id].colons().is_some_and(|earlier| earlier != self.header.colons) {
            return Err(Problem::MixedColons(targets[id].name.into()).at(self.header.location));
        }
        let (id, flags) = match self.header.colons {
            Colons::Single => (id, TargetFlags::HAS_RULE | TargetFlags::EXPLICIT),
            // In GNU Make, a file that only `::` rules name can still be an intermediate.
            Colons::Double => (targets.add_double_colon_rule(id), TargetFlags::HAS_RULE),
        };
        let target = &mut targets[id];
        target.flags = (target.flags | flags) - TargetFlags::BUILT_IN;
        target.location = target.location.or(self.header.location);
        Ok(id)
    }

    #[inline]
    fn give_recipe(&self, book: &mut RuleBook, id: TargetId) {
        let Some(new) = &self.recipe else { return };
        let target = &mut book.db.targets[id];
        target.location = self.header.location;
        let replaced = target.recipe.replace(new.clone());
        let Some(old) = replaced.filter(|_| self.header.colons == Colons::Single) else { return };
        let name = show(target.name);
        if Rc::ptr_eq(new, &old) {
            let message = format_args!("target '{name}' given more than once in the same rule");
            book.console.warn_at(self.header.location, message);
        } else {
            let message = format_args!("warning: overriding recipe for target '{name}'");
            book.console.warn_at(new.location, message);
            let message = format_args!("warning: ignoring old recipe for target '{name}'");
            book.console.warn_at(old.location, message);
        }
    }

    #[inline]
    pub fn add(&self, book: &mut RuleBook, id: TargetId, prerequisites: &[Prerequisite]) {
        let (target, has_recipe) = (&mut book.db.targets[id], self.recipe.is_some());
        match target.name {
            // For these two, an empty rule undoes the earlier ones.
            b".SUFFIXES" if prerequisites.is_empty() => target.clear_prerequisites(),
            b".DEFAULT" if prerequisites.is_empty() && !has_recipe => target.recipe = None,
            _ if has_recipe => target.prepend(prerequisites),
            _ => {
                target.append(prerequisites);
                book.note_dependency_rule(id, prerequisites, self.header.location);
            }
        }
    }

    /// Keeps `text` for the second expansion, at the place where its names belong.
    pub fn defer(&self, book: &mut RuleBook, id: TargetId, text: &'static [u8], stem: Stem) {
        let (target, has_recipe) = (&mut book.db.targets[id], self.recipe.is_some());
        let position = if has_recipe { 0 } else { target.prerequisites.len() };
        let deferred = &mut target.extras_mut().deferred;
        let index = if has_recipe { 0 } else { deferred.len() };
        deferred.insert(index, Deferred { position, text, stem });
    }
}

impl RuleBook<'_> {
    /// Notes for `--track` a rule without a recipe, if it is in an included makefile.
    #[inline]
    pub(super) fn note_dependency_rule(
        &mut self,
        target: TargetId,
        prerequisites: &[Prerequisite],
        location: Option<Location>,
    ) {
        if self.db.dependency_rules.are_noted
            && let Some(Location { file, .. }) = location.filter(|_| self.reader.include_depth > 1)
        {
            self.db.dependency_rules.add(target, prerequisites, file);
        }
    }

    /// `.WAIT:` may be written for older makes, but only as an empty rule.
    fn check_wait_rule(&mut self, id: TargetId, location: Option<Location>) {
        let target = &self.db.targets[id];
        for (part, is_there) in
            [("prerequisites", target.has_prerequisites()), ("commands", target.recipe.is_some())]
        {
            if is_there && !self.reader.wait_complaints.contains(&part) {
                self.reader.wait_complaints.push(part);
                self.console.warn_at(location, format_args!(".WAIT should not have {part}"));
            }
        }
    }

    fn record_group(&mut self, group: Vec<TargetId>, location: Option<Location>) {
        let group: Rc<[TargetId]> = group.into_iter().rev().collect();
        for &id in group.iter() {
            let target = &mut self.db.targets[id];
            if !target.peers().is_empty() {
                let name = show(target.name);
                let message =
                    format_args!("warning: overriding group membership for target '{name}'");
                self.console.warn_at(location, message);
            }
            target.extras_mut().peers = group.clone();
        }
    }
}
