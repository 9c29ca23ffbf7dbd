//! Waiting for programs that outlive their command and may yet write its target.
//!
//! A shell does not pass a signal on, so its compiler could write the target after make removed it.
//! Linux shows such programs in `/proc`. They are only watched, and never sent a signal.

use std::iter::successors;
use std::time::{Duration, Instant};

use super::files::link_text;
use super::process_table::{Process, ProcessState};
use super::system;
use crate::text::path::absolute;

const PATIENCE: Duration = Duration::from_secs(5);

/// Waits, for a few seconds at most, while a program that make may have
/// started has one of `files` on its command line.
pub fn await_end<'a>(files: impl Iterator<Item = &'a [u8]>) {
    let directory = system::working_directory().unwrap_or_default();
    let files: Vec<_> = files.map(|name| absolute(name, &directory)).collect();
    let start = Instant::now();
    while !files.is_empty()
        && start.elapsed() < PATIENCE
        && younger_in_group().iter().any(|process| may_write(process, &files))
    {
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// An orphan's parent is no longer known, so make's descendants are told by group and age.
/// A daemon has left the group.
fn younger_in_group() -> Vec<Process> {
    let Some(own) = Process::own() else { return Vec::new() };
    let parent = |id: &u32| Process::read(&id.to_string()).map(|it| it.parent);
    let lineage: Vec<_> = successors(Some(own.id), parent).collect();
    // Makes that name each other's targets would wait for each other. What they run is still seen.
    let program = |id: u32| link_text(format!("/proc/{id}/exe").as_bytes());
    let make = program(own.id);
    let is_make = |id| make.is_some() && program(id) == make;
    own.since()
        .filter(|it| it.group == own.group && !lineage.contains(&it.id) && !is_make(it.id))
        .collect()
}

/// `files` are absolute names.
fn may_write(process: &Process, files: &[Vec<u8>]) -> bool {
    let Some(directory) = link_text(format!("/proc/{}/cwd", process.id).as_bytes()) else {
        return false;
    };
    let arguments = std::fs::read(format!("/proc/{}/cmdline", process.id)).unwrap_or_default();
    // A busy shell may be about to become one of the commands in its script. In the middle of
    // that, it has no arguments at all.
    let is_busy = process.state == ProcessState::Busy;
    let separators: &[u8] = if is_busy { b"\0= \t\n;&|<>()'\"" } else { b"\0=" };
    let words = arguments.split(|byte| separators.contains(byte));
    let mut names = words.map(|word| word.strip_prefix(b"-o").unwrap_or(word));
    (is_busy && arguments.is_empty())
        || names.any(|name| files.contains(&absolute(name, &directory)))
}
