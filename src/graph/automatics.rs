//! The values of `$@`, `$<` and the other automatic variables.

use std::rc::Rc;

use super::Graph;
use crate::db::{Content, Edge, Flavor, Origin, Target, TargetId};
use crate::eval::Automatics;
use crate::options::Switches;
use crate::text::path::archive_member;
use crate::text::{HashMap, VarName};

/// How a name is used by all the edges that lead to it.
struct Usage {
    is_order_only: bool,
    is_listed: bool,
}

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
        self.list_prerequisites(self.target(id), &mut values);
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
        let suffixes = self.target(list).prerequisites.iter().map(|it| self.target(it.target).name);
        let stem =
            suffixes.filter_map(|suffix| name.strip_suffix(suffix)).find(|it| !it.is_empty());
        self.target_mut(id).stem.insert(stem.unwrap_or_default())
    }

    fn uses_last_resort(&self, id: TargetId) -> bool {
        let last_resort = self.last_resort.and_then(|it| self.target(it).recipe.as_ref());
        last_resort.zip(self.target(id).recipe.as_ref()).is_some_and(|(a, b)| Rc::ptr_eq(a, b))
    }

    fn list_prerequisites(&self, target: &Target, values: &mut Automatics) {
        let visible = target.edges().filter(|it| !it.edge.contains(Edge::EXTRA));
        let edges = visible.map(|it| (self.target(it.target).name, it.edge));
        let mut usages = HashMap::default();
        usages.reserve(target.prerequisites.len());
        for (name, edge) in edges.clone() {
            let usage =
                usages.entry(name).or_insert(Usage { is_order_only: true, is_listed: false });
            if !edge.contains(Edge::ORDER_ONLY) {
                usage.is_order_only = false;
                if values.get(VarName::FIRST_PREREQUISITE).is_empty() {
                    values.add_word(VarName::FIRST_PREREQUISITE, name);
                }
                values.add_word(VarName::REPEATED_PREREQUISITES, listed_name(name));
            }
        }
        for (name, edge) in edges {
            let Some(usage) = usages.get_mut(name).filter(|usage| !usage.is_listed) else {
                continue;
            };
            usage.is_listed = true;
            if usage.is_order_only {
                values.add_word(VarName::ORDER_ONLY_PREREQUISITES, listed_name(name));
                continue;
            }
            values.add_word(VarName::PREREQUISITES, listed_name(name));
            if edge.contains(Edge::CHANGED) || self.always_make {
                values.add_word(VarName::NEWER_PREREQUISITES, listed_name(name));
            }
        }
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
