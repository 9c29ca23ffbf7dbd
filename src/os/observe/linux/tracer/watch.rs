//! Starting a command under the filter, with a thread that answers its calls.

use std::ffi::c_ulong;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::LazyLock;

use libc::{SECCOMP_FILTER_FLAG_SPEC_ALLOW, SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV};
use rustix::io::Errno;

use super::guest::Visit;
use super::input::Input;
use super::listener::ListenerThread;
use super::nest::Nest;
use super::recorder::Recorder;
use super::{filter, rights};
use crate::os::launch::Launch;
use crate::os::observe::attendant::Depth;
use crate::os::observe::linux::filter::{Filter, forgo_new_rights};
use crate::os::observe::linux::signal_guard::SignalGuard;
use crate::os::observe::linux::tracee;
use crate::os::observe::sighting::{self, Sighting};
use crate::os::observe::trace::{Obstacle, Trace};
use crate::os::process::{CStrings, Child, Command, Pid, Redirections};
use crate::os::process_table::Process;
use crate::os::{program, system};
use crate::text::path::absolute;
use crate::tools::launchers;

/// The watch on one command. If it is dropped, the command's processes go on unwatched.
pub struct Watch {
    depth: Depth,
    listener: Result<ListenerThread, Obstacle>,
    /// In place of the listener, if this make is a guest.
    visit: Option<Visit>,
}

impl Watch {
    pub fn new(depth: Depth) -> Self {
        Self { depth, listener: Err(Obstacle::OtherSystem), visit: None }
    }

    /// Does what `Command::spawn` does. Where watching is impossible, the command runs all the same.
    pub fn spawn(
        &mut self,
        command: &Command,
        environment: &CStrings,
        streams: Redirections,
    ) -> io::Result<Child> {
        // If the program is missing or may not be run, no process starts that could show that.
        if let Some(lookout) = sighting::lookout() {
            let directory = system::working_directory().unwrap_or_default();
            let places = program::places(command.program(), environment.value(b"PATH="));
            places.for_each(|it| lookout(Sighting::Looking(&absolute(&it, &directory))));
        }
        let refusal = Filter::check_kernel().and_then(|()| ListenerThread::check_limits());
        let rights = || Some(Obstacle::NeedsRights(rights::named_by(command, environment)?.into()));
        // The cache could store next to nothing then, so it is not worth the risk.
        let is_unguarded = matches!(self.depth, Depth::Full(_)) && !tracee::is_allowed();
        let refusal = refusal.err().map(obstacle).or(is_unguarded.then_some(Obstacle::NoPtrace));
        let is_faked = matches!(self.depth, Depth::Full(_))
            && system::environment_variable(launchers::FAKEROOT_VARIABLE).is_some();
        static IS_FOREIGN: LazyLock<bool> =
            LazyLock::new(|| Process::read("self").is_some() && Process::own().is_none());
        let refusal = refusal.or(IS_FOREIGN.then_some(Obstacle::ForeignProcesses));
        if let Some(obstacle) = refusal.or(is_faked.then_some(Obstacle::Fakeroot)).or_else(rights) {
            self.listener = Err(obstacle);
            return command.spawn(environment, streams);
        }
        let (filter, stdin) =
            (filter::of(&self.depth), streams.stdin.map_or(0, |it| it.as_raw_fd()));
        command.spawn_by(environment, streams, |launch| {
            // Another program of this name, earlier on `PATH`, would be run in its place.
            let places = program::places(command.program(), environment.value(b"PATH="));
            let mut places: Vec<_> = places.collect();
            let found = places.iter().position(|it| it == launch.path.to_bytes());
            places.truncate(found.map_or(usize::MAX, |it| it + 1));
            self.end();
            if let Some(visit) = Visit::new(&self.depth, stdin, &places) {
                let visit = self.visit.insert(visit);
                return launch.start_after(Some(&|| visit.begin()));
            }
            let input = Input::new(std::process::id() as i32, stdin);
            let directory = system::working_directory().unwrap_or_default();
            let mut recorder = Recorder::new(&self.depth, Some(input), directory);
            places.iter().for_each(|it| recorder.note_look(it));
            self.start(launch, filter, Nest::new(recorder, SignalGuard::new(filter)))
        })
    }

    fn start(&mut self, launch: &Launch, filter: &Filter, nest: Nest) -> Result<Pid, Errno> {
        // The thread comes first, since this one sleeps until the child's `execve` has been answered.
        let Some(thread) = ListenerThread::start(nest) else { return launch.start() };
        let pid = launch.start_after(Some(&|| drop(thread.listener().set(install(filter)))));
        // If there was no child, the thread is still waiting to hear.
        self.listener = match *thread.listener().get_or_init(|| Err(Errno::AGAIN)) {
            Ok(_) => Ok(thread),
            Err(error) => Err(obstacle(error)),
        };
        pid
    }

    /// To be called once the command has been reaped. It waits for nothing that the command left.
    pub fn finish(mut self) -> Trace {
        self.end()
    }

    fn end(&mut self) -> Trace {
        if let Some(visit) = self.visit.take() {
            return visit.end(&self.depth).unwrap_or(Trace::unwatched(Obstacle::AlreadyWatched));
        }
        let thread = std::mem::replace(&mut self.listener, Err(obstacle(Errno::AGAIN)));
        let trace = thread.and_then(|it| it.release().ok_or(obstacle(Errno::AGAIN)));
        trace.unwrap_or_else(Trace::unwatched)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.end();
    }
}

fn obstacle(error: Errno) -> Obstacle {
    match error {
        Errno::BUSY => Obstacle::AlreadyWatched,
        _ => Obstacle::Refused(error.raw_os_error()),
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
