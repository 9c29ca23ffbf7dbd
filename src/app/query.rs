//! A question in place of a build: a dry run that keeps standard output for the answer.

use std::fmt::Display;

use serde::Serialize;

use super::document::json_document;
use super::engine::{Engine, publish_rmakeflags, refuse};
use super::reading::{assume_new_files, assume_old};
use crate::build::intermediates;
use crate::db::{Flavor, Origin, TargetId};
use crate::error::{Fatal, Outcome, Problem, Result, Status, Stop};
use crate::eval::{DryRun, Evaluator};
use crate::fs::Mtime;
use crate::graph::{RemadeElsewhere, file_time};
use crate::options::{Fixing, Format, Options, Query, Switches, Topic};
use crate::query::DoubtWarner;
use crate::report::{Snapshot, printable, suggest_target};
use crate::states::{Marks, Progress};
use crate::text::HashSet;
use crate::text::path::strip_dot_slash;

/// To be called once the command line is known. The executor shows no commands in a query.
pub(super) fn prepare_query(eval: &mut Evaluator) -> Result {
    let extensions = &eval.options.extensions;
    let (is_query, reports_to_parent) =
        (extensions.query.is_some(), extensions.has_journal(Topic::Query));
    let prints_json =
        extensions.format == Format::Json && eval.options.has(Switches::PRINT_DATABASE);
    let advice = &extensions.advice;
    let has_file = extensions.audit.as_ref().is_some_and(|it| it.file.is_some());
    let prints_advice = advice.fixing == Some(Fixing::Diff) || (advice.wants_sarif && !has_file);
    // A sub-make that `--lint` cannot follow is no mistake in a makefile.
    eval.console.softens_errors = reports_to_parent && extensions.query == Some(Query::Lint);
    if (is_query && !reports_to_parent) || prints_json || prints_advice {
        eval.console.reserve_stdout().map_err(|error| Problem::io(b"stdout", error))?;
    }
    if is_query && !reports_to_parent {
        eval.options.switches -= Switches::PRETEND;
        name_goals_of_real_run(eval);
    }
    publish_rmakeflags(eval);
    Ok(())
}

/// `--explain=NAME GOAL TARGET` is about the run `make GOAL`.
fn name_goals_of_real_run(eval: &mut Evaluator) {
    let Evaluator { db, goals, options, .. } = eval;
    if let (Some(Query::Explain { .. }), [starts @ .., _]) = (&options.extensions.query, &goals[..])
        && !starts.is_empty()
    {
        let names = bstr::join(" ", starts.iter().map(|&goal| db.targets[goal].name));
        db.provide("MAKECMDGOALS", &names, Flavor::Simple, Origin::Default);
    }
}

/// To be called once the makefiles are up to date. From here on nothing changes a file.
pub(super) fn begin_dry_run(engine: &mut Engine) -> Result {
    remove_real_intermediates(engine);
    engine.eval.dry_run = Some(DryRun::default());
    let options = &engine.eval.options;
    let imagines = options.has(Switches::ALWAYS_MAKE) || !options.new_files.is_empty();
    if imagines && !options.extensions.needs_all_commands() {
        reopen(engine, |_| true);
    }
    if engine.eval.options.extensions.query != Some(Query::Why) {
        engine.eval.add_listener(Box::new(DoubtWarner::default()));
    }
    assume_new_files(engine)
}

/// Those that were made for a makefile. Later they could not be told from the imagined ones.
fn remove_real_intermediates(engine: &mut Engine) {
    for id in intermediates::remove(&engine.jobs, &mut engine.eval, &engine.tables.states) {
        let state = &mut engine.tables.states[id];
        (state.progress, state.time) = (Progress::NotStarted, Some(Mtime::Missing));
    }
}

