//! Runs a make that needs attention while it runs: one with a gate or a terminal.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{io, thread};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use super::capture::{Capture, Terminal};
use super::gate::Gate;
use super::processes;
use crate::case::Case;
use crate::common::process::{self, Outcome, Status};

/// Only speed depends on this, never the result.
const PAUSE: Duration = Duration::from_micros(200);

/// When a make counts as hung.
#[derive(Clone, Copy)]
pub struct Limit {
    pub elapsed: Duration,
    /// Ends an endless loop early, however busy the machine is. Only watched runs obey it.
    pub processor: Duration,
}

pub fn run(
    command: &mut Command,
    case: &Case,
    terminal: &Terminal,
    limit: Limit,
) -> io::Result<Outcome> {
    let mut capture = Capture::attach(command, case.terminal, terminal)?;
    let mut child = {
        let _paused = process::pause_spawning();
        command.process_group(0).stdin(Stdio::null()).spawn()?
    };
    let make = Pid::from_child(&child);
    let has_ended = attend(make, case.gate.map(Gate::new), &mut capture, limit);
    // The leader is not yet reaped, so its id cannot have passed to a stranger.
    let _ = kill_process_group(make, Signal::KILL);
    let exit = child.wait()?;
    capture.drain()?;
    let status = if has_ended? { exit.into() } else { Status::TimedOut };
    Ok(Outcome { stdout: capture.stdout.bytes, stderr: capture.stderr.bytes, status })
}

/// Returns whether make ended in time.
fn attend(
    make: Pid,
    mut gate: Option<Gate>,
    capture: &mut Capture,
    limit: Limit,
) -> io::Result<bool> {
    let start = Instant::now();
    let peek = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT | WaitIdOptions::NOHANG;
    while waitid(WaitId::Pid(make), peek)?.is_none() {
        let age = start.elapsed();
        if age > limit.elapsed
            || (age > limit.processor && processes::most_time_used(make) > limit.processor)
        {
            return Ok(false);
        }
        let family = gate.as_ref().and_then(|gate| processes::at_rest(make, &gate.waiting()));
        // One that seemed at rest may only have been waiting for room to write.
        if capture.drain()? {
            continue;
        }
        if let (Some(gate), Some(family)) = (&mut gate, family) {
            capture.stdout.bytes.extend(gate.advance(&family)?.bytes());
        }
        thread::sleep(PAUSE);
    }
    Ok(true)
}
