//! Suffix rules such as `.c.o:`, which become pattern rules.

use std::rc::Rc;

use super::Graph;
use crate::db::{
    Conflict, Edge, Modes, PatternPrerequisites, PatternRule, Recipe, TargetFlags, TargetId,
};
use crate::text::{Pattern, keep};

impl Graph {
    pub(super) fn convert_suffix_rules(&mut self) {
        let list = self.eval.db.suffix_list();
        let suffixes: Vec<_> = self.target(list).prerequisites.iter().map(|it| it.target).collect();
        let with_stem = |&id: &TargetId| keep(&[b"%", self.target(id).name].concat());
        let patterns: Vec<_> = suffixes.iter().map(with_stem).collect();
        let mut name = Vec::new();
        for (&suffix, &source) in suffixes.iter().zip(&patterns) {
            // This rule makes nothing, but keeps match-anything rules away from such files.
            self.add_converted(source, None);
            if let Some(recipe) = self.target(suffix).recipe.clone() {
                self.target_mut(suffix).flags |= TargetFlags::SUFFIX_RULE;
                self.add_converted(b"%", Some((source, recipe)));
            }
            for &product in patterns.iter().filter(|&&product| product != source) {
                name.clear();
                name.extend_from_slice(&source[1..]);
                name.extend_from_slice(&product[1..]);
                let Some(recipe) = self.suffix_recipe(&name) else { continue };
                if product == b"%.a" {
                    self.add_converted(b"(%.o)", Some((source, recipe.clone())));
                }
                self.add_converted(product, Some((source, recipe)));
            }
        }
    }

    fn suffix_recipe(&mut self, name: &[u8]) -> Option<Rc<Recipe>> {
        let id = self.eval.db.targets.find(name)?;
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
