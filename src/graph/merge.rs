//! A target that turns out to have another name, which may be that of a second target.

use std::rc::Rc;

use super::Graph;
use crate::db::{Outcome, Progress, Target, TargetFlags, TargetId};
use crate::error::{Problem, Result};
use crate::text::show;

impl Graph {
    /// Files a target under the name it was found by. Recipes keep seeing the old name until
    /// `adopt_found_name`, since a target that must be remade is remade where it was asked for.
    pub(super) fn refile(&mut self, id: TargetId, name: &[u8]) -> Result {
        self.target_mut(id).flags -= TargetFlags::BUILT_IN;
        if self.target(id).key() == name {
            return Ok(());
        }
        let old_key = self.target(id).key();
        match self.eval.db.targets.refile(id, name) {
            Some(holder) => self.merge(id, holder, old_key),
            None => Ok(()),
        }
    }

    pub(super) fn adopt_found_name(&mut self, id: TargetId) {
        self.eval.db.targets.for_each_rule(id, |rule| rule.name = rule.key());
    }

    fn merge(&mut self, from: TargetId, into: TargetId, old_key: &[u8]) -> Result {
        const INHERITED: TargetFlags = TargetFlags::PRECIOUS
            .union(TargetFlags::LOADED)
            .union(TargetFlags::IMPLICIT_SEARCH_DONE)
            .union(TargetFlags::ON_PATH)
            .union(TargetFlags::HAS_RULE)
            .union(TargetFlags::GOAL)
            .union(TargetFlags::PHONY)
            .union(TargetFlags::EXPLICIT)
            .union(TargetFlags::SECONDARY)
            .union(TargetFlags::NOT_INTERMEDIATE)
            .union(TargetFlags::IGNORES_SEARCH_PATH);
        self.merge_recipes(from, into);
        self.merge_double_colons(from, into, old_key)?;
        self.merge_variables(from, into);
        let source = self.target_mut(from);
        source.extras_mut().merged_into = Some(into);
        let (flags, mtime, is_done) = (source.flags & INHERITED, source.mtime, source.is_done());
        let (prerequisites, deferred) = (source.prerequisites.clone(), source.deferred().to_vec());

        let order = source.extras_mut().visit_order.clone();

        let target = self.target_mut(into);
        if !order.is_empty() {
            let (own, merged) =
                (target.prerequisites.len() as u32, &mut target.extras_mut().visit_order);
            merged.extend(merged.len() as u32..own);
            merged.extend(order.iter().map(|position| position + own));
        }
        for mut deferred in deferred {
            deferred.position += target.prerequisites.len();
            target.extras_mut().deferred.push(deferred);
        }
        target.append(&prerequisites);
        target.flags = (target.flags | flags) - TargetFlags::BUILT_IN;
        target.mtime = target.mtime.max(mtime);
        if is_done && target.progress == Progress::NotStarted {
            target.progress = Progress::Done(Outcome::Success);
        }
        Ok(())
    }

    fn merge_recipes(&mut self, from: TargetId, into: TargetId) {
        let Some(recipe) = self.target(from).recipe.clone() else { return };
        let kept = self.target_mut(into).recipe.get_or_insert_with(|| recipe.clone());
        if Rc::ptr_eq(kept, &recipe) {
            return;
        }
        let is_kept_written = kept.location.is_some();
        let (old, new) = (show(self.target(from).name), show(self.target(from).key()));
        let source = match recipe.location.filter(|_| is_kept_written) {
            Some(location) => format!("Recipe was specified for file '{old}' at {location},"),
            None => format!("Recipe for file '{old}' was found by implicit rule search,"),
        };
        let identity = format!("but '{old}' is now considered the same file as '{new}'.");
        let result = format!("Recipe for '{old}' will be ignored in favor of the one for '{new}'.");
        for line in [source, identity, result] {
            self.eval.console.warn_at(recipe.location, line);
        }
    }

    fn merge_double_colons(&mut self, from: TargetId, into: TargetId, old_key: &[u8]) -> Result {
        let colons = |target: &Target| match target.first_rule {
            Some(_) => Some("double"),
            None => target.is(TargetFlags::HAS_RULE).then_some("single"),
        };
        let (source, target) = (self.target(from), self.target(into));
        match (colons(source), colons(target)) {
            (Some(from_kind), Some(to_kind)) if from_kind != to_kind => {
                let (from, to) = (old_key.into(), target.key().into());
                Err(Problem::RenameAcrossColons { from, from_kind, to, to_kind }.into())
            }
            (_, None) if source.first_rule.is_some() => {
                // As in GNU Make, only the first of its rules comes along.
                self.target_mut(into).first_rule = Some(into);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn merge_variables(&mut self, from: TargetId, into: TargetId) {
        let Some(source) = self.target(from).scope else { return };
        let scope = *self.target_mut(into).scope.get_or_insert(source);
        self.eval.db.variables.add_missing(scope, source);
        self.eval.db.targets.note_new_variables();
    }
}
