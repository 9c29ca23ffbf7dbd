//! A make that is still running, in a process group of its own.

use std::fs::File;
use std::io::{self, PipeReader};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, kill_process_group};
use wait4::{ResUse, Wait4};

use crate::common::process::pause_spawning;
use crate::project::Project;

pub const SIGNALS: [Signal; 4] = [Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT];

/// How make ends after `signal`.
pub fn ending_after(signal: Signal) -> ExitStatus {
    const EXIT_WITH_ONE: i32 = 1 << 8;
    ExitStatus::from_raw(if signal == Signal::QUIT { EXIT_WITH_ONE } else { signal.as_raw() })
}

/// Who is sent a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    Make,
    Group,
}

pub struct Started {
    /// `None` once it has been reaped.
    child: Option<Child>,
    pid: Pid,
    /// Every process inherits the other end, so this one ends with the last of them.
    lifeline: PipeReader,
}

impl Started {
    /// Runs a script that ends in `exec make`. Its output goes to `../output`.
    pub fn script(project: &Project, script: &str) -> Self {
        Self::new(Self::command(project, script).stdin(Stdio::null()).process_group(0))
    }

    pub fn command(project: &Project, script: &str) -> Command {
        let mut command = project.0.command("/bin/sh");
        command.args(["-c", &format!("ulimit -c 0; exec 9>&2 2>&1; {script}")]);
        command.stdout(File::create(project.path("../output")).unwrap());
        command
    }

    /// The command must make itself the leader of a process group.
    pub fn new(command: &mut Command) -> Self {
        let reset_signals = || {
            for signal in SIGNALS {
                // SAFETY: `signal` may be called after a fork.
                unsafe { libc::signal(signal.as_raw(), libc::SIG_DFL) };
            }
            Ok(())
        };
        let _paused = pause_spawning();
        let (lifeline, writer) = io::pipe().unwrap();
        // SAFETY: see above. Tests that run in the background would pass on an ignored SIGINT.
        let child = unsafe { command.stderr(writer).pre_exec(reset_signals) }.spawn().unwrap();
        command.stderr(Stdio::null());
        Self { pid: Pid::from_child(&child), child: Some(child), lifeline }
    }

    pub fn signal(&self, signal: Signal, aim: Aim) {
        let send = if aim == Aim::Make { kill_process } else { kill_process_group };
        // Some systems refuse a signal for a process that has ended.
        let _ = send(self.pid, signal);
    }

    /// Leaves make unreaped, so that its id cannot pass to a stranger.
    pub fn await_make(&self) {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT | WaitIdOptions::NOHANG;
        let make = || WaitId::Pid(self.pid);
        await_that("make ends", || rustix::process::waitid(make(), options).unwrap().is_some());
    }

    pub fn has_survivors(&self) -> bool {
        let mut lifeline = [PollFd::new(&self.lifeline, PollFlags::IN)];
        poll(&mut lifeline, Some(&Timespec::default())) != Ok(1)
    }

    /// Waits for make and everything that it started.
    pub fn finish(mut self) -> ResUse {
        self.await_make();
        await_that("make's descendants end", || !self.has_survivors());
        self.child.take().unwrap().wait4().unwrap()
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            self.signal(Signal::KILL, Aim::Group);
            let _ = child.wait();
        }
    }
}

/// Only a hang takes this long, even at full size on a loaded machine.
pub fn await_that(what: &str, mut has_happened: impl FnMut() -> bool) {
    let deadline =
        Instant::now() + Duration::from_secs(if cfg!(debug_assertions) { 60 } else { 600 });
    while !has_happened() {
        assert!(Instant::now() < deadline, "still waiting until {what}");
        thread::sleep(Duration::from_millis(1));
    }
}
