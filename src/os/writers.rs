//! Waiting for programs that outlive their command and may yet write its target.
//!
//! A shell does not pass a signal on, so its compiler could write the target after make removed it.
//! Linux shows such programs in `/proc`. They are only watched, and never sent a signal.

use std::iter::successors;
use std::os::unix::ffi::OsStringExt;
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use super::system;
use crate::text::path::push_absolute;

const PATIENCE: Duration = Duration::from_secs(5);

/// Waits, for a few seconds at most, while a program that make may have
/// started has one of `files` on its command line.
pub fn await_end<'a>(files: impl Iterator<Item = &'a &'a [u8]>) {
    let directory = system::working_directory().unwrap_or_default();
    let files: Vec<_> = files.map(|name| absolute(name, &directory)).collect();
    let start = Instant::now();
    while !files.is_empty()
        && start.elapsed() < PATIENCE
        && Process::younger_in_group().iter().any(|process| process.may_write(&files))
    {
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn absolute(name: &[u8], directory: &[u8]) -> Vec<u8> {
    let mut path = Vec::new();
    push_absolute(name, directory, &mut path);
    path
}

struct Process {
    id: u32,
    parent: u32,
    group: u32,
    state: State,
    /// In clock ticks since the machine started.
    start: u64,
}

#[derive(PartialEq)]
enum State {
    Busy,
    Asleep,
    Ended,
}

impl Process {
    /// An orphan's parent is no longer known, so make's descendants are told by group and age.
    /// A daemon has left the group.
    fn younger_in_group() -> Vec<Self> {
        // The `/proc` of another namespace would give numbers that mean other processes here.
        let Some(own) = Self::read("self").filter(|own| own.id == std::process::id()) else {
            return Vec::new();
        };
        let parent = |id: &u32| Self::read(&id.to_string()).map(|it| it.parent);
        let lineage: Vec<_> = successors(Some(own.id), parent).collect();
        let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let all = names.filter(|name| name.parse::<u32>().is_ok()).filter_map(|it| Self::read(&it));
        all.filter(|it| it.group == own.group && it.start >= own.start)
            .filter(|it| it.state != State::Ended && !lineage.contains(&it.id))
            .collect()
    }

    /// The file holds `ID (NAME) STATE PARENT GROUP ...`, where the name may be anything.
    fn read(name: &str) -> Option<Self> {
        const START_FIELD: usize = 19;
        let stat = std::fs::read(format!("/proc/{name}/stat")).ok()?;
        let fields: Vec<_> = stat.rsplit_once_str(") ")?.1.to_str().ok()?.split(' ').collect();
        Some(Self {
            start: fields.get(START_FIELD)?.parse().ok()?,
            id: stat.split_once_str(" ")?.0.to_str().ok()?.parse().ok()?,
            parent: fields[1].parse().ok()?,
            group: fields[2].parse().ok()?,
            state: match fields[0] {
                "R" | "D" => State::Busy,
                "Z" | "X" => State::Ended,
                _ => State::Asleep,
            },
        })
    }

    /// `files` are absolute names.
    fn may_write(&self, files: &[Vec<u8>]) -> bool {
        let Ok(directory) = std::fs::read_link(format!("/proc/{}/cwd", self.id)) else {
            return false;
        };
        let directory = directory.into_os_string().into_vec();
        let arguments = std::fs::read(format!("/proc/{}/cmdline", self.id)).unwrap_or_default();
        // A busy shell may be about to become one of the commands in its script. In the middle of
        // that, it has no arguments at all.
        let is_busy = self.state == State::Busy;
        let separators: &[u8] = if is_busy { b"\0= \t\n;&|<>()'\"" } else { b"\0=" };
        let words = arguments.split(|byte| separators.contains(byte));
        let mut names = words.map(|word| word.strip_prefix(b"-o").unwrap_or(word));
        (is_busy && arguments.is_empty())
            || names.any(|name| files.contains(&absolute(name, &directory)))
    }
}
