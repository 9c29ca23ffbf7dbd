//! `--watch`. The make that the user starts only waits, and runs each build as a new make.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use super::engine::{Engine, Heard, refuse};
use super::invocation::Invocation;
use crate::console::DirectoryNotice;
use crate::error::{Problem, Result, check_interrupt};
use crate::eval::Evaluator;
use crate::options::{SharedFile, Topic};
use crate::os::child_make::{self, Passing};
use crate::os::journal::Journal;
use crate::os::process::{Exit, Pid};
use crate::os::system;
use crate::text::path::as_path;
use crate::watch::{InputRecorder, Inputs, Vigil};

/// To be called once make is in its directory. The make that waits returns only with an error.
pub(super) fn watch(
    engine: &mut Engine,
    invocation: &Invocation,
) -> Result<Option<Heard<InputRecorder>>> {
    if let Some(journal) = engine.join_journal(Topic::Inputs)? {
        let recorder = InputRecorder::new(journal, &engine.directory());
        engine.eval.disk.sightings = Some(Default::default());
        return Ok(Some(engine.listen(recorder)));
    }
    let options = &engine.eval.options;
    if !options.extensions.watches {
        return Ok(None);
    }
    if options.makefiles.iter().any(|name| name == b"-") {
        let problem = "'--watch' cannot read a makefile from standard input";
        return Err(refuse(&mut engine.eval, &problem, &[]));
    }
    engine.eval.console.restore_stdout();
    engine.eval.console.notice = DirectoryNotice::Never;
    build_again_and_again(&mut engine.eval, invocation).map(|()| None)
}

/// To be called once all jobs have ended, and before a restart.
pub(super) fn report_inputs(engine: &mut Engine, recorder: Option<Heard<InputRecorder>>) {
    if let Some(recorder) = recorder {
        recorder.borrow_mut().end(&engine.eval.db, &engine.tables.states, &mut engine.eval.disk);
    }
}

fn build_again_and_again(eval: &mut Evaluator, invocation: &Invocation) -> Result {
    // Its name is taken now, since a build may replace this very program.
    let program = std::env::current_exe().map_err(|error| Problem::io(b"rmake", error))?;
    let (mut vigil, mut inputs) = (Vigil::default(), Inputs::default());
    loop {
        let (exit, journal) = build_once(eval, invocation, Command::new(&program))
            .map_err(|error| Problem::io(program.as_os_str().as_encoded_bytes(), error))?;
        check_interrupt()?;
        let earlier = std::mem::replace(&mut inputs, Inputs::from_journal(&journal));
        if exit != Exit::SUCCESS {
            inputs.inherit(earlier);
        }
        if inputs.is_empty() {
            return Err(refuse(eval, &"'--watch' has nothing to watch", &[]));
        }
        let console = &mut eval.console;
        let outcome = if exit == Exit::SUCCESS { "done" } else { "failed" };
        console.warn(format_args!("watch: {outcome}; waiting for a change"));
        vigil.await_change(&mut inputs, console)?;
    }
}

/// Returns how it ended, and what its makes have noted.
fn build_once(
    eval: &Evaluator,
    invocation: &Invocation,
    mut make: Command,
) -> io::Result<(Exit, Vec<u8>)> {
    let journal = Journal::create()?;
    let mut flags = system::environment_variable("RMAKEFLAGS").unwrap_or_default();
    SharedFile::own(journal.name()).render(Topic::Inputs.option(), &mut flags);
    eval.options.extensions.hand_over_refusal(&mut flags);
    let mut arguments = invocation.arguments.iter().map(|word| as_path(word));
    make.arg0(arguments.next().unwrap_or("make".as_ref())).args(arguments);
    make.env("RMAKEFLAGS", as_path(flags.trim_ascii()));
    invocation.origin.iter().for_each(|origin| _ = make.current_dir(as_path(origin)));
    let exit = child_make::wait_for(Pid::from_child(&make.spawn()?), Passing::Termination);
    Ok((exit, journal.read_from(0)?))
}
