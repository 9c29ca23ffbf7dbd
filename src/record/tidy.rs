//! Keeping the record in proportion to the tree. The caller holds the lock.

use std::fs;
use std::io;
use std::path::PathBuf;

use super::entry::{Entry, State};
use super::folder::{Folder, Lock};
use super::log::{Kind, Log, Slot};
use super::presence::{self, Life};
use crate::fs::Mtime;
use crate::os::files;
use crate::text::path::{archive_member, join};

const DAY: i64 = 24 * 3600 * Mtime::SECOND;

/// Waiting until a log has doubled keeps the work in proportion to what is written.
pub(super) fn is_bloated(log: &Log) -> bool {
    const SLACK: u64 = 8 << 10;
    log.size > log.header.first_size.saturating_mul(2).saturating_add(SLACK)
}

/// The latest entry of each file that still exists.
pub(super) fn needed_frames(log: &Log, folder: &Folder) -> Vec<u8> {
    let needed =
        log.slots().filter(|&(file, it)| has_file(file, it, log, folder) || may_matter(it));
    needed.flat_map(|(_, slot)| slot.frame).copied().collect()
}

/// Whether to keep an entry whose file is missing. It is kept for a week if its job may still write the file, if other
/// files of its group may still exist, or if its job failed and may have removed the file.
fn may_matter(slot: &Slot) -> bool {
    let since = match slot.entry() {
        Ok(Entry { state: State::Built(build), .. }) => build.ran_for.map(|_| build.ended),
        Ok(Entry { state: State::Running(_), job, .. }) => job.map(|job| job.started),
        Ok(Entry { state: State::Failed(output), job, .. }) => {
            job.filter(|_| (0..2).any(|it| output.held(it).is_some())).map(|job| job.started)
        }
        _ => None,
    };
    since.is_some_and(|time| files::now().saturating_sub(time) < 7 * DAY)
}

fn has_file(file: &[u8], slot: &Slot, log: &Log, folder: &Folder) -> bool {
    let directory = join(folder.root(), log.header.directory);
    let path = join(&directory, archive_member(file).map_or(file, |(archive, _)| archive));
    slot.summary.kind != Kind::Forgotten && files::has_entry(&path).unwrap_or(true)
}

/// Rewrites a log with only what is needed of it.
pub(super) fn compact(log: &mut Log, folder: &Folder) -> io::Result<()> {
    let frames = needed_frames(log, folder);
    if frames.is_empty() && !files::is_directory(&join(folder.root(), log.header.directory)) {
        fs::remove_file(&log.path)?;
    } else {
        folder.replace(&log.path, &Log::begin(log.header.directory, &frames))?;
    }
    log.clear();
    Ok(())
}

/// A file in the record's folder that others may have written.
enum Item {
    Log(Box<Log>),
    Presence(PathBuf),
}

fn items(folder: &Folder) -> io::Result<impl Iterator<Item = Item>> {
    let files = fs::read_dir(folder.logs())?.collect::<io::Result<Vec<_>>>()?;
    Ok(files.into_iter().filter_map(|file| match file.file_name().as_encoded_bytes() {
        name if name.iter().all(u8::is_ascii_hexdigit) => {
            Some(Item::Log(Log::at(file.path()).into()))
        }
        name => name.starts_with(presence::PREFIX.as_bytes()).then(|| Item::Presence(file.path())),
    }))
}

/// To be called for each new log. Whenever their number has doubled, this removes the logs of directories that are
/// gone, and what is left of makes that were killed long ago.
pub(super) fn count_new_log(folder: &Folder, lock: &Lock) -> io::Result<()> {
    const SLACK: u32 = 16;
    if let Some(left) = lock.countdown().checked_sub(1) {
        return lock.set_countdown(left);
    }
    let is_gone = |directory: Vec<u8>| !files::is_directory(&join(folder.root(), &directory));
    let mut kept = 0;
    for item in items(folder)? {
        match item {
            Item::Log(mut log) if log.peek_at_directory().is_some_and(is_gone) => {
                let _keeps_what_it_can = log.catch_up();
                compact(&mut log, folder)?;
            }
            Item::Log(_) => kept += 1,
            Item::Presence(path) => {
                if let Life::GaveUp(time) | Life::LastSeen(time) = presence::life_at(&path)
                    && files::now().saturating_sub(time) > 90 * DAY
                {
                    fs::remove_file(path)?;
                }
            }
        }
    }
    lock.set_countdown(kept + SLACK)
}

/// Rewrites each log of format 1, since those hold commands as plain text.
pub(super) fn upgrade(folder: &Folder) -> io::Result<()> {
    for item in items(folder)? {
        let Item::Log(mut log) = item else { continue };
        let _keeps_what_it_can = log.catch_up();
        match log.exists() {
            true if log.is_sound() => {}
            true => compact(&mut log, folder)?,
            false => fs::remove_file(&log.path)?,
        }
    }
    Ok(())
}

/// Whether no make runs a job in the record, and none of the files that it describes exists.
pub(super) fn is_idle(folder: &Folder) -> bool {
    let is_idle = |item| match item {
        Item::Presence(path) => presence::life_at(&path) != Life::Alive,
        Item::Log(mut log) => {
            log.catch_up().is_ok()
                && !log.slots().any(|(file, it)| has_file(file, it, &log, folder))
        }
    };
    items(folder).is_ok_and(|mut items| items.all(is_idle))
}
