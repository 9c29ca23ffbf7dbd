//! Starting a command under the filter, with a thread that attends to it.

use std::ffi::c_ulong;
use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use libc::{SECCOMP_FILTER_FLAG_SPEC_ALLOW, SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::recorder::Recorder;
use super::trace::{Input, Obstacle, Remark, Trace};
use super::{calls, keeper, rights};
use crate::os::launch::Launch;
use crate::os::process::{CStrings, Child, Command, Pid, Redirections};
use crate::os::seccomp::{Caller, Filter, Reply, forgo_new_rights};
use crate::os::{program, signals};

/// A command that is being watched. If it is dropped, its processes go on unwatched.
pub struct Watch(Result<Arc<Shared>, Obstacle>);

/// What make's main thread has in common with the one that attends to a command.
struct Shared {
    /// The new child sets this, just before it runs the program.
    listener: OnceLock<Result<OwnedFd, Errno>>,
    /// Held from receiving a call until the reply, so that no call is left without one.
    duty: Mutex<Duty>,
}

/// How many values of `Shared` there are.
static ATTENDED: AtomicU64 = AtomicU64::new(0);

enum Duty {
    Record(Box<Recorder>),
    /// Only let calls go on. No keeper could be started.
    Answer,
    Over,
}

/// Does what `Command::spawn` does. Where watching is impossible, the command runs all the same.
pub fn spawn(
    command: &Command,
    environment: &CStrings,
    streams: Redirections,
    input: Input,
) -> io::Result<(Child, Watch)> {
    let obstacle = (Filter::check_kernel().and_then(|()| check_descriptors()).err().map(obstacle))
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

/// Each watch holds a descriptor, and under a high `-j` the build must not run out of them.
fn check_descriptors() -> Result<(), Errno> {
    let most = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX) / 4;
    if ATTENDED.load(Ordering::Relaxed) < most { Ok(()) } else { Err(Errno::MFILE) }
}

fn obstacle(error: Errno) -> Obstacle {
    match error {
        Errno::BUSY => Obstacle::AlreadyWatched,
        _ => Obstacle::Refused(error.raw_os_error()),
    }
}

fn start(launch: &Launch, filter: &Filter, recorder: Recorder) -> (Result<Pid, Errno>, Watch) {
    let duty = Mutex::new(Duty::Record(Box::new(recorder)));
    ATTENDED.fetch_add(1, Ordering::Relaxed);
let shared = Arc::new(Shared { listener: OnceLock::new(), duty });
    // The thread comes first, since this one sleeps until the child's `execve` has been answered.
    let (held, theirs) = (signals::Held::new(), Arc::clone(&shared));
    let attendant = thread::Builder::new().spawn(move || theirs.attend());
    drop(held);
    if attendant.is_err() {
        return (launch.start(), Watch(Err(obstacle(Errno::AGAIN))));
    }
    let pid = launch.start_after(Some(&|| drop(shared.listener.set(install(filter)))));
    // If there was no child, the thread is still waiting to hear.
    match *shared.listener.get_or_init(|| Err(Errno::AGAIN)) {
        Ok(_) => (pid, Watch(Ok(shared))),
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

impl Shared {
    fn duty(&self) -> MutexGuard<'_, Duty> {
        self.duty.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn attend(&self) {
        let Ok(listener) = self.listener.wait() else { return };
        while keeper::await_call(listener.as_fd()) {
            let mut duty = self.duty();
            if matches!(*duty, Duty::Over) {
                return;
            }
            let Some(caller) = Caller::receive(listener.as_fd()) else { continue };
            if let Duty::Record(recorder) = &mut *duty {
                recorder.note(&caller);
            }
            caller.reply(Reply::Proceed);
        }
    }

    /// Stops recording, and leaves any process that remains to a keeper.
    fn release(&self) -> Option<Trace> {
        let mut duty = self.duty();
        if !matches!(*duty, Duty::Record(_)) {
            return None;
        }
        let listener = self.listener.get()?.as_ref().ok()?.as_fd();
        let has_processes = keeper::has_processes(listener);
        let next = if !has_processes || keeper::start(listener) { Duty::Over } else { Duty::Answer };
        let Duty::Record(mut recorder) = std::mem::replace(&mut *duty, next) else { return None };
        if has_processes {
            recorder.remark(Remark::LeftProcess);
        }
        Some(recorder.into_trace())
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        ATTENDED.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Watch {
    /// To be called once the command has been reaped. It waits for nothing that the command left.
    pub fn finish(self) -> Trace {
        match &self.0 {
            Ok(shared) => shared.release().unwrap_or_default(),
            Err(obstacle) => Trace::unwatched(obstacle.clone()),
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if let Ok(shared) = &self.0 {
            shared.release();
        }
    }
}
