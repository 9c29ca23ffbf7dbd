//! Keeping the record in proportion to the tree. The caller holds the lock.

use std::fs;
use std::io;

use super::entry::JobToken;
use super::folder::{Folder, Lock};
use super::log::{Kind, Log};
use crate::fs::Mtime;
use crate::os::files;
use crate::text::path::{archive_member, join};

/// Waiting until a log has doubled keeps the work in proportion to what is written.
pub(super) fn is_bloated(log: &Log) -> bool {
    const SLACK: u64 = 8 << 10;
    log.size > log.header.first_size.saturating_mul(2).saturating_add(SLACK)
}

/// Rewrites a log with only the latest entry of each file that still exists.
pub(super) fn compact(log: &mut Log, folder: &Folder) -> io::Result<()> {
    let directory = join(folder.root(), log.header.directory);
    let mut frames = Vec::new();
    for (file, slot) in log.slots() {
        let path = join(&directory, archive_member(file).map_or(file, |(archive, _)| archive));
        let exists = || files::has_entry(&path).unwrap_or(true);
        let is_needed = match slot.summary.kind {
            Kind::Forgotten => false,
            // The job may have yet to write its file.
            Kind::Running => slot.summary.job.is_some_and(is_recent) || exists(),
            Kind::Failed | Kind::Built => exists(),
        };
        frames.extend_from_slice(if is_needed { slot.frame } else { &[] });
    }
    if frames.is_empty() && !files::is_directory(&directory) {
        fs::remove_file(&log.path)?;
    } else {
        folder
            .replace(&log.path, &Log::begin(log.header.directory, log.header.damaged, &frames))?;
    }
    log.clear();
    Ok(())
}

fn is_recent(job: JobToken) -> bool {
    const WEEK: i64 = 7 * 24 * 3600 * Mtime::SECOND;
    files::now().saturating_sub(job.started) < WEEK
}

/// To be called for each new log. Whenever their number has doubled, this removes those of
/// directories that are gone.
pub(super) fn count_new_log(folder: &Folder, lock: &Lock) -> io::Result<()> {
    const SLACK: u32 = 16;
    if let Some(left) = lock.countdown().checked_sub(1) {
        return lock.set_countdown(left);
    }
    let mut kept = 0;
    for file in fs::read_dir(folder.logs())?.collect::<io::Result<Vec<_>>>()? {
        let mut log = Log::at(file.path());
        let is_log = file.file_name().as_encoded_bytes().iter().all(u8::is_ascii_hexdigit);
        let is_gone = |directory: Vec<u8>| !files::is_directory(&join(folder.root(), &directory));
        if is_log && log.peek_at_directory().is_some_and(is_gone) && log.catch_up().is_ok() {
            compact(&mut log, folder)?;
        } else {
            kept += 1;
        }
    }
    lock.set_countdown(kept + SLACK)
}
