//! Starting a command under the filter, with a thread that attends to it.

use std::ffi::c_ulong;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use libc::{SECCOMP_FILTER_FLAG_SPEC_ALLOW, SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV};
use rustix::io::Errno;

use super::attendant::Attendant;
use super::recorder::Recorder;
use super::trace::{Input, Obstacle, Trace};
use super::{calls, rights};
use crate::os::launch::Launch;
use crate::os::process::{CStrings, Child, Command, Pid, Redirections};
use crate::os::program;
use crate::os::seccomp::{Filter, forgo_new_rights};

/// A command that is being watched. If it is dropped, its processes go on unwatched.
pub struct Watch(Result<Attendant, Obstacle>);

/// Does what `Command::spawn` does. Where watching is impossible, the command runs all the same.
pub fn spawn(
    command: &Command,
    environment: &CStrings,
    streams: Redirections,
    input: Input,
) -> io::Result<(Child, Watch)> {
    let refusal = Filter::check_kernel().and_then(|()| Attendant::check_descriptors()).err();
    let obstacle = (refusal.map(obstacle))
        .or_else(|| Some(Obstacle::NeedsRights(rights::named_by(command, environment)?.into())));
    if let Some(obstacle) = obstacle {
        return Ok((command.spawn(environment, streams)?, Watch(Err(obstacle))));
    }
    let filter = calls::filter(&input);
    let mut watch = Watch(Err(Obstacle::OtherSystem));
    let child = command.spawn_by(environment, streams, |launch| {
        let mut recorder = Recorder::new(&input, streams.stdin.map_or(0, |it| it.as_raw_fd()));
        // Another program of this name, earlier on `PATH`, would be run in its place.
        for place in program::places(command.program(), environment.value(b"PATH=")) {
            recorder.note_look(&place);
            if place == launch.path.to_bytes() {
                break;
            }
        }
        let pid;
        (pid, watch) = start(launch, &filter, recorder);
        pid
    })?;
    Ok((child, watch))
}

fn obstacle(error: Errno) -> Obstacle {
    match error {
        Errno::BUSY => Obstacle::AlreadyWatched,
        _ => Obstacle::Refused(error.raw_os_error()),
    }
}

fn start(launch: &Launch, filter: &Filter, recorder: Recorder) -> (Result<Pid, Errno>, Watch) {
    // The thread comes first, since this one sleeps until the child's `execve` has been answered.
    let Some(attendant) = Attendant::start(recorder) else {
        return (launch.start(), Watch(Err(obstacle(Errno::AGAIN))));
    };
    let pid = launch.start_after(Some(&|| drop(attendant.listener().set(install(filter)))));
    // If there was no child, the thread is still waiting to hear.
    match *attendant.listener().get_or_init(|| Err(Errno::AGAIN)) {
        Ok(_) => (pid, Watch(Ok(attendant))),
        Err(error) => (pid, Watch(Err(obstacle(error)))),
    }
}

/// Runs in the new child, and so must not allocate.
fn install(filter: &Filter) -> Result<OwnedFd, Errno> {
    /// Make and the caller take turns on one processor, which saves half of the time.
    const SYNC_WAKE_UP: c_ulong = 1;
    // The first flag spares slow guards against speculation. With the second, of Linux 5.19, a
    // signal does not interrupt a call that make has received.
    let flags = SECCOMP_FILTER_FLAG_SPEC_ALLOW;
    let attempt = || match filter.install(flags | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV) {
        Err(Errno::INVAL) => filter.install(flags),
        result => result,
    };
    let listener = match attempt() {
        Err(Errno::ACCESS) => forgo_new_rights().and_then(|()| attempt()),
        result => result,
    }?;
    // SAFETY: the request takes a plain number. Before Linux 6.6 it fails, and does no harm.
    unsafe { libc::ioctl(listener.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SET_FLAGS, SYNC_WAKE_UP) };
    Ok(listener)
}

impl Watch {
    /// To be called once the command has been reaped. It waits for nothing that the command left.
    pub fn finish(mut self) -> Trace {
        self.end()
    }

    fn end(&mut self) -> Trace {
        let unwatched = || Trace::unwatched(obstacle(Errno::AGAIN));
        match std::mem::replace(&mut self.0, Err(Obstacle::OtherSystem)) {
            Ok(attendant) => attendant.release().unwrap_or_else(unwatched),
            Err(obstacle) => Trace::unwatched(obstacle),
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if self.0.is_ok() {
            self.end();
        }
    }
}
