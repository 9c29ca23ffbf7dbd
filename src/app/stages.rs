//! The stages of a run, in order.

use std::os::unix::ffi::OsStringExt;

use super::environment;
use super::run::Run;
use crate::console::Console;
use crate::error::{Result, Status};
use crate::eval::Evaluator;
use crate::graph;
use crate::os::{copy, memory, signals, streams};
use crate::report::{DebugPrinter, Hints};
use crate::text::path::split_directory;

/// Runs make with the arguments and the environment of this process, and ends the process.
pub fn main() -> ! {
    memory::prepare_heap();
    begin(std::env::args_os().map(OsStringExt::into_vec).collect())
}

/// A sub-make that is a copy of its parent starts here.
fn begin(arguments: Vec<Vec<u8>>) -> ! {
    streams::prepare();
    signals::prepare();
    let program = arguments.first().map_or(&b"make"[..], |path| split_directory(path).1);
    copy::allow(program, begin);
    let mut eval = Evaluator::new(Console::new(program, environment::make_level()));
    eval.add_listener(Box::new(DebugPrinter::default()));
    eval.add_listener(Box::new(Hints));
    let mut run = Run::new(eval, arguments);
    let result = work(&mut run);
    run.end(result)
}

fn work(run: &mut Run) -> Result<Status> {
    run.import_environment();
    run.take_arguments()?;
    run.watch()?;
    run.find_record();
    run.start_timeline()?;
    run.start_audit()?;
    run.start_summary()?;
    run.start_lint()?;
    run.open_cache()?;
    run.guard_memory()?;
    run.join_jobserver()?;
    run.read_makefiles()?;
    run.set_up_parallel_work()?;
    graph::seal(&mut run.eval, &mut run.tables.states)?;
    run.check_trace_name()?;
    run.look_ahead();
    run.start_tracking();
    run.remake_makefiles()?;
    run.turn_to_goals()?;
    run.answer_query().unwrap_or_else(|| run.make_goals())
}
