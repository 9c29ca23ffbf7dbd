//! `--run`: one command in place of a build, as an action that the cache may skip.

use std::convert::Infallible;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::slice;
use std::time::Duration;

use super::cache::{close_cache, open_cache};
use crate::console::DirectoryNotice;
use crate::error::{Result, Status, Stop};
use crate::eval::Evaluator;
use crate::exec::Fault;
use crate::exec::action::{Action, Effects, Mobility, Origin, Outcome, Subject, SubjectKind};
use crate::exec::executors::{Opening, Start, Wait, Wake, Wires};
use crate::exec::preview::names_make;
use crate::options::Switches;
use crate::os::child_make::{self, Passing};
use crate::os::process::{self, CStrings, Command, Exit, Pid};
use crate::os::{describe, program, signals, system};
use crate::text::show;

/// Ends this process as the command ends.
pub(super) fn run_command(eval: &mut Evaluator, words: Vec<Vec<u8>>) -> Result<Infallible> {
    eval.console.notice = DirectoryNotice::Never;
    // A recipe has `$(MAKE) --run`, and its make only pretends. Another make would pretend too.
    if eval.options.has(Switches::PRETEND) && !names_make(&words[0], &eval.console.program) {
        if eval.options.has(Switches::DRY_RUN) {
            eval.console.line(&words.join(&b' '));
        }
        let is_asked = eval.options.has(Switches::QUESTION);
        return Err(Box::new(Stop::Exit(if is_asked {
            Status::OutOfDate
        } else {
            Status::Success
        })));
    }
    // This program times each of its own recipes.
    let time_limit = eval.options.extensions.timeout.filter(|_| {
        let path = system::environment_variable("PATH");
        !program::find(&words[0], path.as_deref()).is_ok_and(|it| program::is_own(&it))
    });
    let cache = open_cache(eval);
    let settings = settings(eval);
    let exit = if cache.is_none() && eval.options.extensions.timeout.is_none() {
        let error = process::replace_with(&words[0], &words[1..], &settings);
        unstarted(&words[0], &error, eval)
    } else {
        signals::defer_for_passing_on();
        let command = Command { arguments: words, ends_in_script: false, surroundings: None };
        act(&command, &environment(&settings), time_limit, eval)
    };
    close_cache(eval, cache);
    match exit {
        Exit::Killed { signal, .. } => signals::die_of(signal),
        Exit::SUCCESS if !eval.console.close() => std::process::exit(1),
        Exit::Code(code) => std::process::exit(code),
    }
}

/// The variables that the command gets in place of make's. A make within it joins this one's build.
fn settings(eval: &Evaluator) -> Vec<(&'static str, Vec<u8>)> {
    let given = system::environment_variable("RMAKEFLAGS").unwrap_or_default();
    let own = eval.options.extensions.render_settings();
    let flags =
        (!own.is_empty()).then(|| ("RMAKEFLAGS", [given, own].concat().trim_ascii().into()));
    let has_moved = !eval.options.directories.is_empty();
    let directory = eval.console.directory.clone().filter(|_| has_moved);
    flags.into_iter().chain(directory.map(|it| ("PWD", it))).collect()
}

fn environment(settings: &[(&str, Vec<u8>)]) -> CStrings {
    let kept = std::env::vars_os().filter(|(name, _)| settings.iter().all(|it| name != it.0));
    let kept = kept.map(|(name, value)| [name.as_bytes(), b"=", value.as_bytes()].concat());
    kept.chain(settings.iter().map(|(name, value)| [name.as_bytes(), b"=", value].concat()))
        .collect()
}

/// The statuses are those of a shell.
fn unstarted(program: &[u8], error: &io::Error, eval: &mut Evaluator) -> Exit {
    eval.console.warn(format_args!("{}: {}", show(program), describe(error)));
    if error.kind() == io::ErrorKind::NotFound { Exit::NOT_RUN } else { Exit::Code(126) }
}

fn act(
    command: &Command,
    environment: &CStrings,
    time_limit: Option<Duration>,
    eval: &mut Evaluator,
) -> Exit {
    let name: &[u8] = command.arguments.join(&b' ').leak();
    let subject = Subject {
        names: vec![name],
        kind: SubjectKind::Vouched,
        private_variables: Vec::new(),
        mobility: Mobility::None,
    };
    let origin = Origin::Recipe { target: name, subject: Some(&subject) };
    let plain = || Action::new(origin, slice::from_ref(command), environment);
    let id = plain().id;
    let mut is_disturbed = false;
    while let Opening::Undecided =
        eval.executor.open(Action { id, time_limit, ..plain() }, &mut eval.console)
    {
        if let Err(exit) = next_wake(None, &mut is_disturbed, eval) {
            return exit;
        }
    }
    let action = Action { outer: Some(id), ..plain() };
    let mut outcome = match eval.executor.start(action, Wires::default(), &mut eval.console) {
        Ok(Start::Ended(outcome)) => outcome,
        Ok(Start::Running(pid)) => match next_wake(Some(pid), &mut is_disturbed, eval) {
            Ok(Wake::Ended(_, outcome)) => outcome,
            Ok(Wake::Decided(_)) => unreachable!("the one action has been decided"),
            Err(exit) => return exit,
        },
        Err(error) => Outcome::of(unstarted(command.program(), &error, eval)),
    };
    if let Effects::Replayed = outcome.effects {
        let pieces = outcome.printed.iter().flat_map(|it| &it.pieces);
        pieces.for_each(|(stream, text)| eval.console.write_directly(*stream, text));
    }
    if let Some(time) = time_limit.filter(|_| outcome.has_timed_out) {
        eval.console.warn(format_args!("*** [{}] {}", show(name), Fault::TimedOut(time)));
        // That of `timeout`.
        outcome.exit = Exit::Code(124);
    }
    // A run that a signal may have cut short is not stored.
    eval.executor.close(
        id,
        if is_disturbed { Exit::Code(1) } else { outcome.exit },
        &mut eval.console,
    );
    outcome.exit
}

/// If a signal comes first, it is passed on, and the error is how make is to end.
fn next_wake(
    running: Option<Pid>,
    is_disturbed: &mut bool,
    eval: &mut Evaluator,
) -> std::result::Result<Wake, Exit> {
    loop {
        match eval.executor.poll(Wait::ForChild, &mut eval.console).map_err(|stop| *stop) {
            Ok(Some(wake)) => return Ok(wake),
            Ok(None) => *is_disturbed |= running.is_some_and(child_make::pass_on_others),
            Err(Stop::Interrupted(signal)) => {
                eval.executor.abandon();
                let exit = running.map(|pid| child_make::wait_for(pid, Passing::All));
                eval.executor.let_go();
                return Err(exit.unwrap_or(Exit::Killed { signal, core_dumped: false }));
            }
            Err(_) => unreachable!("only a signal ends a wait"),
        }
    }
}
