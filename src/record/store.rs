//! Reading and writing entries. Whatever goes wrong becomes a warning, and the build goes on.

use std::fs::File;
use std::io;

use super::digest::Digest;
use super::entry::{Entry, Seal, State};
use super::folder::{Access, Folder};
use super::log::{Fault, Label, Log};
use super::{frame, tidy};
use crate::fs::Epoch;
use crate::os::{describe, files};
use crate::text::{HashMap, show};

/// The log of one directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LogId(usize);

/// What an entry is filed under.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    pub log: LogId,
    /// Without its directory.
    pub file: &'static [u8],
    /// Several rules may have the same file as their target.
    pub rule: Digest,
}

impl Key {
    fn label(self) -> Label<'static> {
        Label { file: self.file.into(), rule: self.rule }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    SurvivesKill,
    SurvivesPowerLoss,
}

/// A log is read only when one of its targets is asked for, so a sub-make pays only for its own.
pub struct Record {
    folder: Folder,
    access: Access,
    logs: Vec<OpenLog>,
    by_directory: HashMap<Vec<u8>, LogId>,
    /// The logs that have something to be written.
    unsaved: Vec<LogId>,
    warnings: Vec<String>,
    has_warned_of_reading: bool,
}

struct OpenLog {
    log: Log,
    directory: Vec<u8>,
    /// When it was last read. A command may have added to it since.
    read_in: Option<Epoch>,
    /// When this make found it damaged.
    damaged: Option<i64>,
    queued: Vec<u8>,
}

impl Record {
    pub fn new(folder: Folder, access: Access) -> Self {
        let (logs, by_directory, unsaved, warnings) = Default::default();
        let has_damaged_version = folder.has_damaged_version;
        let mut record = Self {
            folder,
            access,
            logs,
            by_directory,
            unsaved,
            warnings,
            has_warned_of_reading: false,
        };
        if has_damaged_version {
            record.warn_of_damage();
        }
        if record.is_writable() && record.folder.time.is_none() {
            let created = record.folder.lock_for_writing().map(drop);
            record.check_written(created);
        }
        record
    }

    pub fn is_writable(&self) -> bool {
        self.access == Access::ReadAndWrite
    }

    /// It changes if the record is copied in a way that loses times.
    pub fn time(&self) -> i64 {
        self.folder.time.unwrap_or_default()
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// `directory` is the way there from `Folder::root`.
    pub fn log_of(&mut self, directory: &[u8]) -> LogId {
        *self.by_directory.entry_ref(directory).or_insert_with(|| {
            let log = Log::at(self.folder.logs().join(Digest::of(directory).to_string()));
            let (directory, queued) = (directory.to_vec(), Vec::new());
            self.logs.push(OpenLog { log, directory, read_in: None, damaged: None, queued });
            LogId(self.logs.len() - 1)
        })
    }

    /// An entry that is still queued is not found.
    pub fn get(&mut self, key: Key, epoch: Epoch) -> Option<Entry<'static>> {
        match self.read(key.log, epoch).get(key.label()) {
            Ok(entry) => entry.filter(|entry| entry.state != State::Forgotten),
            Err(fault) => {
                self.note_fault(key.log, fault);
                None
            }
        }
    }

    /// The seal of an entry, which is much quicker to get than the whole.
    pub fn seal(&mut self, key: Key, epoch: Epoch) -> Option<Seal> {
        self.read(key.log, epoch).slot(key.label())?.summary.seal
    }

    /// When a rule of any make last made a file. One that did not end well may do so at any time.
    pub fn last_built(&mut self, log: LogId, file: &[u8], epoch: Epoch) -> Option<i64> {
        let states = self.read(log, epoch).all_for(file).map(|entry| entry.map(|it| it.state));
        let ended = states.filter_map(|state| match state {
            Ok(State::Forgotten) => None,
            Ok(State::Built(build)) => Some(build.ended),
            _ => Some(i64::MAX),
        });
        ended.max()
    }

    /// When damage to a log was found. An older file that has no entry may have lost it.
    pub fn damaged(&self, log: LogId) -> Option<i64> {
        self.logs[log.0].damaged.max(self.logs[log.0].log.header.damaged)
    }

