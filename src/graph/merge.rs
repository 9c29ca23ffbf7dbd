//! Merging a target into another, the heir, once `vpath` has shown that they are the same file.
//! The heir keeps what it has and gains what it lacks, as `docs/contributors/how-make-decides.md` lists it.

use std::rc::Rc;

use super::dates::Files;
use crate::console::Console;
use crate::db::{Colons, Database, Deferred, Target, TargetFlags, TargetId};
use crate::error::{Outcome, Problem, Result};
use crate::eval::Evaluator;
use crate::states::{Marks, Progress, States};
use crate::text::show;

/// `asked_as` is the name that `id` had until now.
pub(super) fn merge(id: TargetId, asked_as: &[u8], heir: TargetId, files: &mut Files) -> Result {
    let Files { eval, states, .. } = files;
    let (asked, found) = (&eval.db.targets[id], &eval.db.targets[heir]);
    warn_of_two_recipes(asked, found, &mut eval.console);
    if let Some((from, to)) = asked.colons().zip(found.colons()).filter(|it| it.0 != it.1) {
        let [from_kind, to_kind] =
            [from, to].map(|it| if it == Colons::Single { "single" } else { "double" });
        let (from, to) = (asked_as.into(), found.key().into());
        return Err(Problem::RenameAcrossColons { from, from_kind, to, to_kind }.into());
    }
    if asked.first_rule.is_some() && found.first_rule.is_none() {
        eval.db.targets[heir].first_rule = Some(heir);
        lend_double_colon_rule(id, heir, states);
    }
    pass_on_rule(id, heir, &mut eval.db);
    pass_on_variables(id, heir, eval);
    pass_on_progress(id, heir, states);
    eval.db.targets[id].extras_mut().merged_into = Some(heir);
    Ok(())
}

fn warn_of_two_recipes(asked: &Target, found: &Target, console: &mut Console) {
    let recipes = asked.recipe.as_ref().zip(found.recipe.as_ref());
    let Some((lost, kept)) = recipes.filter(|(lost, kept)| !Rc::ptr_eq(lost, kept)) else { return };
    let (old, new) = (show(asked.name), show(asked.key()));
    let source = match kept.location.and(lost.location) {
        Some(location) => format!("Recipe was specified for file '{old}' at {location},"),
        None => format!("Recipe for file '{old}' was found by implicit rule search,"),
    };
    let identity = format!("but '{old}' is now considered the same file as '{new}'.");
    let result = format!("Recipe for '{old}' will be ignored in favor of the one for '{new}'.");
    for line in [source, identity, result] {
        console.warn_at(lost.reached_location(), line);
    }
}

/// If the merged target's `::` rule has yet to run, it runs as the heir's rule, even if the heir was done.
fn lend_double_colon_rule(id: TargetId, heir: TargetId, states: &mut States) {
    if !states[id].is_done() {
        states[heir].marks |= Marks::BORROWS_RULE;
        states.enter_along_with(heir, id);
        if states[heir].is_done() {
            states[heir].progress = Progress::NotStarted;
        }
    }
}

fn pass_on_rule(id: TargetId, heir: TargetId, db: &mut Database) {
    use TargetFlags as T;
    const HOW_IT_IS_NAMED: T = T::HAS_RULE.union(T::EXPLICIT).union(T::GOAL);
    const HOW_IT_IS_KEPT: T = T::PRECIOUS.union(T::SECONDARY).union(T::NOT_INTERMEDIATE);
    const HOW_IT_IS_MADE: T = T::PHONY.union(T::LOADED);
    const FOR_EXTRAS: T = T::NO_TRACKING.union(T::NO_CACHING).union(T::VOUCHED).union(T::LOCAL);
    let giver = &db.targets[id];
    let flags = giver.flags & (HOW_IT_IS_NAMED | HOW_IT_IS_KEPT | HOW_IT_IS_MADE | FOR_EXTRAS);
    let (recipe, prerequisites) = (giver.recipe.clone(), giver.prerequisites.clone());
    let (deferred, order) = (giver.deferred().to_vec(), giver.visit_order().to_vec());

    let target = &mut db.targets[heir];
    target.flags = (target.flags | flags) - T::BUILT_IN;
    target.recipe = target.recipe.take().or(recipe);
    let own = target.prerequisites.len();
    target.append(&prerequisites);
    if !deferred.is_empty() || !order.is_empty() {
        let extras = target.extras_mut();
        let behind_own = |it: Deferred| Deferred { position: it.position + own, ..it };
        extras.deferred.extend(deferred.into_iter().map(behind_own));
        extras.visit_order.extend(extras.visit_order.len() as u32..own as u32);
        extras.visit_order.extend(order.iter().map(|position| position + own as u32));
    }
}

fn pass_on_variables(id: TargetId, heir: TargetId, eval: &mut Evaluator) {
    let Database { targets, variables, .. } = &mut eval.db;
    let mut pass_on = |from, to: &mut Option<_>| {
        let own = *to.get_or_insert_with(|| variables.new_scope());
        variables.add_missing(own, from);
    };
    if let Some(scope) = targets[id].scope {
        pass_on(scope, &mut targets[heir].scope);
        eval.lineage.forget_donors();
    }
    if let Some(scope) = targets[id].extras_mut().automatic_scope {
        pass_on(scope, &mut targets[heir].extras_mut().automatic_scope);
    }
}

/// The heir keeps its own time.
fn pass_on_progress(id: TargetId, heir: TargetId, states: &mut States) {
    let giver = states[id];
    let state = &mut states[heir];
    state.marks |= giver.marks & (Marks::SEARCHED | Marks::FOUND_FRESH);
    if giver.is_done() && state.progress == Progress::NotStarted {
        state.progress = Progress::Done(Outcome::Success);
        state.marks |= Marks::DONE_BY_MERGE;
    }
}
