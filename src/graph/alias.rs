//! A target that turns out to have another name, which may be that of a second target.

use std::rc::Rc;

use crate::console::Console;
use crate::db::{Database, Deferred, Target, TargetFlags, TargetId};
use crate::error::{Outcome, Problem, Result};
use crate::states::{Marks, Progress, States};
use crate::text::show;

/// Files a target under the name by which it was found. Recipes go on seeing the name that was
/// asked for until `keep_found_name`, since a target that is remade is remade under that.
pub fn file_under(
    path: &[u8],
    id: TargetId,
    db: &mut Database,
    states: &mut States,
    console: &mut Console,
) -> Result {
    db.targets[id].flags -= TargetFlags::BUILT_IN;
    let asked_as = db.targets[id].key();
    let Some(holder) = (asked_as != path).then(|| db.targets.refile(id, path)).flatten() else {
        return Ok(());
    };
    let (asked, found) = (&db.targets[id], &db.targets[holder]);
    warn_of_two_recipes(asked, found, console);
    if let Some((from_kind, to_kind)) = colons(asked).zip(colons(found)).filter(|it| it.0 != it.1) {
        let (from, to) = (asked_as.into(), found.key().into());
        return Err(Problem::RenameAcrossColons { from, from_kind, to, to_kind }.into());
    }
    let gains_double_colon = asked.first_rule.is_some() && found.first_rule.is_none();
    pass_on_rules(id, holder, db);
    pass_on_state(id, holder, states);
    if gains_double_colon && !states[id].is_done() {
        states[holder].marks |= Marks::BORROWS_RULE;
        states.enter_along_with(holder, id);
        if states[holder].is_done() {
            states[holder].progress = Progress::NotStarted;
        }
    }
    db.targets[id].extras_mut().merged_into = Some(holder);
    Ok(())
}

/// From now on, recipes see the name by which a target was found.
#[inline]
pub fn keep_found_name(id: TargetId, db: &mut Database) {
    if db.targets[id].name != db.targets[id].key() {
        db.targets.for_each_rule(id, |rule| rule.name = rule.key());
    }
}

fn colons(target: &Target) -> Option<&'static str> {
    match target.first_rule {
        Some(_) => Some("double"),
        None => target.is(TargetFlags::HAS_RULE).then_some("single"),
    }
}

fn warn_of_two_recipes(asked: &Target, found: &Target, console: &mut Console) {
    let recipes = asked.recipe.as_ref().zip(found.recipe.as_ref());
    let Some((lost, kept)) = recipes.filter(|(lost, kept)| !Rc::ptr_eq(lost, kept)) else { return };
    let (old, new) = (show(asked.name), show(asked.key()));
    let source = match (lost.location, kept.location) {
        (_, None) => format!("Recipe for file '{old}' was found by implicit rule search,"),
        (Some(location), _) => format!("Recipe was specified for file '{old}' at {location},"),
        (None, _) => format!("Recipe was specified for file '{old}' at (null):0,"),
    };
    let identity = format!("but '{old}' is now considered the same file as '{new}'.");
    let result = format!("Recipe for '{old}' will be ignored in favor of the one for '{new}'.");
    for line in [source, identity, result] {
        console.warn_at(lost.reached_location(), line);
    }
}

/// The heir keeps what it has, and gains what it lacks.
fn pass_on_rules(from: TargetId, heir: TargetId, db: &mut Database) {
    /// These describe a rule as it was written for one name, or are worked out afresh.
    const NOT_PASSED_ON: TargetFlags = TargetFlags::INTERMEDIATE
        .union(TargetFlags::LOW_RESOLUTION)
        .union(TargetFlags::SILENT)
        .union(TargetFlags::IGNORE_ERRORS)
        .union(TargetFlags::SUFFIX_RULE)
        .union(TargetFlags::PATTERN_VARIABLES_APPLIED);
    let giver = &db.targets[from];
    let (flags, recipe, scope) = (giver.flags - NOT_PASSED_ON, giver.recipe.clone(), giver.scope);
    let (prerequisites, deferred) = (giver.prerequisites.clone(), giver.deferred().to_vec());
    let automatics = giver.extras.as_ref().and_then(|extras| extras.automatic_scope);
    let (order, is_double_colon) = (giver.visit_order().to_vec(), giver.first_rule.is_some());

    let target = &mut db.targets[heir];
    if is_double_colon && colons(target).is_none() {
        // Only the first of the `::` rules comes along.
        target.first_rule = Some(heir);
    }
    target.flags = (target.flags | flags) - TargetFlags::BUILT_IN;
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
    if let Some(scope) = scope {
        let own = *target.scope.get_or_insert_with(|| db.variables.new_scope());
        db.variables.add_missing(own, scope);
    }
    if let Some(scope) = automatics {
        let own = &mut target.extras_mut().automatic_scope;
        let own = *own.get_or_insert_with(|| db.variables.new_scope());
        db.variables.add_missing(own, scope);
    }
}

fn pass_on_state(from: TargetId, heir: TargetId, states: &mut States) {
    let giver = states[from];
    let state = &mut states[heir];
    state.marks |= giver.marks - Marks::TRIED_QUIETLY;
    state.time = state.time.max(giver.time);
    if giver.is_done() && state.progress == Progress::NotStarted {
        state.progress = Progress::Done(Outcome::Success);
        state.marks |= Marks::DONE_BY_ALIAS;
    }
}
