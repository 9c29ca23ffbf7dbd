//! Stopping commands together with the programs that they started.
//!
//! A shell does not pass a signal on, so its compiler would outlive make and write the target after
//! make removed it. Linux shows who started whom in `/proc`. Elsewhere only the commands are known.

use std::time::{Duration, Instant};

use bstr::ByteSlice;
use rustix::process::{self, Pid};

use super::signals::{self, Signal};
use super::system::process_group;

/// How long make waits for a program whose command has ended.
const PATIENCE: Duration = Duration::from_secs(5);

/// Commands that have been asked to stop, and their descendants in make's process group. Those are
/// what Ctrl-C would reach; a daemon has left the group.
pub struct Family {
    signal: Signal,
    asked: Vec<Pid>,
    /// Make's other children, such as those of a program that it replaced.
    strangers: Vec<Pid>,
}

impl Family {
    pub fn ask_to_stop(commands: &[Pid], signal: Signal) -> Self {
        // From now on, orphans become make's children, and so stay in sight.
        #[cfg(target_os = "linux")]
        let _ = process::set_child_subreaper(Some(process::getpid()));
        let group = Process::all_in_group();
        let children = group.iter().filter(|it| it.is_child()).map(|it| it.pid);
        let strangers = children.filter(|pid| !commands.contains(pid)).collect();
        let mut family = Self { signal: signal.for_children(), asked: Vec::new(), strangers };
        // Parents come first, so that none goes on to its next command.
        let descendants = family.members(&group, commands).into_iter().map(|it| it.pid);
        commands.iter().copied().chain(descendants).for_each(|pid| family.ask(pid));
        family
    }

    /// Waits for the programs that have outlived their commands.
    pub fn await_end(mut self) {
        let deadline = Instant::now() + PATIENCE;
        while Instant::now() < deadline {
            let group = Process::all_in_group();
            let members = self.members(&group, &[]);
            if members.iter().all(|it| it.has_ended || it.ignores(self.signal)) {
                return;
            }
            // What a member starts from now on may be its way of cleaning up.
            members.iter().filter(|it| it.is_child()).for_each(|orphan| self.ask(orphan.pid));
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    fn members<'a>(&self, group: &'a [Process], commands: &[Pid]) -> Vec<&'a Process> {
        let is_root = |it: &&Process| {
            commands.contains(&it.pid) || it.is_child() && !self.strangers.contains(&it.pid)
        };
        let mut members: Vec<_> = group.iter().filter(is_root).collect();
        let mut searched = 0;
        while let Some(parent) = members.get(searched).map(|it| it.pid) {
            members.extend(group.iter().filter(|it| it.parent == Some(parent)));
            searched += 1;
        }
        members
    }

    fn ask(&mut self, pid: Pid) {
        // To many programs, a second Ctrl-C means "do not clean up".
        let has_heard = self.asked.contains(&pid)
            || signals::came_from_keyboard() && process_group(Some(pid)) == process_group(None);
        if !has_heard && let Some(signal) = process::Signal::from_named_raw(self.signal.number()) {
            self.asked.push(pid);
            // It fails only if the process is gone already, or belongs to another user.
            let _ = process::kill_process(pid, signal);
        }
    }
}

struct Process {
    pid: Pid,
    /// `None` if it is outside make's PID namespace.
    parent: Option<Pid>,
    group: libc::pid_t,
    has_ended: bool,
    /// Signal N is bit N - 1.
    ignored_signals: u64,
}

impl Process {
    fn all_in_group() -> Vec<Self> {
        // The `/proc` of another namespace would give numbers that mean other processes here.
        let Some(own) = Self::read("self").filter(|own| own.pid == process::getpid()) else {
            return Vec::new();
        };
        let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let all = names.filter(|name| name.parse::<u32>().is_ok()).filter_map(|it| Self::read(&it));
        all.filter(|it| it.group == own.group).collect()
    }

    fn read(name: &str) -> Option<Self> {
        Self::parse(&std::fs::read(format!("/proc/{name}/stat")).ok()?)
    }

    /// `PID (NAME) STATE PARENT GROUP ...`, where the name may hold anything.
    fn parse(stat: &[u8]) -> Option<Self> {
        const IGNORED_SIGNALS: usize = 30;
        let pid = |text: &str| Pid::from_raw(text.parse().ok().filter(|&number| number > 0)?);
        let fields: Vec<_> = stat.rsplit_once_str(") ")?.1.to_str().ok()?.split(' ').collect();
        Some(Self {
            ignored_signals: fields.get(IGNORED_SIGNALS)?.parse().ok()?,
            pid: pid(stat.split_once_str(" ")?.0.to_str().ok()?)?,
            has_ended: matches!(fields[0], "Z" | "X"),
            parent: pid(fields[1]),
            group: fields[2].parse().ok()?,
        })
    }

    fn is_child(&self) -> bool {
        self.parent == Some(process::getpid())
    }

    fn ignores(&self, signal: Signal) -> bool {
        self.ignored_signals >> (signal.number() - 1) & 1 == 1
    }
}
