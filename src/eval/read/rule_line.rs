//! A line that may be a rule. What it is shows only as it is expanded.

use std::borrow::Cow;

use super::open_rule::{Colons, Header, Prerequisites};
use super::reader::Reader;
use crate::error::{Problem, Result};
use crate::eval::file_names::NameRules;
use crate::syntax::assignment::{Assignment, Definition, Modifiers};
use crate::syntax::lines::join;
use crate::syntax::rule::{PlainRule, next_piece, split_recipe};
use crate::text::path::strip_dot_slash;
use crate::text::quoting::{find_unquoted, unquote_to};
use crate::text::{NameList, Pattern, is_space, trim, trim_start, words};

/// A line that has been expanded up to its colon.
struct Unfolding<'l> {
    expanded: Vec<u8>,
    /// What has not been expanded yet.
    rest: &'l [u8],
    /// What follows the `;`.
    recipe: Option<Cow<'l, [u8]>>,
}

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
            prerequisites: Prerequisites::Plain(rule.prerequisites),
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
        let mut line = Unfolding { expanded: Vec::new(), rest: &text, recipe };
        let Some(colon) = self.expand_to_colon(&mut line)? else {
            let is_empty = trim_start(&line.expanded).is_empty();
            return if is_empty { Ok(()) } else { self.fail(self.missing_separator(raw)) };
        };

        let (targets, after) = (&line.expanded[..colon], &line.expanded[colon + 1..]);
        let group = targets.strip_suffix(b"&");
        let is_group = group.is_some();
        self.eval.file_names(
            group.unwrap_or(targets),
            NameRules::empty(),
            &mut self.rule.targets,
        )?;
        if self.rule.targets.is_empty() {
            return self.rule_without_targets();
        }
        let (colons, after) = match after.strip_prefix(b":") {
            Some(after) => (Colons::Double, after),
            None => (Colons::Single, after),
        };
        let whole = if after.is_empty() {
            Cow::from(line.rest)
        } else {
            [after, line.rest].concat().into()
        };
        if let Some((modifiers, Definition::Assign(assignment))) = Definition::parse(&whole) {
            return self.assign_for_targets(modifiers, assignment, written_recipe);
        }

        line.expanded.drain(..line.expanded.len() - after.len());
        self.expand_rest(&mut line)?;
        let (target_pattern, prerequisites) = self.split_target_pattern(&line.expanded)?;
        let prerequisites = Prerequisites::Expanded(trim(prerequisites).to_vec());
        let location = self.here();
        self.open_rule(Header { location, colons, is_group, target_pattern, prerequisites });
        if let Some(recipe) = line.recipe {
            self.rule.add_recipe_line(&recipe, location);
        }
        Ok(())
    }

    fn rule_without_targets(&mut self) -> Result {
        self.rule.ignore_recipe();
        Ok(())
    }

    /// Expands piece by piece until there is a colon, and returns where that is.
    fn expand_to_colon(&mut self, line: &mut Unfolding) -> Result<Option<usize>> {
        let mut is_first = true;
        while let Some((piece, rest)) = next_piece(line.rest) {
            if !std::mem::take(&mut is_first) {
                line.expanded.push(b' ');
            }
            let start = line.expanded.len();
            self.eval.expand_into(piece, &mut line.expanded)?;
            line.rest = rest;
            if line.recipe.is_none()
                && let Some(mut recipe) = cut_recipe(&mut line.expanded, start)
            {
                self.eval.expand_into(std::mem::take(&mut line.rest), &mut recipe)?;
                line.recipe = Some(recipe.into());
            }
            if let Some(colon) = unquote_to(&mut line.expanded, start, b':') {
                return Ok(Some(colon));
            }
        }
        Ok(None)
    }

    fn expand_rest(&mut self, line: &mut Unfolding) -> Result {
        if line.rest.is_empty() {
            return Ok(());
        }
        let mut rest = line.rest.to_vec();
        unquote_to(&mut rest, 0, b'=');
        self.eval.expand_into(&rest, &mut line.expanded)?;
        if line.recipe.is_none() {
            line.recipe = cut_recipe(&mut line.expanded, 0).map(Cow::Owned);
        }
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
            self.eval.file_names_until(text, Some(b':'), NameRules::NO_WILDCARDS, &mut names)?;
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

/// Cuts off what follows a `;` that an expansion has produced.
fn cut_recipe(expanded: &mut Vec<u8>, from: usize) -> Option<Vec<u8>> {
    let semicolon = unquote_to(expanded, from, b';')?;
    let recipe = expanded.split_off(semicolon + 1);
    expanded.pop();
    Some(recipe)
}
