//! What is settled about a target before its prerequisites are visited.

use super::context::Context;
use crate::db::{TargetFlags, TargetId};
use crate::error::Result;
use crate::events::Step;
use crate::fs::Mtime;
use crate::graph::automatics::Newer;
use crate::graph::second_expansion;
use crate::states::Marks;
use crate::text::show;
use crate::verdict::Age;

/// Dates a target, and its peers for as long as none is missing.
pub(super) fn age(id: TargetId, depth: usize, cx: &mut Context) -> Result<Age> {
    let mut age = Age { time: cx.date(id)?, missing_peer: None };
    let id = cx.current(id);
    if !age.time.exists() {
        cx.announce(id, depth, Step::Missing);
    } else if cx.target(id).is(TargetFlags::LOW_RESOLUTION) {
        age.time = end_of_second(id, age.time, cx);
    }
    let mut peers = 0..;
    while let Some(&peer) = peers.next().and_then(|at| cx.target(id).peers().get(at))
        && !age.is_missing()
    {
        match cx.date(peer)? {
            Mtime::Missing => {
                age.missing_peer = Some(cx.current(peer));
                cx.announce(id, depth, Step::PeerMissing(cx.current(peer)));
            }
            time => age.time = age.time.min(time),
        }
    }
    Ok(age)
}

/// A time without a fraction may stand for any moment in its second.
fn end_of_second(id: TargetId, time: Mtime, cx: &mut Context) -> Mtime {
    let Mtime::At(second) = time.whole_seconds() else { return time };
    if time != Mtime::At(second) {
        let name = show(cx.target(id).name);
        cx.eval.console.warn(format_args!(
            "*** Warning: .LOW_RESOLUTION_TIME file '{name}' has a high resolution time stamp"
        ));
    }
    Mtime::At(second.saturating_add(Mtime::SECOND - 1))
}

/// Gives a target that has no recipe that of a pattern rule, or else that of `.DEFAULT`.
#[inline]
pub(super) fn find_recipe(id: TargetId, depth: usize, cx: &mut Context) -> Result {
    if cx.target(id).recipe.is_some() {
        return Ok(());
    }
    if !cx.target(id).is(TargetFlags::PHONY) && !cx.states[id].is(Marks::SEARCHED) {
        cx.rules.give_rule(id, depth, cx.eval, cx.states, cx.shuffler)?;
        cx.states[id].marks |= Marks::SEARCHED;
    }
    if let Some(recipe) = cx.eval.db.default_recipe().filter(|_| cx.target(id).has_no_rule()) {
        cx.eval.db.targets[id].recipe = Some(recipe.clone());
        cx.announce(id, depth, Step::UsingDefaultRecipe);
    }
    Ok(())
}

#[inline]
pub(super) fn expand_prerequisites(id: TargetId, cx: &mut Context) -> Result {
    if !cx.target(id).deferred().is_empty() {
        second_expansion::expand_deferred(id, Newer::unjudged(cx.states.always_make), cx.eval)?;
        cx.shuffler.reshuffle(id, &mut cx.eval.db, &cx.eval.options);
    }
    Ok(())
}
