//! Suffix rules such as `.c.o:`, which become pattern rules.

use std::rc::Rc;

use super::Graph;
use crate::db::{
    Conflict, Edge, Modes, PatternPrerequisites, PatternRule, Recipe, TargetFlags, TargetId,
};
use crate::text::{Pattern, keep, scan};

impl Graph {
    pub(super) fn convert_suffix_rules(&mut self) {
        let list = self.eval.db.suffix_list();
        let suffixes: Vec<_> = self.target(list).prerequisites.iter().map(|it| it.target).collect();
        let with_stem = |&id: &TargetId| keep(&[b"%", self.target(id).name].concat());
        let patterns: Vec<_> = suffixes.iter().map(with_stem).collect();
        let candidates = self.possible_suffix_rules(&patterns);
        for (&suffix, &source) in suffixes.iter().zip(&patterns) {
            // This rule makes nothing, but keeps match-anything rules away from such files.
            self.add_converted(source, None);
            if let Some(recipe) = self.target(suffix).recipe.clone() {
                self.target_mut(suffix).flags |= TargetFlags::SUFFIX_RULE;
                self.add_converted(b"%", Some((source, recipe)));
            }
            let rests = candidates
                .iter()
                .filter_map(|&id| Some((self.target(id).name.strip_prefix(&source[1..])?, id)));
            let rests: Vec<_> = rests.collect();
            for &product in
                patterns.iter().filter(|&&product| !rests.is_empty() && product != source)
            {
                let rule = rests.iter().find(|(rest, _)| scan::same(rest, &product[1..]));
                let Some(recipe) = rule.and_then(|&(_, id)| self.suffix_recipe(id)) else {
                    continue;
                };
                if product == b"%.a" {
                    self.add_converted(b"(%.o)", Some((source, recipe.clone())));
                }
                self.add_converted(product, Some((source, recipe)));
            }
        }
    }

    /// The targets with a recipe that begin as some suffix does.
    fn possible_suffix_rules(&self, patterns: &[&[u8]]) -> Vec<TargetId> {
        let mut initials: Vec<_> = patterns.iter().map(|pattern| pattern.get(1)).collect();
        initials.dedup();
        let targets = &self.eval.db.targets;
        let names = targets.names().iter().filter(|name| initials.contains(&name.first()));
        names
            .filter_map(|name| targets.find(name))
            .filter(|&id| targets[id].recipe.is_some())
            .collect()
    }

    fn suffix_recipe(&mut self, id: TargetId) -> Option<Rc<Recipe>> {
        let recipe = self.target(id).recipe.clone()?;
        if self.target(id).has_prerequisites() {
            // For POSIX it is then an ordinary rule.
            if self.eval.db.is(Modes::POSIX) {
                return None;
            }
            let message = "warning: ignoring prerequisites on suffix rule definition";
            self.eval.console.warn_at(recipe.location, message);
        }
        self.target_mut(id).flags |= TargetFlags::SUFFIX_RULE;
        Some(recipe)
    }

    fn add_converted(&mut self, target: &'static [u8], from: Option<(&'static [u8], Rc<Recipe>)>) {
        let (source, recipe) = from.unzip();
        let source = source.map(|source| (Pattern::verbatim(source), Edge::empty()));
        let rule = PatternRule {
            targets: vec![Pattern::verbatim(target)],
            prerequisites: PatternPrerequisites::Listed(source.into_iter().collect()),
            location: recipe.as_ref().and_then(|recipe| recipe.location),
            recipe,
            is_terminal: false,
        };
        self.eval.db.rules.add(rule, Conflict::OldWins);
    }
}
