//! Finds out from Linux's `/proc` whether a process and all its descendants are at rest.

use std::fs::{self, File};
use std::io::Read;
use std::time::Duration;

use rustix::process::Pid;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Asleep,
    Stopped,
    /// Held by `gate.c`.
    AtGate,
    /// Its parent has yet to collect its status.
    Ended,
}

#[derive(PartialEq)]
pub struct Process {
    pub pid: Pid,
    pub state: State,
    pub is_make: bool,
    /// How often it has gone to sleep.
    naps: u64,
}

/// The family of `root`, parents first and siblings by age, if none of it can run.
/// Those in `at_gate` are known to be waiting, and are not looked at.
///
/// One pass is no proof, since a process that it has passed may be woken by one that it has yet
/// to reach. Two equal passes show that all slept through the moment between them.
pub fn at_rest(root: Pid, at_gate: &[Pid]) -> Option<Vec<Process>> {
    let pass = || {
        let mut family = Vec::new();
        add_family(root, at_gate, &mut family).map(|()| family)
    };
    let first = pass()?;
    (first == pass()?).then_some(first)
}

/// The most processor time that `root` or any one of its descendants has used.
pub fn most_time_used(root: Pid) -> Duration {
    let dir = format!("/proc/{root}/task/{root}");
    let statistics = read(&format!("{dir}/schedstat")).unwrap_or_default();
    let nanoseconds = statistics.split(' ').next().and_then(|field| field.parse().ok());
    let descendants = children(&dir).unwrap_or_default().into_iter().map(most_time_used);
    descendants.fold(Duration::from_nanos(nanoseconds.unwrap_or(0)), Duration::max)
}

/// Its arguments, on one line.
pub fn command_line(pid: Pid) -> String {
    let arguments = read(&format!("/proc/{pid}/cmdline")).unwrap_or_default();
    arguments.trim_end_matches('\0').replace('\0', " ").replace('\n', "\\n")
}

/// `None` if one of them is running, or has vanished meanwhile.
fn add_family(pid: Pid, at_gate: &[Pid], family: &mut Vec<Process>) -> Option<()> {
    if at_gate.contains(&pid) {
        family.push(Process { pid, state: State::AtGate, is_make: false, naps: 0 });
        return Some(());
    }
    let main = Thread::at_rest(&format!("/proc/{pid}/task/{pid}"))?;
    let (mut naps, mut children) = (main.naps, main.children);
    if main.has_siblings {
        for entry in fs::read_dir(format!("/proc/{pid}/task")).ok()? {
            let path = entry.ok()?.path();
            if !path.ends_with(pid.to_string()) {
                let thread = Thread::at_rest(path.to_str()?)?;
                naps += thread.naps;
                children.extend(thread.children);
            }
        }
    }
    family.push(Process { pid, state: main.state, is_make: main.is_make, naps });
    children.into_iter().try_for_each(|child| add_family(child, at_gate, family))
}

struct Thread {
    state: State,
    is_make: bool,
    has_siblings: bool,
    naps: u64,
    children: Vec<Pid>,
}

impl Thread {
    fn at_rest(dir: &str) -> Option<Self> {
        let status = read(&format!("{dir}/status"))?;
        let field = |label| status.split_once(label)?.1.lines().next();
        let name = field("Name:\t")?;
        let state = match field("\nState:\t")?.as_bytes().first()? {
            b'S' if name == "at-gate" => State::AtGate,
            b'S' => State::Asleep,
            b'T' => State::Stopped,
            b'Z' => State::Ended,
            _ => return None,
        };
        // The kernel calls a thread asleep while it is still deciding whether to sleep.
        // This file is read only once the thread has left the processor.
        if read(&format!("{dir}/syscall")).is_some_and(|call| call.starts_with("running")) {
            return None;
        }
        Some(Self {
            state,
            is_make: name == "make",
            has_siblings: field("\nThreads:\t")? != "1",
            naps: field("\nvoluntary_ctxt_switches:\t")?.parse().ok()?,
            children: children(dir)?,
        })
    }
}

fn children(thread_dir: &str) -> Option<Vec<Pid>> {
    let list = read(&format!("{thread_dir}/children"))?;
    list.split_whitespace().map(|pid| Pid::from_raw(pid.parse().ok()?)).collect()
}

/// These files claim to be empty, so `fs::read` would take them in many small pieces.
fn read(path: &str) -> Option<String> {
    let mut bytes = Vec::with_capacity(4096);
    File::open(path).ok()?.take(u64::MAX).read_to_end(&mut bytes).ok()?;
    String::from_utf8(bytes).ok()
}
