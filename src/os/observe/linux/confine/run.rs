//! Starting a confined command, and attending to it until all its processes have ended.

use std::fs::File;
use std::io::{self, PipeReader, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::sync::mpsc;
use std::time::Instant;
use std::{process, ptr, thread};

use crate::os::reap::reap;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;
use rustix::process::{Pid, Signal, WaitOptions, kill_process, kill_process_group};

use super::filter;
use super::rules::{Rules, SCRATCH_VARIABLES};
use crate::limits;
use crate::os::access::permit_access;
use crate::os::observe::linux::caller::Caller;
use crate::os::observe::trial::{Ending, Role, Setting, Trial};
use crate::os::process::{Exit, standard_command};
use crate::os::{signals, temporary};

/// The error is `Unsupported` if this system cannot confine a command. Nothing has run then.
pub fn confine(setting: &Setting) -> io::Result<Trial> {
    run_after(0, setting)
}

/// As if the command had taken `idle_turns` already.
fn run_after(idle_turns: usize, setting: &Setting) -> io::Result<Trial> {
    permit_access()?;
    let scratch = temporary::new_directory()?;
    let null = File::options().read(true).write(true).open("/dev/null")?;
    let (arguments, _script) = setting.command.with_short_arguments()?;
    let mut command = standard_command(&arguments, setting.environment.iter());
    command.envs(SCRATCH_VARIABLES.map(|name| (name, scratch.path())));
    let output = connect_streams(&mut command, &setting.role, &null)?;
    // SAFETY: `isolate` only makes system calls, as a forked child must.
    unsafe { command.pre_exec(isolate) };

    let mut rules = Rules::new(setting, scratch.path().as_os_str().as_bytes(), null.as_fd());
    rules.idle_turns = idle_turns;
    thread::scope(|scope| {
        // A filter belongs to one thread. So a new thread takes it and starts the command, while
        // this one stays free to answer.
        let (sender, receiver) = mpsc::channel();
        let held = signals::Held::new();
        let parent = thread::Builder::new().spawn_scoped(scope, move || {
            let _ = sender.send(filter::install()?);
            let child = command.spawn();
            // It holds the pipe for the output open.
            drop(command);
            let child = Some(Pid::from_child(&child?));
            let ended = retry_on_intr(|| reap(child, WaitOptions::empty()))?;
            io::Result::Ok(ended.map_or(Exit::NOT_RUN, |it| Exit::of(it.1)))
        })?;
        drop(held);
        let has_ended = receiver.recv().is_ok_and(|it| attend(it.as_fd(), output, &mut rules));
        let status = match parent.join().expect("starting a command does not panic") {
            // Make may not look into its children here, so not even the first program has run.
            Err(_) if rules.trial.was_unreadable => return Err(io::ErrorKind::Unsupported.into()),
            status => status?,
        };
        if has_ended {
            rules.trial.ending = Ending::Exited(status);
        }
        Ok(rules.trial)
    })
}

/// Returns the pipe from its standard output, if that is wanted.
fn connect_streams(
    command: &mut process::Command,
    role: &Role,
    null: &File,
) -> io::Result<Option<PipeReader>> {
    command.stdin(null.try_clone()?);
    let Role::Function { stderr, .. } = role else {
        command.stdout(null.try_clone()?).stderr(null.try_clone()?);
        return Ok(None);
    };
    if let Some(stderr) = stderr {
        command.stderr(stderr.try_clone_to_owned()?);
    }
    let (reader, writer) = io::pipe()?;
    command.stdout(writer);
    Ok(Some(reader))
}

/// Cuts the child off from the terminal and from make's descriptors, and keeps it from leaving a
/// core file. If make is killed, the limit ends a child that spins.
fn isolate() -> io::Result<()> {
    let limit = |most| libc::rlimit { rlim_cur: most, rlim_max: most };
    // SAFETY: the limits and the set are initialised, and the other arguments are plain numbers.
    let has_failed = unsafe {
        libc::sigprocmask(libc::SIG_SETMASK, &signals::set_of([]), ptr::null_mut());
        libc::setrlimit(libc::RLIMIT_CPU, &limit(2 * limits::CONFINED_TIME.as_secs()));
        libc::setsid() < 0
            || libc::setrlimit(libc::RLIMIT_CORE, &limit(0)) < 0
            || libc::syscall(libc::SYS_close_range, 3, u32::MAX, libc::CLOSE_RANGE_CLOEXEC) < 0
    };
    if has_failed { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Returns whether the command came to its end. If not, it has been killed.
fn attend(listener: BorrowedFd, mut output: Option<PipeReader>, rules: &mut Rules) -> bool {
    /// How soon a signal for make is noticed at the latest.
    const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
    let start = Instant::now();
    let is_overdue = |rules: &Rules| {
        start.elapsed() > limits::CONFINED_TIME
            || rules.idle_turns > limits::CONFINED_IDLE_TURNS
            || rules.has_too_much_output()
            || signals::pending().is_some()
    };
    // A child that is not known yet could not be killed, and would wait for its answer for ever.
    while rules.leader.is_none() || !is_overdue(rules) {
        let sources = [listener].into_iter().chain(output.as_ref().map(AsFd::as_fd));
        let mut sources: Vec<_> =
            sources.map(|it| PollFd::from_borrowed_fd(it, PollFlags::IN)).collect();
        let _ = poll(&mut sources, Some(&TICK));
        let calls = sources[0].revents();
        if sources.get(1).is_some_and(|it| !it.revents().is_empty()) {
            output.take_if(|pipe| !read_some(pipe, &mut rules.trial.output));
        } else if calls.contains(PollFlags::HUP) {
            return true;
        }
        if calls.contains(PollFlags::IN)
            && let Some(caller) = Caller::receive(listener)
        {
            let reply = rules.answer(&caller);
            caller.reply(reply);
        }
    }
    if let Some(leader) = rules.leader {
        // It may not have got as far as having a group.
        let _ = kill_process_group(leader, Signal::KILL)
            .or_else(|_| kill_process(leader, Signal::KILL));
    }
    false
}

/// Returns whether there may be more.
fn read_some(pipe: &mut PipeReader, output: &mut Vec<u8>) -> bool {
    let mut buffer = [0; 1 << 14];
    let count = pipe.read(&mut buffer).unwrap_or(0);
    output.extend_from_slice(&buffer[..count]);
    count > 0
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::os::process::Command;

    /// A signal for make can bring this about, by coming just before the command starts.
    #[test]
    fn a_command_that_is_overdue_before_its_first_call_is_ended() {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let arguments = ["/bin/sh", "-c", "while :; do :; done"].map(Vec::from).into();
            let command = &Command { arguments, ends_in_script: true, surroundings: None };
            let environment = &["PATH=/bin"].iter().collect();
            let setting = Setting { command, environment, role: Role::Line, unwritten: Vec::new() };
            sender.send(run_after(limits::CONFINED_IDLE_TURNS + 1, &setting).unwrap().ending)
        });
        assert!(receiver.recv_timeout(Duration::from_secs(60)) == Ok(Ending::CutOff));
    }
}
