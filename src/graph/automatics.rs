//! The values of `$@`, `$<` and the other automatic variables.

use std::rc::Rc;

use super::Graph;
use crate::db::{Content, Edge, Flavor, Origin, Prerequisite, Target, TargetFlags, TargetId};
use crate::eval::Automatics;
use crate::options::Switches;
use crate::text::path::archive_member;
use crate::text::{HashMap, VarName};

/// Lists name only the member of `archive(member)`.
fn listed_name(name: &[u8]) -> &[u8] {
    archive_member(name).map_or(name, |(_, member)| member)
}

impl Graph {
    /// The automatic variables of a target. `stem` stands in for its own while rules are tried.
    pub fn automatics(&mut self, id: TargetId, stem: Option<&[u8]>) -> Automatics {
        let mut values = Automatics::default();
        let name = self.target(id).name;
        let (file, member) = archive_member(name).unwrap_or((name, &[]));
        values.add_word(VarName::TARGET, file);
        values.add_word(VarName::MEMBER, member);
        values.add_word(VarName::STEM, stem.unwrap_or_else(|| self.own_stem(id)));
        for index in self.list_prerequisites(self.target(id), &mut values) {
            self.target_mut(id).prerequisites[index].edge -= Edge::ORDER_ONLY;
        }
        if self.uses_last_resort(id) {
            *values.get_mut(VarName::FIRST_PREREQUISITE) = file.to_vec();
        }
        if self.eval.options.has(Switches::PRINT_DATABASE) {
            self.keep_automatics(id, &values);
        }
        values
    }

    /// Without a pattern, the stem is the name less a known suffix.
    fn own_stem(&mut self, id: TargetId) -> &'static [u8] {
        if let Some(stem) = self.target(id).stem {
            return stem;
        }
        let (list, name) = (self.eval.db.suffix_list(), listed_name(self.target(id).name));
        // This much use shows in `-p`.
        self.target_mut(list).flags -= TargetFlags::BUILT_IN;
        let suffixes = self.target(list).prerequisites.iter().map(|it| self.target(it.target).name);
        let stem =
            suffixes.filter_map(|suffix| name.strip_suffix(suffix)).find(|it| !it.is_empty());
        self.target_mut(id).stem.insert(stem.unwrap_or_default())
    }

    fn uses_last_resort(&self, id: TargetId) -> bool {
        let last_resort = self.last_resort.and_then(|it| self.target(it).recipe.as_ref());
        last_resort.zip(self.target(id).recipe.as_ref()).is_some_and(|(a, b)| Rc::ptr_eq(a, b))
    }

    /// Returns the order-only edges that count as ordinary from now on, since their name is both.
    fn list_prerequisites(&self, target: &Target, values: &mut Automatics) -> Vec<usize> {
        let numbered = target.prerequisites.iter().enumerate();
        let visible = numbered.filter(|(_, it)| !it.edge.intersects(Edge::EXTRA | Edge::DROPPED));
        let mut positions = HashMap::default();
        positions.reserve(target.prerequisites.len());
        let (mut distinct, mut promoted) =
            (Vec::with_capacity(target.prerequisites.len()), Vec::new());
        for (index, &Prerequisite { target, edge }) in visible {
            let name = self.target(target).name;
            if !edge.contains(Edge::ORDER_ONLY) {
                if values.get(VarName::FIRST_PREREQUISITE).is_empty() {
                    values.add_word(VarName::FIRST_PREREQUISITE, name);
                }
                values.add_word(VarName::REPEATED_PREREQUISITES, listed_name(name));
            }
            let position = *positions.entry(name).or_insert_with(|| {
                distinct.push((index, name, edge));
                distinct.len() - 1
            });
            let (first_index, _, first_edge) = &mut distinct[position];
            if (*first_edge ^ edge).contains(Edge::ORDER_ONLY) {
                *first_edge -= Edge::ORDER_ONLY;
                promoted.extend([*first_index, index]);
            }
        }
        for (_, name, edge) in distinct {
            if edge.contains(Edge::ORDER_ONLY) {
                values.add_word(VarName::ORDER_ONLY_PREREQUISITES, listed_name(name));
                continue;
            }
            values.add_word(VarName::PREREQUISITES, listed_name(name));
            if edge.contains(Edge::CHANGED) || self.always_make {
                values.add_word(VarName::NEWER_PREREQUISITES, listed_name(name));
            }
        }
        promoted
    }

    fn keep_automatics(&mut self, id: TargetId, values: &Automatics) {
        let db = &mut self.eval.db;
        let scope = &mut db.targets[id].extras_mut().automatic_scope;
        let scope = *scope.get_or_insert_with(|| db.variables.new_scope());
        for (name, value) in values.iter() {
            let (flavor, origin) = (Flavor::Simple, Origin::Automatic);
            db.variables.define(
                Some(scope),
                name,
                Content { value, flavor, origin, location: None },
            );
        }
    }
}
