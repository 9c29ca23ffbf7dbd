//! `--watch`. The make that the user starts only waits, and runs each build as a new make.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::rc::Rc;

use super::engine::{Engine, Heard, refuse};
use super::invocation::Invocation;
use crate::console::{Console, DirectoryNotice};
use crate::error::{Problem, Result, check_interrupt};
use crate::eval::Evaluator;
use crate::options::{Extensions, SharedFile, Topic, Watching};
use crate::os::alarm::{Mark, end_make};
use crate::os::child_make::{self, Passing};
use crate::os::journal::Journal;
use crate::os::observe::host;
use crate::os::process::{self, Exit, Pid};
use crate::os::{Signal, signals, system};
use crate::text::path::{absolute, as_path};
use crate::watch::{InputRecorder, Vigil, Waking};

/// To be called once make is in its directory. The make that waits returns only with an error.
pub(super) fn watch(
    engine: &mut Engine,
    invocation: &Invocation,
) -> Result<Option<Heard<InputRecorder>>> {
    if let Some(journal) = engine.join_journal(Topic::Inputs)? {
        // If the line that runs this make is watched as a whole, make's own looks are not a command's.
        if !engine.eval.options.extensions.cache.is_on() {
            host::join();
        }
        let recorder = InputRecorder::new(&journal, &engine.directory(), &mut engine.eval.disk);
        let recorder = recorder.map_err(|error| Problem::io(journal.name(), error))?;
        return Ok(Some(engine.listen(recorder)));
    }
    let options = &engine.eval.options;
    let Some(watching) = options.extensions.watching else { return Ok(None) };
    if options.makefiles.iter().any(|name| name == b"-") {
        let problem = "'--watch' cannot read a makefile from standard input";
        return Err(refuse(&mut engine.eval, &problem, &[]));
    }
    engine.eval.console.restore_stdout();
    engine.eval.console.notice = DirectoryNotice::Never;
    build_again_and_again(&mut engine.eval, invocation, watching).map(|()| None)
}

/// To be called once intermediates have been removed, also before a restart.
pub(super) fn report_inputs(engine: &mut Engine, recorder: Option<Heard<InputRecorder>>) {
    if let Some(recorder) = recorder {
        recorder.borrow_mut().end(&engine.eval.db, &engine.tables.states, &mut engine.eval.disk);
    }
}

fn build_again_and_again(
    eval: &mut Evaluator,
    invocation: &Invocation,
    watching: Watching,
) -> Result {
    // Its name is taken now, since a build may replace this very program.
    let program = std::env::current_exe().map_err(|error| Problem::io(b"rmake", error))?;
    let complaint = |error| Problem::io(program.as_os_str().as_encoded_bytes(), error);
    let mut vigil = Vigil::new(own_files(eval));
    for build in 0.. {
        // Starting a make there would fail in words that blame the program.
        if let Some(origin) = &invocation.origin {
            as_path(origin).metadata().map_err(|error| Problem::io(origin, error))?;
        }
        let journal = Rc::new(Journal::create().map_err(complaint)?);
        let (mut command, mark) = (command(&program, &journal, eval, invocation), Mark::new(build));
        let make = Pid::from_child(&mark.around(|| command.spawn()).map_err(complaint)?);
        vigil.begin_build(journal);
        let exit = match watching {
            Watching::Wait => Some(child_make::wait_for(make, Passing::Termination)),
            Watching::Restart => end_on_change(make, mark, &mut vigil, &mut eval.console),
        };
        vigil.end_build(exit == Some(Exit::SUCCESS), mark);
        if exit.is_none() {
            vigil.remove_unfinished_targets(&mut eval.console);
        }
        // The record of `--track` knows what each job has read.
        if eval.options.extensions.record.is_none() {
            vigil.backdate_targets(&mut eval.console);
        }
        check_interrupt()?;
        let Some(exit) = exit else { continue };
        if !vigil.has_inputs() {
            return Err(refuse(eval, &"'--watch' has nothing to watch", &[]));
        }
        let outcome = if exit == Exit::SUCCESS { "done" } else { "failed" };
        eval.console.warn(format_args!("watch: {outcome}; waiting for a change"));
        vigil.wait(|| false, &mut eval.console)?;
    }
    Ok(())
}

/// Returns how the build has ended, unless a change or a signal came first and it was ended for that.
fn end_on_change(make: Pid, mark: Mark, vigil: &mut Vigil, console: &mut Console) -> Option<Exit> {
    let mut exit = None;
    let mut has_ended = || {
        let mut ended = std::iter::from_fn(process::reap_any);
        exit = exit.or(ended.find(|it| it.0 == make).map(|it| it.1));
        exit.is_some()
    };
    match vigil.wait(&mut has_ended, console) {
        Ok(Waking::BuildEnded) => return exit,
        // Ctrl-C has reached the whole group.
        Err(_) if signals::pending() != Some(Signal::TERMINATE) && !has_ended() => {
            child_make::wait_for(make, Passing::Termination);
        }
        _ => {
            end_make(make, mark, &mut has_ended);
            has_ended();
        }
    }
    None
}

fn command(
    program: &Path,
    journal: &Journal,
    eval: &Evaluator,
    invocation: &Invocation,
) -> Command {
    let mut flags = system::environment_variable("RMAKEFLAGS").unwrap_or_default();
    SharedFile::own(journal.name()).render(Topic::Inputs.option(), &mut flags);
    eval.options.extensions.hand_over_refusal(&mut flags);
    let (mut make, mut arguments) =
        (Command::new(program), invocation.arguments.iter().map(|word| as_path(word)));
    make.arg0(arguments.next().unwrap_or("make".as_ref())).args(arguments);
    make.env("RMAKEFLAGS", as_path(flags.trim_ascii()));
    invocation.origin.iter().for_each(|origin| _ = make.current_dir(as_path(origin)));
    make
}

/// What each build writes for the options that it is given, by absolute names.
fn own_files(eval: &Evaluator) -> Vec<Vec<u8>> {
    let extensions @ Extensions { cache, record, advice, .. } = &eval.options.extensions;
    let baseline = advice.baseline.as_ref().filter(|_| advice.updates_baseline);
    let names = extensions.report_files().chain(&cache.folder).chain(record).chain(baseline);
    let directory = eval.console.directory.as_deref().unwrap_or_default();
    names.filter(|it| !it.is_empty()).map(|it| absolute(it, directory)).collect()
}
