//! The trace of one command while it grows. `calls` adds to it.

mod calls;

use std::mem::take;
use std::sync::Arc;

use super::host::GuestThreads;
use super::informant::Informant;
use super::input::Input;
use super::paths::{Destination, Paths};
use super::programs::Programs;
use super::servers::Servers;
use crate::os::observe::attendant::{Attendant, Depth, StandIn};
use crate::os::observe::linux::call::LastLink;
use crate::os::observe::linux::caller::Caller;
use crate::os::observe::linux::process_status::ProcessStatus;
use crate::os::observe::linux::signal_guard::Findings;
use crate::os::observe::trace::{Address, ProgramId, Remark, Touched, Trace, Uses};
use crate::os::{Signal, files};
use crate::tools::Program;

pub struct Recorder {
    paths: Paths,
    programs: Programs,
    /// Only its remarks, until the end.
    trace: Trace,
    /// The working directory of every process of the command, until one changes its own.
    directory: Option<Vec<u8>>,
    /// If reading it is still to be noticed.
    input: Option<Input>,
    /// Room for the name in a call.
    name: Vec<u8>,
    /// Some process has set its `umask`.
    has_own_umask: bool,
    /// The program that the latest call has asked for.
    started: Option<ProgramId>,
    /// If it records a step, the path of the program that has started that.
    pub step_starter: Option<Box<[u8]>>,
    servers: Servers,
    guest_threads: GuestThreads,
}

impl Recorder {
    /// `directory` is empty if it is not known.
    pub fn new(depth: &Depth, input: Option<Input>, directory: Vec<u8>) -> Self {
        let mut paths = Paths::default();
        (paths.attendant, paths.informant) = (depth.attendant().cloned(), Informant::new());
        let input = input.filter(|_| paths.attendant.is_some());
        let directory = Some(directory).filter(|it| has_name(it));
        let (programs, trace, name, has_own_umask, started, step_starter, servers) =
            Default::default();
        Self {
            paths,
            programs,
            trace,
            directory,
            input,
            name,
            has_own_umask,
            started,
            step_starter,
            servers,
            guest_threads: GuestThreads::default(),
        }
    }

    pub fn attendant(&self) -> Option<&Arc<dyn Attendant>> {
        self.paths.attendant.as_ref()
    }

    pub fn remark(&mut self, remark: Remark) {
        self.trace.remark(remark);
    }

    pub fn has_met_process(&self, id: i32) -> bool {
        self.programs.known(id).is_some()
    }

    pub fn is_running(&self, thread: i32) -> bool {
        self.programs.known(thread).is_some_and(|it| !it.has_exited)
    }

    /// The program that the latest call has asked for, and the one that has made that call.
    pub fn started(&self) -> Option<(&Program, Option<&Program>)> {
        Some((self.programs.get(self.started?), self.paths.user.map(|it| self.programs.get(it))))
    }

    /// Whether the caller is running the very file that it last asked for, or its interpreter.
    pub fn is_loaded(&self, caller: &Caller, may_be_script: bool) -> bool {
        let asked = self.programs.known(caller.thread()).and_then(|it| it.program);
        let running = caller.executable_path();
        asked.map(|id| self.programs.get(id)).is_some_and(|asked| {
            *asked.path == *running || (may_be_script && *asked.starter != *running)
        })
    }

    /// Whether it has sent a signal to one of its own processes.
    pub fn has_signalled(&self) -> bool {
        self.programs.has_signalled()
    }

    pub fn has_live_process(&self) -> bool {
        self.programs.without_exit().filter_map(ProcessStatus::of).any(|it| !it.is_dead())
    }

    /// A make that a compiler runs for its own ends does not count.
    pub fn has_run_make(&self) -> bool {
        self.trace.remarks.contains(&Remark::RanMake)
    }

    pub fn note_guest(&mut self, thread: i32) {
        self.programs.note_guest(thread);
    }

    /// The paths that it has met since the last call, as it found them.
    pub fn take_new_paths(&mut self) -> Vec<Touched> {
        self.paths.take_new()
    }

    /// A part has met these first. By the time that it ends, other parts may have changed them.
    pub fn meet_all(&mut self, files: &[Touched]) {
        files.iter().for_each(|it| _ = self.paths.meet_like(it));
    }

    /// Adds what a part of the command has done.
    pub fn include(&mut self, part: &Trace) {
        part.remarks.iter().for_each(|it| self.remark(it.clone()));
        self.trace.asked |= part.asked;
        let ids: Vec<_> = part.programs.iter().map(|it| self.programs.add(it.clone())).collect();
        part.files.iter().for_each(|file| self.paths.include(file, |id| ids[id.0]));
    }

    pub fn include_stand_in(&mut self, StandIn { trace, uses }: &StandIn, thread: i32) {
        self.include(trace);
        self.paths.user = self.programs.known(thread).and_then(|it| it.program);
        for (path, uses) in uses {
            let id = self.paths.meet(path);
            self.paths.note(id, *uses);
        }
    }

    pub fn take_trace(&mut self, Findings { has_gap, deaths }: Findings) -> Trace {
        // A writer dies like this whenever `head` or `grep -q` has read enough.
        let is_broken_pipe = |id| deaths.contains(&(id, Signal(libc::SIGPIPE)));
        let seen_dying = deaths.iter().map(|it| it.0);
        let is_killed =
            self.is_full() && !self.programs.without_exit().chain(seen_dying).all(is_broken_pipe);
        if is_killed && !self.trace.remarks.contains(&Remark::LeftProcess) {
            let is_left = self.has_live_process();
            let dead = self.programs.without_exit().chain(deaths.iter().map(|it| it.0));
            let is_meant =
                dead.filter(|&it| !is_broken_pipe(it)).all(|it| self.programs.was_signalled(it));
            self.remark(match () {
                _ if is_left => Remark::LeftProcess,
                _ if is_meant => Remark::KilledItsOwn,
                _ => Remark::Killed,
            });
        }
        if self.servers.has_sought_others() {
            self.remark(Remark::Socket(Address::Internet));
        }
        if has_gap {
            self.remark(Remark::Unguarded);
        }
        let (files, programs) = (self.paths.take_files(), take(&mut self.programs).into_list());
        Trace { files, programs, ..take(&mut self.trace) }
    }

    fn is_full(&self) -> bool {
        self.attendant().is_some()
    }

    /// Notes a look that make has taken on the command's behalf.
    pub fn note_look(&mut self, name: &[u8]) {
        let start = self.directory.as_deref().unwrap_or_default();
        if let Destination::Path(id) = self.paths.follow(start, name, LastLink::Followed, 0) {
            self.paths.note(id, Uses::LOOKED);
        }
    }
}

/// Whether what a descriptor is open on is neither a pipe nor a file that has been removed.
fn has_name(file: &[u8]) -> bool {
    file.starts_with(b"/") && !(file.ends_with(b" (deleted)") && files::identity(file).is_none())
}
