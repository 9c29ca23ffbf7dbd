//! Suffix rules such as `.c.o:`, which become pattern rules.

use std::rc::Rc;

use super::Graph;
use crate::db::{
    Conflict, Edge, Modes, PatternPrerequisites, PatternRule, Prerequisite, Recipe, TargetFlags,
    TargetId,
};
use crate::text::{Pattern, keep};

/// A target whose name is two suffixes.
#[derive(Clone, Copy)]
struct Pair {
    source: TargetId,
    product: TargetId,
    rule: TargetId,
}

impl Graph {
    pub(super) fn convert_suffix_rules(&mut self) {
        let list = self.eval.db.suffix_list();
        let with_pattern =
            |it: &Prerequisite| (it.target, keep(&[b"%", self.target(it.target).name].concat()));
        let suffixes: Vec<_> = self.target(list).prerequisites.iter().map(with_pattern).collect();
        let pairs = self.possible_pairs(list);
        for &(suffix, source) in &suffixes {
            // This rule makes nothing, but keeps match-anything rules away from such files.
            self.add_converted(source, None);
            if let Some(recipe) = self.target(suffix).recipe.clone() {
                self.target_mut(suffix).flags |= TargetFlags::SUFFIX_RULE;
                self.add_converted(b"%", Some((source, recipe)));
            }
            let own = &pairs[pairs.partition_point(|it| it.source < suffix)..];
            let own = &own[..own.partition_point(|it| it.source == suffix)];
            for &(other, product) in suffixes.iter().filter(|_| !own.is_empty()) {
                let pair = own.iter().find(|it| it.product == other && other != suffix);
                let Some(recipe) = pair.and_then(|it| self.suffix_recipe(it.rule)) else {
                    continue;
                };
                if product == b"%.a" {
                    self.add_converted(b"(%.o)", Some((source, recipe.clone())));
                }
                self.add_converted(product, Some((source, recipe)));
            }
        }
    }

    /// The targets with a recipe that can be cut into the names of two targets, by the first.
    fn possible_pairs(&self, list: TargetId) -> Vec<Pair> {
        let targets = &self.eval.db.targets;
        let mut is_initial = [false; 256];
        for suffix in &targets[list].prerequisites {
            targets[suffix.target].name.first().inspect(|&&it| is_initial[usize::from(it)] = true);
        }
        let begins_suffix =
            |name: &[u8]| name.first().is_some_and(|&it| is_initial[usize::from(it)]);
        let named = |name| targets.find(name).filter(|&id| targets[id].name.len() == name.len());
        let mut pairs = Vec::new();
        for &name in targets.names().iter().filter(|name| begins_suffix(name)) {
            let Some(rule) = named(name).filter(|&id| targets[id].recipe.is_some()) else {
                continue;
            };
            let cuts = (1..name.len()).map(|at| name.split_at(at)).filter(|it| begins_suffix(it.1));
            pairs.extend(cuts.filter_map(|(source, product)| {
                Some(Pair { source: named(source)?, product: named(product)?, rule })
            }));
        }
        pairs.sort_unstable_by_key(|pair| pair.source);
        pairs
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
            targets: [Pattern::verbatim(target)].into(),
            prerequisites: PatternPrerequisites::Listed(source.into_iter().collect()),
            location: recipe.as_ref().and_then(|recipe| recipe.location),
            recipe,
            is_terminal: false,
        };
        self.eval.db.rules.add(rule, Conflict::OldWins);
    }
}
