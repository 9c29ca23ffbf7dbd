//! `--min-memory`: whether there is room for one more job.
//!
//! A job that has just started has yet to take its memory, so an amount is set aside for it. The
//! makes of a build tell one another of such jobs through a journal.

use std::rc::Rc;
use std::time::Duration;

use super::job::JobId;
use crate::os::journal::Journal;
use crate::os::{memory, system};
use crate::text::HashMap;

/// For how long a job counts as just started.
const YOUTH: Duration = Duration::from_secs(2);
/// What it is expected to take, unless the limit itself is less.
const APPETITE: u64 = 1 << 30;

pub struct MemoryGate {
    least: u64,
    /// Each line names a job, and then gives the time of its start, or 0 at its end.
    journal: Rc<Journal>,
    read: usize,
    /// When each job that may still be young started, in microseconds.
    starts: HashMap<String, u64>,
}

impl MemoryGate {
    /// How often to look again while it is shut.
    pub(super) const PAUSE: Duration = Duration::from_millis(100);

    pub fn new(least: u64, journal: Rc<Journal>) -> Self {
        /// More than the lines of all jobs that can be young at once.
        const RECENT: usize = 64 << 10;
        let read = journal.length().saturating_sub(RECENT);
        Self { least, journal, read, starts: HashMap::default() }
    }

    pub(super) fn note_start(&self, job: JobId) {
        self.note(job, system::microseconds());
    }

    pub(super) fn note_end(&self, job: JobId) {
        self.note(job, 0);
    }

    fn note(&self, job: JobId, time: u64) {
        let _ = self.journal.append(format!("{}.{} {time}", std::process::id(), job.0).as_bytes());
    }

    pub(super) fn is_open(&mut self) -> bool {
        let set_aside = self.young_jobs().saturating_mul(self.least.min(APPETITE));
        memory::spare().is_none_or(|spare| spare.saturating_sub(set_aside) >= self.least)
    }

    fn young_jobs(&mut self) -> u64 {
        let news = self.journal.read_from(self.read).unwrap_or_default();
        self.read += news.len();
        for (job, time) in
            String::from_utf8_lossy(&news).lines().filter_map(|it| it.split_once(' '))
        {
            self.starts.insert(job.to_owned(), time.parse().unwrap_or(0));
        }
        let oldest = system::microseconds().saturating_sub(YOUTH.as_micros() as u64);
        self.starts.retain(|_, start| *start > oldest);
        self.starts.len() as u64
    }
}
