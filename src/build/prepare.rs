//! Expanding a recipe into a job that a runner can take.

use std::rc::Rc;

use super::jobs::{Jobs, OpenJob};
use super::mode::{Interest, RunMode, is_silent};
use super::subject;
use crate::db::{Modes, Recipe, RecipeLine, TargetFlags, TargetId};
use crate::error::{Frame, Result};
use crate::eval::Evaluator;
use crate::exec::{Echo, Failures, JobSpec, Line};
use crate::graph::automatics::{self, Newer};
use crate::options::{Debug, Query, Switches};
use crate::states::States;
use crate::syntax::recipe::{LineFlags, join_inside_references};
use crate::walk::Task;

/// All lines are expanded before the first one runs.
pub(super) fn prepare(
    task: &Task,
    recipe: Rc<Recipe>,
    mode: RunMode,
    jobs: &mut Jobs,
    eval: &mut Evaluator,
    states: &States,
) -> Result<JobSpec> {
    let &Task { target, is_optional, .. } = task;
    let capture = eval.new_capture();
    let automatics = automatics::settle(target, None, Newer::Judged(&task.newer), eval);
    eval.console.capture = capture.clone();
    let lines = eval.for_target(target, &automatics, |eval| expand(target, &recipe, eval))?;
    eval.console.capture = None;
    recipe.note_line(lines.iter().position(|line| !line.text.is_empty()));

    let subject = (mode == RunMode::Build).then(|| subject::of(target, &automatics, eval));
    let (db, options) = (&eval.db, &eval.options);
    let is_silent = is_silent(db, options);
    let ignores_all =
        options.has(Switches::IGNORE_ERRORS) || mode == RunMode::Query(Interest::Outcome);
    let mut flags = LineFlags::empty();
    flags.set(LineFlags::SILENT, is_silent || db.targets[target].is(TargetFlags::SILENT));
    let ignores = ignores_all || db.targets[target].is(TargetFlags::IGNORE_ERRORS);
    flags.set(LineFlags::IGNORE_ERRORS, ignores);
    let is_debugged = states.makefile_goal.is_none() || options.debug.contains(Debug::MAKEFILES);
    let echo = match mode.is_dry() {
        _ if is_debugged && options.debug.contains(Debug::PRINT) => Echo::All,
        true if options.is_query() => Echo::None,
        true => Echo::All,
        false => Echo::UnlessSilent,
    };
    Ok(JobSpec {
        name: db.targets[target].name,
        is_phony: db.targets[target].is(TargetFlags::PHONY),
        subject,
        location: recipe.location,
        lines,
        recipe_prefix: recipe.prefix,
        flags,
        treatment: mode.treatment(),
        echo,
        failures: Failures {
            // Under `--lint`, a sub-make that fails prints its own warning.
            are_reported: !is_optional && options.extensions.query != Some(Query::Lint),
            ignored_are_reported: !is_silent,
            remove_products: db.is(Modes::DELETE_ON_ERROR),
            may_be_answers: mode.asks(),
        },
        capture,
        id: jobs.add(OpenJob { target, mode, is_optional, recipe, automatics }),
    })
}

fn expand(target: TargetId, recipe: &Recipe, eval: &mut Evaluator) -> Result<Vec<Line>> {
    let lines = recipe.lines(eval.db.is(Modes::ONE_SHELL)).iter().enumerate();
    let expand_line = |(index, line): (_, &RecipeLine)| {
        let (location, text) = (recipe.location.map(|it| it.below(index)), line.text);
        let text = eval.expand_at(location, &join_inside_references(text)).map_err(|stop| {
            let target = eval.db.targets[target].name;
            stop.within(Frame::Recipe { target, location, text: text.to_vec() })
        })?;
        Ok(Line { text, flags: line.flags() })
    };
    lines.map(expand_line).collect()
}
