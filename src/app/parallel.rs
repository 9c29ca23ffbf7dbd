//! Sharing job slots and the output lock with the makes above and below.

use super::engine::{Engine, publish_rmakeflags};
use super::invocation::Invocation;
use crate::error::{Problem, Result};
use crate::eval::{Evaluator, Pretending};
use crate::events::{Event, Phase};
use crate::exec::{MemoryGate, Slots};
use crate::options::{Jobs, OutputSync, Topic};
use crate::os::jobserver::{Jobserver, JoinError};
use crate::os::streams::OutputLock;
use crate::os::{describe, memory};
use crate::text::show;

/// Applies `--min-memory`.
pub(super) fn guard_memory(engine: &mut Engine) -> Result {
    let Some(least) = engine.eval.options.extensions.min_memory else { return Ok(()) };
    if memory::spare().is_none() {
        engine.eval.console.warn("warning: cannot tell how much memory is available");
        engine.eval.options.extensions.min_memory = None;
        publish_rmakeflags(&mut engine.eval);
        return Ok(());
    }
    engine.runner.memory_gate = Some(MemoryGate::new(least, engine.share(Topic::Starts)?));
    Ok(())
}

pub(super) fn join_jobserver(engine: &mut Engine, invocation: &Invocation) -> Result {
    let Some(auth) = engine.eval.options.jobserver_auth.clone() else { return Ok(()) };
    if let Some(jobs) = invocation.given_jobs {
        leave_jobserver(engine, invocation, jobs, "submake");
        return Ok(());
    }
    let eval = &mut engine.eval;
    match Jobserver::join(&auth) {
        Ok(server) => {
            engine.runner.slots = Slots::shared(server);
            return Ok(());
        }
        Err(JoinError::Closed) => {}
        Err(JoinError::Malformed) => {
            eval.console.warn(format_args!("invalid --jobserver-auth string '{}'", show(&auth)));
        }
        Err(JoinError::Fifo { name, error }) => {
            let (name, error) = (show(&name), describe(&error));
            eval.console.warn(format_args!("cannot open jobserver {name}: {error}"));
        }
    }
    eval.console.warn("warning: jobserver unavailable: using -j1.  Add '+' to parent make rule.");
    (eval.options.jobs, eval.options.jobserver_auth) = (Some(Jobs::AtMost(1)), None);
    Ok(())
}

fn leave_jobserver(engine: &mut Engine, invocation: &Invocation, jobs: Jobs, place: &str) {
    let count = if let Jobs::AtMost(count) = jobs { count } else { 0 };
    if invocation.restarts == 0 {
        let message =
            format_args!("warning: -j{count} forced in {place}: resetting jobserver mode.");
        engine.eval.console.warn(message);
    }
    engine.eval.options.jobserver_auth = None;
    engine.runner.slots = Slots::One;
}

/// Decides between the `-j` from `before` reading and one that a makefile added.
pub(super) fn settle_jobs(engine: &mut Engine, invocation: &Invocation, before: Option<Jobs>) {
    let has_jobserver = engine.runner.slots.jobserver().is_some();
    let options = &mut engine.eval.options;
    options.jobs = invocation.given_jobs.or(options.jobs).or(before);
    if let Some(jobs) = options.jobs.filter(|&jobs| has_jobserver && Some(jobs) != before) {
        leave_jobserver(engine, invocation, jobs, "makefile");
    }
}

/// Warns if clients of this make's own jobserver have kept tokens, or made some up.
pub(super) fn check_jobserver(engine: &mut Engine) {
    if let Some((found, expected)) = engine.runner.slots.jobserver().and_then(Jobserver::miscount) {
        engine.eval.console.warn(format_args!(
            "INTERNAL: Exiting with {found} jobserver tokens available; should be {expected}!"
        ));
    }
}

pub(super) fn set_up_parallel_work(engine: &mut Engine) -> Result {
    engine.eval.heed_debug_signal();
    if engine.runner.slots.jobserver().is_none() {
        let has_remote_jobs = engine.eval.options.extensions.cache.remote.asks_for_several_jobs();
        engine.runner.slots = match engine.eval.options.jobs {
            // A sub-make without a jobserver is meant to be serial.
            None | Some(Jobs::AtMost(1)) if has_remote_jobs && engine.eval.console.level == 0 => {
                Slots::shared(start_jobserver(&mut engine.eval, 1)?)
            }
            None | Some(Jobs::AtMost(1)) => Slots::One,
            Some(Jobs::AtMost(count)) => Slots::shared(start_jobserver(&mut engine.eval, count)?),
            Some(Jobs::Unlimited) => Slots::Unlimited,
        };
    }
    let auth = engine.runner.slots.jobserver().map(Jobserver::auth);
    set_up_output(engine);
    let eval = &mut engine.eval;
    auth.iter().for_each(|auth| eval.announce(Event::Phase(Phase::UsingJobserver(auth))));
    eval.options.jobserver_auth = auth;
    if let Some(lock) = eval.options.sync_mutex.clone() {
        eval.announce(Event::Phase(Phase::UsingOutputLock(&lock)));
    }
    if eval.options.shuffle.is_some() {
        eval.announce(Event::Phase(Phase::Shuffling));
    }
    eval.publish_makeflags(Pretending::PassedOn);
    eval.console.end_capture();
    Ok(())
}

fn start_jobserver(eval: &mut Evaluator, slots: u32) -> Result<Jobserver> {
    let fifo = match eval.options.jobserver_style.as_deref() {
        None | Some(b"fifo") => {
            let name = Jobserver::fifo_name();
            let complain = |error: &_| {
                let (name, error) = (show(&name), describe(error));
                eval.console.warn(format_args!("jobserver mkfifo: {name}: {error}"));
            };
            Jobserver::create_fifo(&name).inspect_err(complain).ok()
        }
        Some(b"pipe") => None,
        Some(style) => return Err(Problem::UnknownJobserverStyle(style.into()).into()),
    };
    let server = fifo.map_or_else(Jobserver::create_pipe, Ok);
    let mut server = server.map_err(|error| Problem::io(b"creating jobs pipe", error))?;
    server.fill(slots as usize - 1).map_err(|error| Problem::io(b"init jobserver pipe", error))?;
    Ok(server)
}

fn set_up_output(engine: &mut Engine) {
    let is_serial = matches!(engine.runner.slots, Slots::One);
    let eval = &mut engine.eval;
    if !matches!(eval.options.output_sync, OutputSync::Line | OutputSync::Target) {
        return;
    }
    if is_serial {
        eval.console.end_capture();
        return eval.stop_syncing();
    }
    let lock = match eval.options.sync_mutex.take() {
        None => OutputLock::create()
            .map_err(|error| format!("output-sync suppressed: {}", describe(&error))),
        Some(handle) => match handle.strip_prefix(OutputLock::PREFIX) {
            None => Err(format!("invalid --sync-mutex string '{}'", show(&handle))),
            Some(name) => OutputLock::open(name).map_err(|error| {
                format!("cannot open output sync mutex {}: {}", show(name), describe(&error))
            }),
        },
    };
    eval.console.lock = lock.inspect_err(|complaint| eval.console.warn(complaint)).ok();
    eval.options.sync_mutex = eval.console.lock.as_ref().map(OutputLock::handle);
}
