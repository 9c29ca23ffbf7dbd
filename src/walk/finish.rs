//! What follows once a target has been dealt with. This is section 5 of `docs/contributors/how-make-decides.md`.

use crate::context::Context;
use crate::db::{TargetFlags, TargetId};
use crate::error::{Outcome, Result};
use crate::fs::Mtime;
use crate::states::{Marks, Progress};
use crate::text::show;

/// What was done to a target's file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    None,
    /// The recipe ran, to the end or to the line that failed.
    Ran,
    /// `-n`, `-q` or `-t` went through the recipe without running it all.
    Pretended,
    /// `-t` touched the file without looking at the recipe.
    Touched,
}

/// To be called as each command starts. A job for a target is also one for its peers.
pub fn mark_running(id: TargetId, cx: &mut Context) {
    match cx.states[id].progress {
        // The job of a peer has finished this target in the meantime.
        Progress::Done(_) => cx.states[id].marks |= Marks::HOLDS_BACK,
        _ => cx.states[id].progress = Progress::Running,
    }
    let (targets, states) = cx.targets_and_states();
    for &peer in targets[id].peers() {
        if !states[peer].is_done() {
            states[peer].progress = Progress::Running;
        }
    }
}

/// Marks a target as waiting for its prerequisites, along with the peers that have not started.
pub(super) fn mark_waiting(id: TargetId, cx: &mut Context) {
    if !cx.states[id].is_done() {
        cx.states[id].progress = Progress::Waiting;
    } else if cx.states[id].is(Marks::LOOKED_THROUGH) {
        cx.states[id].marks |= Marks::HOLDS_BACK;
    }
    let (targets, states) = cx.targets_and_states();
    for &peer in targets[id].peers() {
        if states[peer].progress == Progress::NotStarted {
            states[peer].progress = Progress::Waiting;
        }
    }
}

#[inline]
pub fn finish(id: TargetId, outcome: Outcome, effect: Effect, cx: &mut Context) -> Result {
    if effect != Effect::None {
        cx.end_job(id, outcome)?;
    }
    let (targets, states) = cx.targets_and_states();
    let (target, state) = (&targets[id], &mut states[id]);
    let before = state.time;
    state.progress = Progress::Done(outcome);
    state.marks -= Marks::LOOKED_THROUGH | Marks::HOLDS_BACK | Marks::DONE_BY_MERGE;
    state.time = match effect {
        _ if target.is(TargetFlags::PHONY) => before,
        Effect::None => before,
        Effect::Ran => None,
        Effect::Pretended | Effect::Touched => Some(Mtime::VeryNew),
    };
    let has_peers = !target.peers().is_empty();
    if target.first_rule.is_some() {
        join_times_of_rules(id, cx);
    }
    match effect {
        Effect::Ran if has_peers => {
            finish_peers(id, outcome, cx)?;
            warn_of_unmade_peers(id, before, cx);
            Ok(())
        }
        Effect::Pretended if has_peers => finish_peers(id, outcome, cx),
        _ => Ok(()),
    }
}

/// Once `done` and the `::` rules after it have ended, all rules of the name get the latest of
/// their times. If one rule's time is unknown, all become unknown.
fn join_times_of_rules(done: TargetId, cx: &mut Context) {
    let (targets, states) = cx.targets_and_states();
    if targets.rules_of(done).all(|rule| states[rule].is_done()) {
        let rules = || targets.rules_of(targets.first_rule(done));
        let latest =
            rules().try_fold(Mtime::Missing, |max, rule| Some(max.max(states[rule].time?)));
        rules().for_each(|rule| states[rule].time = latest);
        let is_final = |rule| {
            states[rule].progress == Progress::Done(Outcome::Success)
                && targets[rule].peers().is_empty()
                && !targets[rule].is(TargetFlags::INTERMEDIATE)
        };
        if rules().all(is_final) {
            states[done].marks |= Marks::ENDS_RULES;
        }
    }
}

fn finish_peers(id: TargetId, outcome: Outcome, cx: &mut Context) -> Result {
    for peer in cx.target(id).peers().to_vec() {
        cx.states[peer].progress = Progress::Done(outcome);
        cx.states[peer].marks -= Marks::LOOKED_THROUGH | Marks::DONE_BY_MERGE;
        // A peer that has been merged into another target must not change that target's time.
        if !cx.target(peer).is(TargetFlags::PHONY) && cx.targets().current(peer) == peer {
            cx.date(peer)?;
        }
    }
    Ok(())
}

/// A pattern rule with several targets is taken to make them all, so one that has made only some
/// of them is probably a mistake.
fn warn_of_unmade_peers(id: TargetId, before: Option<Mtime>, cx: &mut Context) {
    if !cx.states[id].is(Marks::SEARCHED) {
        return;
    }
    let now = cx.states[id].time.unwrap_or_else(|| cx.file_time(id));
    let was_written = matches!(now, Mtime::At(_)) && Some(now) > before;
    let at = cx.target(id).recipe.as_ref().and_then(|recipe| recipe.reached_location());
    for peer in cx.target(id).peers().to_vec() {
        if was_written && cx.states[peer].time == Some(Mtime::Missing) {
            let name = show(cx.target(peer).name);
            let message =
                format_args!("warning: pattern recipe did not update peer target '{name}'.");
            cx.console().warn_at(at, message);
        }
    }
}
