//! Ending a command that has run for too long, with all that its job has started.
//!
//! A process group for each job would cut it off from the terminal and from Ctrl-C. So its
//! processes are known by a mark instead: a value of the limit on file locks, which Linux ignores,
//! and which a process inherits even if it clears its environment or becomes a daemon.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use super::files::link_text;
use super::process_table::Process;
use super::signals::spawn_thread;

/// From SIGTERM to SIGKILL.
const GRACE: Duration = Duration::from_secs(4);

/// What the processes of one job have in common.
#[derive(Clone, Copy)]
pub struct Mark(u64);

impl Mark {
    pub fn new(job: u64) -> Self {
        Self(1 << 62 | u64::from(std::process::id()) << 32 | job & u64::from(u32::MAX))
    }

    /// Marks the processes that `start` starts.
    #[cfg(target_os = "linux")]
    pub fn around<T>(self, start: impl FnOnce() -> T) -> T {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let before = getrlimit(Resource::Locks);
        let _ = setrlimit(Resource::Locks, Rlimit { current: Some(self.0), ..before });
        let started = start();
        let _ = setrlimit(Resource::Locks, before);
        started
    }

    #[cfg(not(target_os = "linux"))]
    pub fn around<T>(self, start: impl FnOnce() -> T) -> T {
        start()
    }

    pub fn is_on_any(self) -> bool {
        Process::own().is_some_and(|own| own.since().any(|it| self.is_on(&it)))
    }

    fn is_on(self, process: &Process) -> bool {
        let limits = std::fs::read_to_string(format!("/proc/{}/limits", process.id));
        limits.is_ok_and(|text| text.contains(&self.0.to_string()))
    }
}

/// It has a thread, so that it goes off even while make is busy.
pub struct Alarm {
    /// Dropping it tells the thread that the command has ended.
    running: Sender<()>,
    thread: JoinHandle<Option<Duration>>,
}

impl Alarm {
    pub fn set(command: Pid, mark: Mark, time: Duration) -> io::Result<Self> {
        let (running, ended) = mpsc::channel();
        let work = move || {
            // Time is counted in steps, so that a build that was suspended loses only one.
            const STEP: Duration = Duration::from_millis(250);
            let mut left = time;
            while !left.is_zero() {
                let (step, start) = (left.min(STEP), Instant::now());
                if ended.recv_timeout(step) != Err(RecvTimeoutError::Timeout) {
                    return Some(left - start.elapsed().min(step));
                }
                left -= step;
            }
            let has_ended = || ended.try_recv() == Err(mpsc::TryRecvError::Disconnected);
            Family { command, mark, known: Vec::new() }.end(has_ended);
            None
        };
        Ok(Self { running, thread: spawn_thread(std::thread::Builder::new(), work)? })
    }

    /// To be called when the command has ended. Returns the time that was left, or else `None` once
    /// all processes of the job are gone.
    pub fn stop(self) -> Option<Duration> {
        drop(self.running);
        self.thread.join().ok().flatten()
    }
}

/// Ends a make and all that it has started, as an alarm ends a command.
pub fn end_make(make: Pid, mark: Mark, mut has_ended: impl FnMut() -> bool) {
    let mut family = Family { command: make, mark, known: Vec::new() };
    family.living(has_ended());
    let program = |id: u32| link_text(format!("/proc/{id}/exe").as_bytes());
    let is_make = |id: u32| program(id) == program(std::process::id());
    // A make passes the signal on to its commands, and a second one could cut their clean-up short.
    let unaware =
        family.known.iter().filter(|it| it.parent == std::process::id() || !is_make(it.parent));
    let (makes, others): (Vec<_>, Vec<_>) = unaware.map(|it| it.id).partition(|&it| is_make(it));
    let mut commands: Vec<_> =
        family.known.iter().filter(|it| is_make(it.parent) && !is_make(it.id)).copied().collect();
    let pids =
        |ids: Vec<u32>| Vec::from_iter(ids.into_iter().filter_map(|it| Pid::from_raw(it as i32)));
    send(&if makes.is_empty() { vec![make] } else { pids(makes) }, Signal::TERM);
    // A script is to hear of it before it sees its children die.
    std::thread::sleep(Duration::from_millis(20));
    send(&pids(others), Signal::TERM);
    family.await_end(|| {
        // A make ends without a word to the command of its `$(shell)`.
        let is_orphan = |it: &mut Process| {
            Process::read(&it.id.to_string())
                .is_some_and(|now| now.start == it.start && now.parent != it.parent)
        };
        send(&pids(commands.extract_if(.., is_orphan).map(|it| it.id).collect()), Signal::TERM);
        has_ended()
    });
}

fn send(all: &[Pid], signal: Signal) {
    all.iter().for_each(|&pid| _ = kill_process(pid, signal));
}

/// The processes of a job.
struct Family {
    command: Pid,
    mark: Mark,
    /// One that has lost the mark can be told only while its parent lives, so each is remembered.
    known: Vec<Process>,
}

impl Family {
    fn end(mut self, mut has_command_ended: impl FnMut() -> bool) {
        send(&self.living(has_command_ended()), Signal::TERM);
        self.await_end(has_command_ended);
    }

    /// Kills those that are still there after their time of grace.
    fn await_end(mut self, mut has_command_ended: impl FnMut() -> bool) {
        /// A process that waits for a dead disk cannot be killed.
        const PATIENCE: Duration = GRACE.saturating_mul(2);
        let start = Instant::now();
        send(&self.living(has_command_ended()), Signal::CONT);
        while start.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(20));
            let all = self.living(has_command_ended());
            if all.is_empty() {
                break;
            } else if start.elapsed() >= GRACE {
                send(&all, Signal::KILL);
            }
        }
    }

    fn living(&mut self, has_command_ended: bool) -> Vec<Pid> {
        let Some(own) = Process::own() else {
            return Vec::from_iter((!has_command_ended).then_some(self.command));
        };
        let is_member = |it: &Process| {
            (it.id == self.command.as_raw_pid() as u32 && it.parent == own.id)
                || self.known.iter().any(|known| (known.id, known.start) == (it.id, it.start))
                || self.mark.is_on(it)
        };
        // Make itself has the mark for a moment.
        let (mut members, mut others): (Vec<_>, Vec<_>) =
            own.since().filter(|it| it.id != own.id).partition(is_member);
        let mut next = 0;
        while let Some(parent) = members.get(next).map(|it| it.id) {
            members.extend(others.extract_if(.., |it| it.parent == parent));
            next += 1;
        }
        self.known = members;
        self.known.iter().filter_map(|it| Pid::from_raw(it.id as i32)).collect()
    }
}
