//! Gathering the facts about a target, asking for the verdict, and acting on it.

use super::finish::{Effect, finish};
use super::notes::Notes;
use super::visit::Visit;
use crate::context::Context;
use crate::db::{Modes, TargetFlags, TargetId};
use crate::error::{Outcome, Result};
use crate::events::Event;
use crate::options::Switches;
use crate::states::Marks;
use crate::verdict::{Facts, Input, Reason, Verdict};

/// A target that is out of date, and whose prerequisites have been made.
pub struct Task {
    pub target: TargetId,
    pub reason: Reason,
    /// For each of its prerequisites, whether that belongs in `$?`.
    pub newer: Vec<bool>,
    /// Only an optional makefile needs the target, so a failure is not reported and does not stop make.
    pub is_optional: bool,
}

/// Finishes a target that is up to date, and returns any other as a task.
pub(super) fn decide(
    visit: &Visit,
    is_optional: bool,
    notes: &mut Notes,
    cx: &mut Context,
) -> Result<Option<Task>> {
    let id = visit.target;
    gather_inputs(id, notes, cx)?;
    let comparison = cx.compare(id, (visit.age, visit.report.newest))?;
    let target = cx.target(id);
    let facts = Facts {
        age: visit.age,
        colons: target.colons(),
        is_phony: target.is(TargetFlags::PHONY),
        has_recipe: target.recipe.is_some(),
        always_make: cx.states.always_make,
        newest: comparison.as_ref().map_or(visit.report.newest, |it| it.newest),
        recalled: comparison.as_ref().map(|it| &it.recalled),
        inputs: &notes.inputs,
    };
    let verdict = facts.verdict();
    let event = Event::Verdict { target: id, depth: visit.depth, facts: &facts, verdict };
    cx.announce(event);
    let reason = match verdict {
        Verdict::Stale(reason) => reason,
        Verdict::Fresh(_) if is_touched_anyway(id, cx) => Reason::AlwaysMake,
        Verdict::Fresh(_) => {
            cx.record_as_fresh(comparison)?;
            return keep(id, cx).map(|()| None);
        }
    };
    if cx.target(id).name != cx.target(id).key() {
        cx.states[id].marks |= Marks::MADE_IN_PLACE;
    }
    let newer = facts.newer();
    cx.expect_job(comparison);
    Ok(Some(Task { target: id, reason, newer, is_optional }))
}

fn gather_inputs(id: TargetId, notes: &mut Notes, cx: &mut Context) -> Result {
    let changed = notes.take_changed(id);
    notes.inputs.clear();
    for index in 0..cx.target(id).prerequisites.len() {
        let listed = cx.target(id).prerequisites[index];
        if !listed.is_dropped() {
            notes.inputs.push(Input {
                target: listed.target,
                time: cx.find_file(listed.target)?.time,
                is_order_only: listed.is_order_only(),
                is_intermediate: cx.target(listed.target).is(TargetFlags::INTERMEDIATE),
                has_changed: changed.get(index) == Some(&true),
            });
        }
    }
    Ok(())
}

/// A finished target is judged again if another turns out to be the same file. GNU Make's `-t` then
/// touches the target, whatever the verdict.
fn is_touched_anyway(id: TargetId, cx: &Context) -> bool {
    let one_shell = cx.db().is(Modes::ONE_SHELL);
    cx.states[id].outcome() == Some(Outcome::Success)
        && cx.options().has(Switches::TOUCH)
        && cx.states.makefile_goal.is_none()
        && cx.target(id).recipe.as_ref().is_some_and(|it| !it.has_recursive_line(one_shell))
}

fn keep(id: TargetId, cx: &mut Context) -> Result {
    if !cx.target(id).is(TargetFlags::NOT_INTERMEDIATE) && !cx.db().is(Modes::NO_INTERMEDIATES) {
        cx.states[id].marks |= Marks::FOUND_FRESH;
    }
    cx.keep_found_name(id);
    finish(id, Outcome::Success, Effect::None, cx)
}
