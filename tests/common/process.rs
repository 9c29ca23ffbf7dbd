//! Runs a command in its own process group, under a time limit.

use std::io::{self, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fmt, thread};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// As a shell reports it: death by signal N is 128 + N.
    Exited(i32),
    TimedOut,
}

impl Status {
    pub const SUCCESS: Self = Self::Exited(0);
}

impl From<ExitStatus> for Status {
    fn from(status: ExitStatus) -> Self {
        let by_signal = || 128 + status.signal().unwrap_or_default();
        Self::Exited(status.code().unwrap_or_else(by_signal))
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(code) => write!(f, "{code}"),
            Self::TimedOut => f.write_str("timed out"),
        }
    }
}

/// Everything that a command showed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub status: Status,
}

/// Holds off other threads' spawns. A child forked while a script is being
/// written inherits the descriptor, and the script then fails as "busy".
pub fn pause_spawning() -> MutexGuard<'static, ()> {
    static SPAWNING: Mutex<()> = Mutex::new(());
    SPAWNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `command` with empty input, then kills what is left of its group.
pub fn run(command: &mut Command, limit: Duration) -> io::Result<Outcome> {
    command.process_group(0).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = {
        let _paused = pause_spawning();
        command.spawn()?
    };
    let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
    thread::scope(|scope| {
        let stdout = scope.spawn(|| read_all(stdout));
        let stderr = scope.spawn(|| read_all(stderr));
        let timed_out = supervise(Pid::from_child(&child), limit);
        let exit = child.wait()?;
        Ok(Outcome {
            stdout: stdout.join().expect("reading does not panic")?,
            stderr: stderr.join().expect("reading does not panic")?,
            status: timed_out.unwrap_or(exit.into()),
        })
    })
}

/// Waits for the group's leader, kills the group, and reports a timeout.
/// The leader stays unreaped, so its id cannot have passed to a stranger.
fn supervise(leader: Pid, limit: Duration) -> Option<Status> {
    let (exited, exit) = mpsc::channel();
    thread::scope(|scope| {
        scope.spawn(move || {
            let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
            let _ = rustix::io::retry_on_intr(|| waitid(WaitId::Pid(leader), options));
            let _ = exited.send(());
        });
        let waited = exit.recv_timeout(limit);
        let _ = kill_process_group(leader, Signal::KILL);
        (waited == Err(RecvTimeoutError::Timeout)).then_some(Status::TimedOut)
    })
}

fn read_all(stream: Option<impl Read>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if let Some(mut stream) = stream {
        stream.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
