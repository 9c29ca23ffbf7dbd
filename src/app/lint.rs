//! `--lint`: checking the makefiles, and then a dry run that takes the query to sub-makes.

use std::io;

use super::advice::{Coverage, act_on, sarif_document};
use super::engine::{Engine, Heard};
use super::goals::unless_no_targets;
use super::invocation::Invocation;
use super::query::{Rehearsal, print, refuse_unknown, rehearse_past_errors};
use super::reading::assume_old;
use crate::advice::StartRecorder;
use crate::db::{MakefileRole, PatternRule, TargetId};
use crate::error::{Problem, Result, Status, Stop};
use crate::eval::Evaluator;
use crate::lint::{EarlyUses, Lint, Note, SubMakes, Visit, has_unreadable_makefile};
use crate::options::{AdviceOptions, Fixing, Query, Source, Switches, Topic};
use crate::os::describe;
use crate::os::journal::Journal;
use crate::os::streams::Stream;
use crate::report::{place, printable};
use crate::text::HashSet;

/// Which sub-makes a make looks for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Goals,
    AllTargets,
}

/// What has to be noted while the makefiles are read.
pub(super) struct LintNotes {
    start: Heard<StartRecorder>,
    early_uses: Heard<EarlyUses>,
}

impl LintNotes {
    pub fn new(engine: &mut Engine, invocation: &Invocation) -> Self {
        let start = StartRecorder::new(invocation.origin.as_deref(), &invocation.arguments);
        Self { start: engine.listen(start), early_uses: engine.listen(EarlyUses::default()) }
    }
}

/// To be called once make is in its directory, and before anything is read.
pub(super) fn start_lint(engine: &mut Engine) -> Result {
    if engine.eval.options.extensions.query == Some(Query::Lint)
        && let Some(journal) = engine.join_journal(Topic::Query)?
    {
        journal.add(&Note::Reading).map_err(|error| Problem::io(journal.name(), error))?;
    }
    Ok(())
}

/// The status is 1 if there are findings, and 2 if a make for the goals cannot read its makefiles.
pub(super) fn lint(
    engine: &mut Engine,
    invocation: &Invocation,
    notes: &LintNotes,
) -> Result<Status> {
    let journal = engine.share(Topic::Query)?;
    let complaint = |error| Problem::io(journal.name(), error);
    let has_goals = !engine.eval.goals.is_empty();
    // The walk adds to the database, so the checks come first.
    let reach = check_makefiles(&mut engine.eval, &journal, notes).map_err(complaint)?;
    engine.eval.options.apply(&[b"--keep-going".to_vec()], Source::User);
    if !journal.is_own() {
        engine.eval.options.switches -= Switches::PRINT_DATABASE;
        // What a sub-make lacks may be yet to be built.
        let goals = engine.requested_goals().unwrap_or_default();
        return follow_sub_makes(engine, &goals, reach);
    }
    refuse_missing_makefiles(&mut engine.eval)?;
    let goals = unless_no_targets(engine.requested_goals())?.unwrap_or_default();
    let reach = if has_goals { Reach::Goals } else { reach };
    let status = follow_sub_makes(engine, &goals, reach)?;
    if has_goals {
        refuse_unknown(&mut engine.eval, &goals)?;
    }
    let is_unreadable =
        status == Status::Failure && has_unreadable_makefile(&journal).map_err(complaint)?;
    let mut lint = Lint::from_journal(&journal).map_err(complaint)?;
    let coverage = if is_unreadable { Coverage::Partial } else { Coverage::Whole };
    let eval = &mut engine.eval;
    let outcome = act_on(&mut lint, coverage, eval, invocation);
    match eval.options.extensions.advice {
        AdviceOptions { wants_sarif: true, .. } => {
            eval.console.answer(sarif_document(&lint, coverage).as_bytes());
        }
        // "No findings" would be untrue.
        _ if is_unreadable && !lint.has_findings() => {}
        AdviceOptions { fixing: Some(Fixing::Diff), .. } => {
            eval.console.write(Stream::Err, lint.to_string().as_bytes());
        }
        _ => print(eval, "lint", lint),
    }
    outcome.remark(eval);
    if is_unreadable {
        eval.console.warn("the makefiles of a sub-make cannot be read");
        return Ok(Status::Failure);
    }
    Ok(outcome.status)
}

