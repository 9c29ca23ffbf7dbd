//! The make of a trial: it reads edited makefiles, runs nothing, and prints its plan.

use super::arguments::take_arguments;
use super::engine::Engine;
use super::environment::import_environment;
use super::goals::{default_goal, unless_no_targets};
use super::invocation::Invocation;
use super::query::rehearse_past_errors;
use super::reading::read_makefiles;
use crate::advice::{Plan, PlanRecorder, Request, Spellings};
use crate::db::{Modes, TargetFlags, TargetId};
use crate::error::{Problem, Result, Status};
use crate::eval::DryRun;
use crate::graph;
use crate::limits;
use crate::options::{Debug, Query, Switches};
use crate::os::{files, system};
use crate::report::unicode;

/// `file` holds the request.
pub(super) fn try_makefiles(
    engine: &mut Engine,
    invocation: &mut Invocation,
    file: &[u8],
) -> Result<Status> {
    let request = files::read_if_regular(file, limits::MAKEFILE_SIZE);
    let request = request.and_then(|it| postcard::from_bytes::<Request>(&it.bytes).ok());
    let Some(Request { origin, arguments, stand_ins }) = request else {
        return Ok(Status::Failure);
    };
    system::change_directory(&origin).map_err(|error| Problem::io(&origin, error))?;
    let is_unedited = stand_ins.makefiles.is_empty();
    invocation.arguments = arguments;
    let eval = &mut engine.eval;
    eval.options.extensions.query = Some(Query::Trial);
    (eval.stand_ins, eval.dry_run) = (Some(Box::new(stand_ins)), Some(DryRun::default()));

    import_environment(&mut engine.eval, invocation);
    take_arguments(engine, invocation)?;
    read_makefiles(engine, invocation)?;
    let options = &mut engine.eval.options;
    (options.shuffle, options.debug) = (None, Debug::empty());
    options.switches -= Switches::PRINT_DATABASE;
    graph::seal(&mut engine.eval, &mut engine.tables.states)?;
    let mut plan = walk_everything(engine)?;
    if is_unedited {
        plan.spellings = Spellings::of(&mut engine.eval);
    }
    engine.eval.console.answer(&postcard::to_stdvec(&plan).expect("a vector takes any bytes"));
    Ok(Status::Success)
}

/// The makefiles and the goals come first, as in a build. An edit must leave the other targets alone too.
fn walk_everything(engine: &mut Engine) -> Result<Plan> {
    let recorder = engine.listen(PlanRecorder::default());
    let default = unless_no_targets(default_goal(&mut engine.eval))?;
    let goals = unless_no_targets(engine.requested_goals())?.unwrap_or_default();
    let db = &engine.eval.db;
    let makefiles: Vec<_> = db.makefiles.iter().map(|it| it.target).collect();
    let is_ordinary = |&id: &TargetId| {
        let target = &db.targets[id];
        let is_special = matches!(target.name, [b'.', b'A'..=b'Z', ..]);
        target.is(TargetFlags::HAS_RULE | TargetFlags::PHONY)
            && !target.is(TargetFlags::SUFFIX_RULE | TargetFlags::BUILT_IN)
            && db.targets.first_rule(id) == id
            && !is_special
    };
    let others: Vec<_> = db.targets.ids().filter(is_ordinary).collect();
    engine.tables.states.always_make = true;
    for goal in makefiles.into_iter().chain(goals) {
        rehearse_past_errors(engine, goal)?;
    }
    recorder.borrow_mut().is_past_goals = true;
    for target in others {
        rehearse_past_errors(engine, target)?;
    }
    let make = unicode(&engine.eval.expand(b"$(MAKE)")?);
    let db = &engine.eval.db;
    Ok(Plan {
        directory: unicode(&engine.directory()),
        default_goal: default.map(|id| unicode(db.targets[id].name)).unwrap_or_default(),
        exports_everything: db.is(Modes::EXPORT_ALL),
        make,
        steps: recorder.borrow().steps(db, &engine.tables.states),
        spellings: Spellings::default(),
    })
}
