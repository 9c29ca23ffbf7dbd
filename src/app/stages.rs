//! The stages of a run, in order.

use std::os::unix::ffi::OsStringExt;

use super::advice::check_baseline;
use super::answers::answer_query;
use super::arguments::take_arguments;
use super::audit::start_audit;
use super::cache::open_cache;
use super::command::run_command;
use super::engine::{Engine, publish_rmakeflags};
use super::environment::import_environment;
use super::fixed_path::refuse_mixed_tree;
use super::invocation::Invocation;
use super::lint::start_lint;
use super::makefiles::remake_makefiles;
use super::parallel::{guard_memory, join_jobserver, set_up_parallel_work};
use super::project::resolve_project;
use super::query::begin_dry_run;
use super::reading::{assume_new_files, read_makefiles};
use super::report_names::{check_report_files, refuse_mistaken_names};
use super::run::Run;
use super::summary::start_summary;
use super::timeline::start_timeline;
use super::trial::try_makefiles;
use super::watch::watch;
use crate::advice::Request;
use crate::console::Console;
use crate::error::{Result, Status};
use crate::eval::{Evaluator, Pretending};
use crate::graph;
use crate::os::{copy, memory, signals, streams};
use crate::report::{DebugPrinter, Hints};
use crate::text::path::split_directory;

/// Runs make with the arguments and the environment of this process, and ends the process.
pub fn main() -> ! {
    begin(std::env::args_os().map(OsStringExt::into_vec).collect())
}

/// The binary starts here, and so does a sub-make that is a copy of its parent. It is no stable interface.
pub fn begin(arguments: Vec<Vec<u8>>) -> ! {
    memory::prepare_heap();
    streams::prepare();
    signals::prepare();
    let program = arguments.first().map_or(&b"make"[..], |path| split_directory(path).1);
    #[cfg(target_os = "linux")]
    if matches!(&arguments[..], [_, only] if only == crate::cache::worker::OPTION.as_bytes()) {
        crate::cache::worker::main();
    }
    copy::allow(program, begin);
    let mut eval = Evaluator::new(Console::new(program));
    eval.add_listener(Box::new(DebugPrinter::default()));
    eval.add_listener(Box::new(Hints));
    let mut run = Run::new(eval, arguments);
    let result = match &run.invocation.arguments[..] {
        [_, option, file] if option == Request::OPTION => {
            let file = file.clone();
            try_makefiles(&mut run.engine, &mut run.invocation, &file)
        }
        _ => work(&mut run),
    };
    run.end(result)
}

fn work(run: &mut Run) -> Result<Status> {
    import_environment(&mut run.engine.eval, &mut run.invocation);
    let notes = take_arguments(&mut run.engine, &mut run.invocation)?;
    resolve_project(&mut run.engine.eval)?;
    check_report_files(&mut run.engine.eval, &run.invocation)?;
    if let Some(command) = run.invocation.command.take() {
        match run_command(&mut run.engine.eval, command)? {}
    }
    run.inputs = watch(&mut run.engine, &run.invocation)?;
    run.find_record();
    let Run { engine, invocation, .. } = run;
    check_baseline(&engine.eval.options.extensions.advice)?;
    run.display = start_timeline(engine)?;
    run.audit = start_audit(engine, invocation)?;
    run.summary = start_summary(engine)?;
    start_lint(engine)?;
    run.cache = open_cache(&mut engine.eval);
    if run.replay_if_idle() {
        return Ok(Status::Success);
    }
    let Run { engine, invocation, .. } = run;
    guard_memory(engine)?;
    join_jobserver(engine, invocation)?;
    read_makefiles(engine, invocation)?;
    refuse_mixed_tree(&mut engine.eval)?;
    invocation.is_tree_accepted = true;
    set_up_parallel_work(engine)?;
    graph::seal(&mut engine.eval, &mut engine.tables.states)?;
    refuse_mistaken_names(&mut engine.eval, invocation)?;
    invocation.are_report_names_checked = true;
    engine.look_ahead();
    run.start_tracking();
    if let Some(makefile) = remake_makefiles(&mut run.engine, &run.invocation)? {
        return Err(run.restart(makefile));
    }
    let Run { engine, invocation, .. } = run;
    turn_to_goals(engine, invocation)?;
    answer_query(engine, invocation, notes).unwrap_or_else(|| {
        let goals = engine.requested_goals()?;
        engine.make(&goals)
    })
}

/// Brings in the options that were held back while makefiles were remade.
fn turn_to_goals(engine: &mut Engine, invocation: &Invocation) -> Result {
    engine.eval.publish_makeflags(Pretending::PassedOn);
    publish_rmakeflags(&mut engine.eval);
    engine.tables.states.always_make = engine.eval.options.forces_goals();
    if engine.eval.options.is_query() {
        begin_dry_run(engine)?;
    } else if invocation.restarts > 0 {
        assume_new_files(engine)?;
    }
    Ok(())
}