fn check_makefiles(
    eval: &mut Evaluator,
    journal: &Journal,
    notes: &LintNotes,
) -> io::Result<Reach> {
    let Some(visit) = Visit::begin(&eval.db, journal)? else { return Ok(Reach::Goals) };
    journal.add(&Note::Start(notes.start.borrow().start(&eval.db)))?;
    visit.report(&eval.db, &notes.early_uses.borrow(), journal)?;
    for name in visit.unchecked.iter().map(printable) {
        eval.console.warn(format_args!("warning: {name} is no regular file, so it is not checked"));
    }
    Ok(if visit.is_generated() { Reach::Goals } else { Reach::AllTargets })
}

/// Returns how it went for the goals. The sub-makes of other targets may well need a build first.
fn follow_sub_makes(engine: &mut Engine, goals: &[TargetId], reach: Reach) -> Result<Status> {
    let (db, states) = (&engine.eval.db, &mut engine.tables.states);
    let sub_makes = SubMakes::find(db);
    let is_spared = |id: &TargetId| {
        !sub_makes.are_behind(*id, db) && (!goals.contains(id) || !db.targets[*id].has_no_rule())
    };
    for id in db.targets.ids().filter(is_spared) {
        assume_old(&mut states[id]);
    }
    let (mut status, mut warnings) = (Status::Success, HashSet::default());
    for &goal in goals {
        status = status.max(follow(engine, goal, &mut warnings)?);
    }
    for &target in sub_makes.starters.iter().filter(|_| reach == Reach::AllTargets) {
        follow(engine, target, &mut warnings)?;
    }
    Ok(status)
}

/// A recipe that cannot be expanded, as by an `$(error)`, hides only the makes behind it.
/// `given` has the warnings so far.
fn follow(engine: &mut Engine, goal: TargetId, given: &mut HashSet<String>) -> Result<Status> {
    let fatal = match rehearse_past_errors(engine, goal)? {
        Rehearsal::Ended(status) => return Ok(status),
        Rehearsal::Broken(fatal) => fatal,
    };
    let place = fatal.location.map_or("a recipe".into(), place);
    let problem = printable(fatal.problem.to_string());
    let warning = format!("warning: there may be more behind {place}: {problem}");
    if given.insert(warning.clone()) {
        engine.eval.console.warn(warning);
    }
    Ok(Status::Success)
}

/// No makefile has been remade, so one that is missing is an error only if no rule makes it.
fn refuse_missing_makefiles(eval: &mut Evaluator) -> Result {
    for makefile in &eval.db.makefiles {
        let error = makefile.error.as_ref().filter(|_| !makefile.role.is_optional());
        let Some(error) = error.map(describe) else { continue };
        let (id, at) = (makefile.target, makefile.requested_at);
        // Reading has already said what is wrong with a makefile of `-f`.
        if makefile.role != MakefileRole::Main {
            if has_rule_for(eval, id) {
                continue;
            }
            let name = printable(eval.db.targets[id].name);
            eval.console.warn_at(at, format_args!("{name}: {error}"));
        }
        return Err(Box::new(Stop::Exit(Status::Failure)));
    }
    Ok(())
}

/// A pattern rule counts even if its source is missing.
fn has_rule_for(eval: &Evaluator, id: TargetId) -> bool {
    let (db, target) = (&eval.db, &eval.db.targets[id]);
    let is_written =
        |rule: &&PatternRule| rule.recipe.as_ref().is_some_and(|it| it.location.is_some());
    let mut patterns =
        db.rules.in_force().map(|it| it.1).filter(is_written).flat_map(|it| &it.targets);
    !target.has_no_rule() || patterns.any(|it| it.matches(target.name))
}
