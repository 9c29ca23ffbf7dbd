//! Bringing the makefiles themselves up to date, before they are trusted.

use super::engine::Engine;
use super::invocation::Invocation;
use super::reading::{assume_new_files, assume_old_files};
use crate::db::{Target, TargetFlags, TargetId};
use crate::error::{Outcome, Result, Status, Stop};
use crate::eval::{Evaluator, Pretending};
use crate::events::{Event, Phase};
use crate::fs::Mtime;
use crate::options::{Query, Switches};
use crate::os::describe;
use crate::states::Progress;
use crate::text::show;
use crate::walk::Purpose;

/// Returns a makefile that has changed, if make has to start over.
pub(super) fn remake_makefiles(
    engine: &mut Engine,
    invocation: &Invocation,
) -> Result<Option<TargetId>> {
    assume_old_files(engine, invocation)?;
    // `--lint` is about the makefiles as they stand.
    if engine.eval.options.extensions.query == Some(Query::Lint) {
        return Ok(None);
    }
    // After a restart, `-B` and `-W` would remake the makefiles again and again. A query
    // only imagines them.
    let is_query = engine.eval.options.is_query();
    if invocation.restarts == 0 && !is_query {
        assume_new_files(engine)?;
        engine.tables.states.always_make = engine.eval.options.has(Switches::ALWAYS_MAKE);
    }
    engine.eval.announce(Event::Phase(Phase::RemakingMakefiles));
    let (skipped, mut wanted): (Vec<_>, Vec<_>) = (0..engine.eval.db.makefiles.len())
        .partition(|&position| would_loop(&mut engine.eval, position));
    // A makefile that a query is asked about is left as it is.
    let db = &engine.eval.db;
    wanted.retain(|&it| !(is_query && db.targets[db.makefiles[it].target].is(TargetFlags::GOAL)));
    let (mut goals, mut before) = (Vec::new(), Vec::new());
    for &position in &wanted {
        let target = engine.eval.db.makefiles[position].target;
        before.push(makefile_time(engine, target)?);
        goals.push((target, Purpose::Makefile(position)));
    }
    engine.eval.publish_makeflags(Pretending::Withheld);
    let outcome = engine.builder().make(&goals)?;
    engine.eval.announce(Event::Phase(Phase::MakefilesRemade));

    let unreadable =
        skipped.into_iter().rev().filter(|&it| report_unreadable(&mut engine.eval, it)).count();
    let mut failures = 0;
    let mut remade = None;
    for (position, before) in wanted.into_iter().zip(before) {
        failures += usize::from(report_failure(engine, position));
        remade = remade.or(if_remade(engine, position, before)?);
    }
    // Once `-q` has found a makefile out of date, it reads nothing again.
    match remade.filter(|_| outcome != Outcome::OutOfDate) {
        Some(makefile) if unreadable == 0 || outcome == Outcome::Failure => {
            engine.builder().await_all().map(|()| Some(makefile))
        }
        _ if unreadable + failures > 0 => Err(Box::new(Stop::Exit(Status::Failure))),
        _ => engine.eval.reload_objects().map(|()| None),
    }
}

/// The makefiles that a query has yet to look at, because it imagines a change or is asked about them.
pub(super) fn open_makefiles(engine: &mut Engine) -> Vec<TargetId> {
    let positions: Vec<_> = (0..engine.eval.db.makefiles.len())
        .filter(|&it| !would_loop(&mut engine.eval, it))
        .collect();
    let db = &engine.eval.db;
    let ids = positions.into_iter().map(|it| db.targets.current(db.makefiles[it].target));
    ids.filter(|&id| engine.tables.states[id].progress == Progress::NotStarted).collect()
}

/// A makefile that is always out of date would restart make for ever.
fn would_loop(eval: &mut Evaluator, position: usize) -> bool {
    let (targets, id) = (&eval.db.targets, eval.db.makefiles[position].target);
    let is_unconditional = |rule: &Target| {
        rule.first_rule.is_some() && !rule.has_prerequisites() && rule.recipe.is_some()
    };
    let would_loop = targets[id].is(TargetFlags::PHONY)
        || targets.rules_of(id).any(|rule| is_unconditional(&targets[rule]));
    if would_loop {
        eval.announce(Event::Phase(Phase::SkippingMakefile(id)));
    }
    would_loop
}

/// Returns whether a makefile that is not remade was needed and could not be read.
fn report_unreadable(eval: &mut Evaluator, position: usize) -> bool {
    let makefile = &eval.db.makefiles[position];
    let Some(error) = makefile.error.as_ref().filter(|_| !makefile.role.is_optional()) else {
        return false;
    };
    let name = show(eval.db.targets[makefile.target].name);
    eval.console.warn_at(makefile.requested_at, format_args!("{name}: {}", describe(error)));
    true
}

/// Returns whether a makefile that is needed could not be remade, which only `-k` survives.
fn report_failure(engine: &mut Engine, position: usize) -> bool {
    let eval = &mut engine.eval;
    let makefile = &eval.db.makefiles[position];
    let id = eval.db.targets.current(makefile.target);
    let target = &eval.db.targets[id];
    let has_failed = engine.tables.states[id].progress == Progress::Done(Outcome::Failure)
        && !makefile.role.is_optional();
    if has_failed {
        let message = format_args!("Failed to remake makefile '{}'.", show(target.name));
        eval.console.warn_at(makefile.requested_at, message);
    }
    has_failed
}

fn if_remade(engine: &mut Engine, position: usize, before: Mtime) -> Result<Option<TargetId>> {
    let makefile = &engine.eval.db.makefiles[position];
    let (id, is_optional) =
        (engine.eval.db.targets.current(makefile.target), makefile.role.is_optional());
    let only_pretended = engine.eval.db.targets[id].is(TargetFlags::GOAL)
        && engine.eval.options.has(Switches::DRY_RUN | Switches::QUESTION);
    let counts = match engine.tables.states[id].progress {
        Progress::Done(Outcome::Success) => !only_pretended,
        Progress::Done(Outcome::Failure) => !is_optional && makefile_time(engine, id)?.exists(),
        _ => false,
    };
    Ok((counts && makefile_time(engine, id)? != before).then_some(id))
}

fn makefile_time(engine: &mut Engine, id: TargetId) -> Result<Mtime> {
    engine.tables.with(&mut engine.eval).date_makefile(id)
}
