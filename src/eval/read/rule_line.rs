//! A line that is neither a directive nor a global assignment. It may be a rule, an assignment for
//! targets, or text that expands to nothing.

use std::borrow::Cow;

use super::open_rule::{Header, RuleState};
use super::reader::Reader;
use super::rule_text::RuleText;
use crate::db::Colons;
use crate::error::{Problem, Result};
use crate::eval::file_names::NameUse;
use crate::syntax::assignment::{Assignment, Definition, Modifiers};
use crate::syntax::lines::join;
use crate::syntax::rule::{PlainRule, is_plain, next_piece, split_recipe};
use crate::text::path::strip_dot_slash;
use crate::text::quoting::{find_unquoted, unquote_to};
use crate::text::{NameList, Pattern, is_space, trim, trim_start, words};

impl<'t> Reader<'_, 't> {
    #[inline]
    pub(super) fn plain_rule(&mut self, rule: PlainRule<'t>) -> Result {
        self.close_rule()?;
        words(rule.targets).for_each(|name| self.rule.targets.push(strip_dot_slash(name)));
        self.open_rule(Header {
            location: self.here(),
            colons: Colons::Single,
            is_group: false,
            target_pattern: None,
            prerequisites: rule.prerequisites.into(),
            is_plain: true,
        });
        Ok(())
    }

    pub(super) fn rule_line(&mut self, raw: &[u8]) -> Result {
        let (text, written_recipe) = split_recipe(raw);
        let text = join(&text, self.dialect());
        match next_piece(&text) {
            None if written_recipe.is_some() => return self.fail(Problem::RecipeWithoutRule),
            Some((b":" | b"::" | b"&:" | b"&::", _)) => return self.rule_without_targets(),
            _ => {}
        }
        let recipe = written_recipe.map(Cow::Borrowed);
        let mut line = RuleText { expanded: Vec::new(), unexpanded: &text, recipe };
        let (mut targets, colons) = match line.take_left_side(self.eval)? {
            Some(left_side) => left_side,
            // The line expands to nothing, like one that only calls `$(eval)`.
            None if trim_start(&line.expanded).is_empty() => return Ok(()),
            None => return self.fail(self.missing_separator(raw)),
        };
        let is_group = targets.pop_if(|last| *last == b'&').is_some();
        self.eval.file_names(&targets, NameUse::Rule, &mut self.rule.targets)?;
        if self.rule.targets.is_empty() {
            return self.rule_without_targets();
        }
        if let Some((modifiers, Definition::Assign(assignment))) = Definition::parse(&line.rest()) {
            return self.assign_for_targets(modifiers, assignment, written_recipe);
        }
        self.general_rule(line, colons, is_group)
    }

    fn general_rule(&mut self, mut line: RuleText, colons: Colons, is_group: bool) -> Result {
        let location = self.here();
        line.expand_rest(self.eval)?;
        let (target_pattern, text) = self.split_target_pattern(&line.expanded)?;
        let prerequisites = Cow::from(unquote_colons(trim(text)));
        let is_plain = is_plain(&prerequisites);
        self.open_rule(Header {
            location,
            colons,
            is_group,
            target_pattern,
            prerequisites,
            is_plain,
        });
        if let Some(recipe) = line.recipe {
            self.rule.add_recipe_line(&recipe, location);
        }
        Ok(())
    }

    fn rule_without_targets(&mut self) -> Result {
        self.rule.state = RuleState::WithoutTargets;
        Ok(())
    }

    fn missing_separator(&self, raw: &[u8]) -> Problem {
        let text = trim_start(raw);
        let after_ifeq = text.strip_prefix(b"ifeq").or_else(|| text.strip_prefix(b"ifneq"));
        if self.eval.db.recipe_prefix() == b'\t' && raw.starts_with(b"        ") {
            Problem::SpacesForTab
        } else if after_ifeq.is_some_and(|rest| !rest.first().is_some_and(|&byte| is_space(byte))) {
            Problem::NoSpaceAfterIfeq
        } else {
            Problem::MissingSeparator
        }
    }

    fn assign_for_targets(
        &mut self,
        modifiers: Modifiers,
        assignment: Assignment,
        after_semicolon: Option<&[u8]>,
    ) -> Result {
        // In an assignment, a semicolon is part of the value.
        let value = match after_semicolon {
            Some(rest) => [assignment.value, b";", &join(rest, self.dialect())].concat().into(),
            None => Cow::from(assignment.value),
        };
        let (assignment, location) = (Assignment { value: &value, ..assignment }, self.here());
        for target in self.rule.targets.iter() {
            self.eval.assign_for(target, modifiers, assignment, location)?;
        }
        self.rule.targets.clear();
        Ok(())
    }

    /// Takes the `%.o :` of a static pattern rule off the prerequisites.
    fn split_target_pattern<'p>(
        &mut self,
        text: &'p [u8],
    ) -> Result<(Option<Pattern<'static>>, &'p [u8])> {
        if find_unquoted(text, b':').is_none() {
            return Ok((None, text));
        }
        let mut names = NameList::default();
        let rest =
            self.eval.file_names_until(text, Some(b':'), NameUse::TargetPattern, &mut names)?;
        let Some(pattern) = names.iter().next().map(Pattern::parse) else {
            return self.fail(Problem::MissingTargetPattern);
        };
        if names.len() > 1 {
            return self.fail(Problem::MultipleTargetPatterns);
        }
        if !pattern.has_stem() {
            return self.fail(Problem::TargetPatternWithoutStem);
        }
        Ok((Some(pattern.keep()), rest.unwrap_or_default()))
    }
}

/// Turns each `\:` into `:`. The rule's own colons have been found, so the quoting has done its job.
fn unquote_colons(text: &[u8]) -> Vec<u8> {
    let (mut text, mut from) = (text.to_vec(), 0);
    while let Some(colon) = unquote_to(&mut text, from, b':') {
        from = colon + 1;
    }
    text
}
