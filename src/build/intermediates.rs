//! Removing the intermediate files that this run has made.

use std::io::{self, ErrorKind};

use super::jobs::Jobs;
use super::mode::{Interest, RunMode, is_silent};
use crate::db::{Modes, TargetFlags, TargetId};
use crate::eval::Evaluator;
use crate::events::{Event, Phase};
use crate::exec::report_unlink;
use crate::fs::Mtime;
use crate::os::files;
use crate::os::streams::Stream;
use crate::states::{Marks, Progress, States};
use crate::text::show;

/// Removes the intermediates at the end of a run, shown as one `rm` command. Returns their targets.
pub fn remove(jobs: &Jobs, eval: &mut Evaluator, states: &States) -> Vec<TargetId> {
    let mode = mode(jobs, eval);
    let (is_shown, mut is_line_open) = (!is_silent(&eval.db, &eval.options), false);
    let made = made(mode, eval, states);
    for &id in &made {
        let name = eval.db.targets[id].name;
        let removal = if mode.is_dry() { Ok(()) } else { files::remove(name) };
        if is_absence(&removal) {
            continue;
        }
        if !is_line_open {
            eval.announce(Event::Phase(Phase::RemovingIntermediates));
        }
        if is_shown {
            let lead = if is_line_open { " " } else { "rm " };
            // An error message needs a line of its own.
            let end = if removal.is_ok() { "" } else { "\n" };
            eval.console.write(Stream::Out, &[lead.as_bytes(), name, end.as_bytes()].concat());
            is_line_open = removal.is_ok();
        }
        report_unlink(name, removal, &mut eval.console);
    }
    if is_line_open {
        eval.console.line(&[]);
    }
    made
}

/// Removes the intermediates after a signal, with a message for each file.
pub fn remove_after_signal(jobs: &Jobs, eval: &mut Evaluator, states: &States) {
    let mode = mode(jobs, eval);
    for id in made(mode, eval, states).into_iter().filter(|_| !mode.is_dry()) {
        let name = eval.db.targets[id].name;
        let removal = files::remove(name);
        if !is_absence(&removal) {
            eval.console.warn(format_args!("*** Deleting intermediate file '{}'", show(name)));
            report_unlink(name, removal, &mut eval.console);
        }
    }
}

fn mode(jobs: &Jobs, eval: &Evaluator) -> RunMode {
    match eval.dry_run {
        Some(_) => RunMode::Query(Interest::Graph),
        None if eval.options.is_query() => RunMode::Build,
        None => jobs.latest_mode.unwrap_or(RunMode::of_options(&eval.options)),
    }
}

fn made(
    mode: RunMode,
    Evaluator { db, options, .. }: &Evaluator,
    states: &States,
) -> Vec<TargetId> {
    const KEPT: TargetFlags = TargetFlags::PRECIOUS
        .union(TargetFlags::SECONDARY)
        .union(TargetFlags::NOT_INTERMEDIATE)
        .union(TargetFlags::GOAL);
    let is_made = |&id: &TargetId| {
        let (target, state) = (&db.targets[id], &states[id]);
        let is_removable = target.is(TargetFlags::INTERMEDIATE) && !target.is(KEPT);
        let has_begun = state.is_done() || state.progress == Progress::Running;
        // A real build removes an intermediate that `-o` names, although it has not made it. A
        // query does not.
        let is_spared = options.is_query() && state.time == Some(Mtime::VeryOld);
        is_removable && has_begun && !is_spared && !state.is(Marks::FOUND_FRESH)
    };
    if matches!(mode, RunMode::Question { .. } | RunMode::Touch { .. })
        || db.modes.intersects(Modes::ALL_SECONDARY | Modes::NO_INTERMEDIATES)
        || !db.targets.ids().any(|id| is_made(&id))
    {
        return Vec::new();
    }
    db.targets.in_listing_order().into_iter().filter(is_made).collect()
}

fn is_absence(removal: &io::Result<()>) -> bool {
    removal.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound)
}