/// Makes a sub-make take for new the files that `is_new` names, also those that it has dated.
pub(super) fn imagine_new(engine: &mut Engine, is_new: RemadeElsewhere) {
    let (targets, states) = (&engine.eval.db.targets, &mut engine.tables.states);
    let is_dated = |&id: &TargetId| matches!(states[id].time, Some(Mtime::At(_)));
    let dated = targets.ids().filter(is_dated);
    let renewed: Vec<_> = dated.filter(|&id| is_new(targets[id].name)).collect();
    renewed.iter().for_each(|&id| states[id].time = Some(Mtime::VeryNew));
    if !renewed.is_empty() {
        reopen(engine, |_| true);
    }
    engine.tables.dates.remade_elsewhere = Some(is_new);
}

/// A dry run that takes the query to sub-makes. If it fails, what it has found still counts.
pub(super) fn rehearse(engine: &mut Engine, goals: &[TargetId]) -> Result<Status> {
    match engine.make(goals) {
        Err(stop) if matches!(*stop, Stop::Exit(Status::Failure)) => Ok(Status::Failure),
        result => result,
    }
}

pub(super) enum Rehearsal {
    Ended(Status),
    /// A recipe could not be expanded, as for an `$(error)`.
    Broken(Fatal),
}

/// As `rehearse`, but further walks can follow one that a recipe has broken off.
pub(super) fn rehearse_past_errors(engine: &mut Engine, goal: TargetId) -> Result<Rehearsal> {
    let fatal = match rehearse(engine, &[goal]).map_err(|stop| *stop) {
        Err(Stop::Fatal(fatal)) => fatal,
        result => return result.map(Rehearsal::Ended).map_err(Box::new),
    };
    engine.builder().wind_down()?;
    // The walk has left the targets above that recipe half visited.
    for id in engine.eval.db.targets.ids() {
        let state = &mut engine.tables.states[id];
        if state.is(Marks::ON_PATH) || state.is_under_way() {
            state.marks -= Marks::ON_PATH | Marks::HOLDS_BACK;
            assume_old(state);
        }
    }
    Ok(Rehearsal::Broken(fatal))
}

/// Lets another walk come to the targets that are done, such as those that a makefile needs.
pub(super) fn reopen_targets(engine: &mut Engine) {
    let db = &engine.eval.db;
    let makefiles: HashSet<_> =
        db.makefiles.iter().map(|it| db.targets.current(it.target)).collect();
    reopen(engine, |id| !makefiles.contains(&id));
}

fn reopen(engine: &mut Engine, is_wanted: impl Fn(TargetId) -> bool) {
    for id in engine.eval.db.targets.ids().filter(|&id| is_wanted(id)) {
        let state = &mut engine.tables.states[id];
        let is_assumed_old = state.time == Some(Mtime::VeryOld);
        if state.progress == Progress::Done(Outcome::Success) && !is_assumed_old {
            state.progress = Progress::NotStarted;
        }
    }
}

/// `field` is the name of the answer in the JSON document.
pub(super) fn render(eval: &Evaluator, field: &str, answer: impl Display + Serialize) -> String {
    match eval.options.extensions.format {
        Format::Text => answer.to_string(),
        Format::Json => {
            let wants_database = eval.options.has(Switches::PRINT_DATABASE);
            json_document(Some((field, answer)), wants_database.then(|| Snapshot::of(&eval.db)))
        }
    }
}

pub(super) fn print(eval: &mut Evaluator, field: &str, answer: impl Display + Serialize) {
    let text = render(eval, field, answer);
    eval.console.answer(text.as_bytes());
}

/// The dry run of a query passes over what no rule makes, but such a goal is a mistake.
pub(super) fn refuse_unknown(eval: &mut Evaluator, goals: &[TargetId]) -> Result {
    for &goal in goals {
        let targets = &eval.db.targets;
        let target = &targets[targets.current(goal)];
        let name = target.key();
        let Options { old_files, new_files, .. } = &eval.options;
        let is_assumed = old_files.iter().chain(new_files).any(|it| strip_dot_slash(it) == name);
        if target.has_no_rule() && !is_assumed && !file_time(name, eval).exists() {
            let suggestion = suggest_target(name, &eval.db);
            let problem = Problem::NoRule(printable(name).as_bytes().into());
            return Err(refuse(eval, &problem, suggestion.as_slice()));
        }
    }
    Ok(())
}
