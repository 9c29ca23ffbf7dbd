//! Putting a rule into the database, once its recipe has ended.

use std::borrow::Cow;
use std::rc::Rc;

use smallvec::SmallVec;

use super::open_rule::{Colons, Header, OpenRule, Prerequisites};
use crate::db::{
    Conflict, Deferred, Edge, Modes, PatternPrerequisites, PatternRule, Prerequisite, Recipe,
    TargetFlags, TargetId,
};
use crate::error::{Problem, Result};
use crate::eval::evaluator::Evaluator;
use crate::eval::file_names::PrerequisiteNames;
use crate::syntax::rule::is_plain;
use crate::text::quoting::unquote_to;
use crate::text::scan;
use crate::text::{Location, NameList, Pattern, keep, show, words};

/// What a rule gives each of its targets.
enum Needs<'a> {
    Entered(&'a [Prerequisite]),
    /// Names or patterns, for a pattern rule or a static one.
    Named(PrerequisiteNames),
    Deferred(&'static [u8]),
}

impl Evaluator {
    pub(super) fn record_rule(&mut self, mut header: Header, rule: &mut OpenRule) -> Result {
        if self.db.is(Modes::SEALED) {
            return Err(Problem::RuleAfterReading.at(header.location));
        }
        let recipe = (!rule.recipe.is_empty()).then(|| {
            let text = Cow::Borrowed(keep(&rule.recipe));
            Rc::new(Recipe::new(text, rule.recipe_location, self.db.recipe_prefix()))
        });
        if header.is_group && recipe.is_none() {
            return Err(Problem::GroupWithoutRecipe.at(header.location));
        }
        let is_pattern_rule =
            rule.targets.iter().next().is_some_and(|it| Pattern::parse(it).has_stem());
        let has_stem = is_pattern_rule || header.target_pattern.is_some();
        rule.entered.clear();
        let needs =
            self.needs(&mut header.prerequisites, (!has_stem).then_some(&mut rule.entered))?;
        if is_pattern_rule {
            return self.record_pattern_rule(&header, &rule.targets, needs, recipe);
        }
        let mut group = Vec::new();
        for name in rule.targets.iter() {
            let name = Pattern::parse(name);
            if name.has_stem() {
                let message = "*** mixed implicit and normal rules: deprecated syntax";
                self.console.warn_at(header.location, message);
            }
            if header.target_pattern.as_ref().is_some_and(|it| !it.matches(name.text())) {
                let name = show(name.text());
                self.console.warn_at(
                    header.location,
                    format_args!("target '{name}' doesn't match the target pattern"),
                );
            }
            let target = self.enter_rule_target(name.text(), &header, recipe.as_ref())?;
            self.add_needs(target, &header, &needs, recipe.is_some());
            if name.text() == b".WAIT" {
                self.check_wait_rule(target, header.location);
            }
            group.extend(header.is_group.then_some(target));
        }
        if header.is_group {
            self.record_group(group, rule.recipe_location);
        }
        Ok(())
    }

    /// Parses the prerequisites. If `entered` is given, their names are final and become targets.
    fn needs<'a>(
        &mut self,
        prerequisites: &mut Prerequisites,
        entered: Option<&'a mut Vec<Prerequisite>>,
    ) -> Result<Needs<'a>> {
        let (text, is_plain) = match prerequisites {
            Prerequisites::Plain(text) => (*text, true),
            Prerequisites::Expanded(text) => {
                let mut from = 0;
                while let Some(colon) = unquote_to(text, from, b':') {
                    from = colon + 1;
                }
                (&text[..], is_plain(text))
            }
        };
        if !is_plain && self.db.is(Modes::SECOND_EXPANSION) && scan::has(text, b'$') {
            return Ok(Needs::Deferred(keep(text)));
        }
        let Some(entered) = entered else { return self.prerequisite_names(text).map(Needs::Named) };
        if is_plain {
            let mut edge = Edge::empty();
            for name in words(text) {
                match name {
                    b"\\" => {}
                    b".WAIT" => edge = Edge::WAITS,
                    _ => entered.push(self.explicit_prerequisite(name, std::mem::take(&mut edge))),
                }
            }
        } else {
            let names = self.prerequisite_names(text)?;
            entered.extend(names.iter().map(|(name, edge)| self.explicit_prerequisite(name, edge)));
        }
        Ok(Needs::Entered(entered))
    }

    #[inline]
    pub fn explicit_prerequisite(&mut self, name: &[u8], edge: Edge) -> Prerequisite {
        let target = self.db.targets.enter(name);
        self.db.targets[target].flags |= TargetFlags::EXPLICIT;
        Prerequisite { target, edge }
    }

    fn record_pattern_rule(
        &mut self,
        header: &Header,
        targets: &NameList,
        needs: Needs,
        recipe: Option<Rc<Recipe>>,
    ) -> Result {
        let targets: SmallVec<_> = targets.iter().map(|name| Pattern::parse(name).keep()).collect();
        if header.target_pattern.is_some() {
            return Err(Problem::MixedImplicitAndStatic.at(header.location));
        }
        if !targets.iter().all(Pattern::has_stem) {
            return Err(Problem::MixedImplicitAndNormal.at(header.location));
        }
        let prerequisites = match needs {
            Needs::Deferred(text) => PatternPrerequisites::Deferred(text),
            Needs::Named(names) => PatternPrerequisites::Listed(
                names.iter().map(|(name, edge)| (Pattern::verbatim(keep(name)), edge)).collect(),
            ),
            Needs::Entered(_) => unreachable!("a pattern rule's prerequisites stay names"),
        };
        let (is_terminal, location) = (header.colons == Colons::Double, header.location);
        let rule = PatternRule { targets, prerequisites, recipe, is_terminal, location };
        self.db.rules.add(rule, Conflict::NewWins);
        Ok(())
    }

    fn enter_rule_target(
        &mut self,
        name: &[u8],
        header: &Header,
        recipe: Option<&Rc<Recipe>>,
    ) -> Result<TargetId> {
        let mut id = self.db.targets.enter(name);
        let target = &self.db.targets[id];
        let colons = if target.first_rule.is_some() { Colons::Double } else { Colons::Single };
        if target.is(TargetFlags::HAS_RULE) && colons != header.colons {
            return Err(Problem::MixedColons(target.name.into()).at(header.location));
        }
        if header.colons == Colons::Double {
            id = self.db.targets.add_double_colon_rule(id);
        } else if let (Some(new), Some(old)) = (recipe, &target.recipe) {
            let name = show(target.name);
            if Rc::ptr_eq(new, old) {
                let message = format_args!("target '{name}' given more than once in the same rule");
                self.console.warn_at(header.location, message);
            } else {
                let message = format_args!("warning: overriding recipe for target '{name}'");
                self.console.warn_at(new.location, message);
                let message = format_args!("warning: ignoring old recipe for target '{name}'");
                self.console.warn_at(old.location, message);
            }
        }
        let target = &mut self.db.targets[id];
        target.flags = (target.flags | TargetFlags::HAS_RULE) - TargetFlags::BUILT_IN;
        // In GNU Make, what only `::` rules mention can still be an intermediate.
        if header.colons == Colons::Single {
            target.flags |= TargetFlags::EXPLICIT;
        }
        if recipe.is_some() {
            target.recipe = recipe.cloned();
        }
        if recipe.is_some() || target.location.is_none() {
            target.location = header.location;
        }
        Ok(id)
    }

    /// Those of the rule with the recipe come first, so that `$<` is one of them.
    fn add_needs(&mut self, id: TargetId, header: &Header, needs: &Needs, has_recipe: bool) {
        let mut stem = None;
        if let Some(pattern) = &header.target_pattern {
            let name = self.db.targets[id].name;
            stem = pattern.stem(name);
            self.db.targets[id].stem = Some(stem.unwrap_or(name));
            if stem.is_none() {
                return;
            }
        }
        let filled;
        let prerequisites = match needs {
            Needs::Entered(prerequisites) => *prerequisites,
            Needs::Named(names) => {
                filled = self.fill_in(names, stem.unwrap_or_default());
                &filled
            }
            Needs::Deferred(text) => {
                let target = &mut self.db.targets[id];
                let position = if has_recipe { 0 } else { target.prerequisites.len() };
                let deferred = &mut target.extras_mut().deferred;
                let index = if has_recipe { 0 } else { deferred.len() };
                return deferred.insert(index, Deferred { position, text, stem });
            }
        };
        let target = &mut self.db.targets[id];
        match target.name {
            // For these two, an empty rule undoes the earlier ones.
            b".SUFFIXES" if prerequisites.is_empty() => target.clear_prerequisites(),
            b".DEFAULT" if prerequisites.is_empty() && !has_recipe => target.recipe = None,
            _ if has_recipe => target.prepend(prerequisites),
            _ => target.append(prerequisites),
        }
    }

    /// The prerequisites of a static pattern rule for one stem.
    fn fill_in(&mut self, names: &PrerequisiteNames, stem: &[u8]) -> Vec<Prerequisite> {
        self.with_buffer(|this, name| {
            let fill = |(pattern, edge)| {
                name.clear();
                match Pattern::parse(pattern) {
                    parsed if parsed.has_stem() => parsed.fill(stem, name),
                    _ => name.extend_from_slice(pattern),
                }
                (!name.is_empty())
                    .then(|| Prerequisite { target: this.db.targets.enter(name), edge })
            };
            names.iter().filter_map(fill).collect()
        })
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