    fn read(&mut self, id: LogId, epoch: Epoch) -> &Log {
        let open = &mut self.logs[id.0];
        let is_beyond_repair = open.damaged.is_some() && self.access == Access::Read;
        let is_current = open.read_in.replace(epoch) == Some(epoch) || is_beyond_repair;
        if !is_current && open.log.catch_up().is_err() {
            // What looks like damage may be a write that is under way.
            let _lock = self.folder.lock_for_reading();
            if let Err(fault) = open.log.catch_up() {
                self.note_fault(id, fault);
            }
        }
        &self.logs[id.0].log
    }

    fn note_fault(&mut self, id: LogId, fault: Fault) {
        match fault {
            Fault::Damaged => {
                self.logs[id.0].damaged.get_or_insert_with(moment_of_damage);
                self.unsaved.extend(self.is_writable().then_some(id));
                self.warn_of_damage();
            }
            Fault::Unreadable(error) => {
                self.warn_of_reading(&format!("cannot be read: {}", describe(&error)));
            }
        }
    }

    fn warn_of_damage(&mut self) {
        self.warn_of_reading("is damaged; what it no longer vouches for is remade");
    }

    fn warn_of_reading(&mut self, problem: &str) {
        if !std::mem::replace(&mut self.has_warned_of_reading, true) {
            self.warn(problem);
        }
    }

    fn warn(&mut self, problem: &str) {
        self.warnings
            .push(format!("warning: the record in {} {problem}", show(self.folder.path())));
    }

    /// Queues an entry for the next `save`.
    pub fn put(&mut self, key: Key, entry: &Entry) {
        if self.is_writable() {
            let queued = &mut self.logs[key.log.0].queued;
            self.unsaved.extend(queued.is_empty().then_some(key.log));
            frame::push(&(key.label(), entry), queued);
        }
    }

    /// Writes what has been queued.
    pub fn save(&mut self) {
        if !self.unsaved.is_empty() {
            let written = self.write_unsaved();
            self.check_written(written);
        }
    }

    /// Writes an entry now, after all that is queued.
    pub fn save_entry(&mut self, key: Key, entry: &Entry, durability: Durability) {
        let is_new = !self.logs[key.log.0].log.exists();
        self.put(key, entry);
        self.save();
        if durability == Durability::SurvivesPowerLoss && self.is_writable() {
            // Not every file system can do this, and a recipe may just have removed the record.
            let _ = File::open(&self.logs[key.log.0].log.path).and_then(|log| log.sync_data());
            if is_new {
                let _ = File::open(self.folder.logs()).and_then(|folder| folder.sync_all());
            }
        }
    }

    fn write_unsaved(&mut self) -> io::Result<()> {
        let lock = self.folder.lock_for_writing()?;
        for id in std::mem::take(&mut self.unsaved) {
            let open = &mut self.logs[id.0];
            let (log, queued) = (&mut open.log, std::mem::take(&mut open.queued));
            open.read_in = None;
            match log.catch_up() {
                Err(Fault::Unreadable(error)) => return Err(error),
                Err(Fault::Damaged) => {
                    let damaged = *open.damaged.get_or_insert_with(moment_of_damage);
                    let contents = Log::begin(&open.directory, Some(damaged), &queued);
                    self.folder.replace(&log.path, &contents)?;
                    self.warn_of_damage();
                }
                Ok(()) if log.exists() => {
                    log.append(&queued)?;
                    if log.take_in(queued).is_ok() && tidy::is_bloated(log) {
                        tidy::compact(log, &self.folder)?;
                    }
                }
                Ok(()) => {
                    tidy::count_new_log(&self.folder, &lock)?;
                    self.folder.replace(&log.path, &Log::begin(&open.directory, None, &queued))?;
                }
            }
        }
        Ok(())
    }

    fn check_written(&mut self, written: io::Result<()>) {
        if let Err(error) = written {
            self.warn(&format!("cannot be written: {}", describe(&error)));
            self.access = Access::Read;
            self.unsaved.clear();
        }
    }
}

/// A file that is written after this must get a later time, or it would count as one whose entry
/// has been lost.
fn moment_of_damage() -> i64 {
    let now = files::now();
    files::outlast(now);
    now
}
