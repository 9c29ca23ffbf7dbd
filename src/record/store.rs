//! Reading and writing the entries of one record. Whatever goes wrong becomes a warning, and the
//! build goes on.

use std::fs::File;
use std::io;

use super::digest::Digest;
use super::entry::{Entry, State};
use super::folder::{Access, Folder, Lock, Version};
use super::log::{Fault, Label, Log};
use super::periods::{self, Periods};
use super::presence::Presence;
use super::{frame, tidy};
use crate::fs::Epoch;
use crate::os::describe;
use crate::text::{HashMap, show};

/// The log of one directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LogId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    SurvivesKill,
    SurvivesPowerLoss,
}

/// A log is read only when one of its targets is asked for, so a sub-make pays only for its own.
/// The folder is created only when there is something to write.
#[derive(Default)]
pub(super) struct Record {
    pub folder: Folder,
    access: Access,
    logs: Vec<OpenLog>,
    by_directory: HashMap<Vec<u8>, LogId>,
    /// The logs that have something to be written.
    unsaved: Vec<LogId>,
    presence: Option<Presence>,
    periods: Option<Periods>,
    /// This make has put in an entry for a file that exists.
    is_in_use: bool,
    pub warnings: Vec<String>,
    has_warned_of_reading: bool,
}

#[derive(Default)]
struct OpenLog {
    log: Log,
    directory: Vec<u8>,
    /// When it was last read. A command may have added to it since.
    read_in: Option<Epoch>,
    has_been_damaged: bool,
    queued: Vec<u8>,
}

impl Record {
    pub fn new(folder: Folder, access: Access) -> Self {
        let mut record = Self { folder, access, ..Self::default() };
        match record.folder.version {
            Version::Absent | Version::Current => {}
            Version::Damaged => {
                record.warn_of_damage();
                record.write_locked(|_, _| Ok(()));
            }
            Version::Older => drop(record.write_locked(|folder, _| tidy::upgrade(folder))),
            Version::Newer(_) => {
                record.access = Access::Read;
                record.warnings.extend(record.folder.refusal());
            }
        }
        record
    }

    pub fn is_writable(&self) -> bool {
        self.access == Access::ReadAndWrite
    }

    /// `directory` is relative to `Folder::root`.
    pub fn log_of(&mut self, directory: &[u8]) -> LogId {
        *self.by_directory.entry_ref(directory).or_insert_with(|| {
            let (log, directory) = (Log::at(self.folder.log_of(directory)), directory.to_vec());
            self.logs.push(OpenLog { log, directory, ..OpenLog::default() });
            LogId(self.logs.len() - 1)
        })
    }

    pub fn read(&mut self, id: LogId, epoch: Epoch) -> &Log {
        let open = &mut self.logs[id.0];
        let is_beyond_repair = open.has_been_damaged && self.access == Access::Read;
        let is_current = open.read_in.replace(epoch) == Some(epoch) || is_beyond_repair;
        if is_current || matches!(self.folder.version, Version::Newer(_)) {
            return &self.logs[id.0].log;
        }
        if open.log.catch_up().is_err() {
            // What looks like damage may be a write that is under way.
            let _lock = self.folder.lock_for_reading();
            if let Err(fault) = open.log.catch_up() {
                self.note_fault(id, fault);
            }
        }
        // Another make has begun the record since this one looked.
        if self.folder.version == Version::Absent && self.logs[id.0].log.exists() {
            self.folder.read_version();
        }
        &self.logs[id.0].log
    }

    pub fn note_fault(&mut self, id: LogId, fault: Fault) {
        match fault {
            Fault::Damaged => {
                self.logs[id.0].has_been_damaged = true;
                self.unsaved.extend(self.is_writable().then_some(id));
                self.warn_of_damage();
            }
            Fault::Unreadable(error) => {
                self.warn_of_reading(&format!("cannot be read: {}", describe(&error)));
            }
        }
    }

    fn warn_of_damage(&mut self) {
        self.warn_of_reading("is damaged; what it no longer vouches for goes by time alone");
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
    pub fn put(&mut self, log: LogId, label: Label, entry: &Entry) {
        if self.is_writable() {
            self.is_in_use |= matches!(entry.state, State::Built(_) | State::Adopted(_));
            let queued = &mut self.logs[log.0].queued;
            self.unsaved.extend(queued.is_empty().then_some(log));
            frame::push(&(label, entry), queued);
        }
    }

    /// Writes what has been queued.
    pub fn save(&mut self) {
        if !self.unsaved.is_empty() {
            self.write(Self::write_unsaved);
        }
    }

    /// Writes an entry now, after all that is queued.
    pub fn save_entry(&mut self, log: LogId, label: Label, entry: &Entry, durability: Durability) {
        let is_new = !self.logs[log.0].log.exists();
        self.put(log, label, entry);
        self.save();
        if durability == Durability::SurvivesPowerLoss && self.is_writable() {
            // Not every file system can do this, and a recipe may just have removed the record.
            let _ = File::open(&self.logs[log.0].log.path).and_then(|log| log.sync_data());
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
            let fault = log.catch_up().err();
            if let Some(Fault::Unreadable(error)) = fault {
                return Err(error);
            }
            if log.is_sound() {
                log.append(&queued)?;
                if log.take_in(queued).is_ok() && tidy::is_bloated(log) {
                    tidy::compact(log, &self.folder)?;
                }
                continue;
            }
            let frames = [tidy::needed_frames(log, &self.folder), queued].concat();
            tidy::count_new_log(&self.folder, &lock)?;
            self.folder.replace(&log.path, &Log::begin(&open.directory, &frames))?;
            if fault.is_some() {
                self.warn_of_damage();
            }
        }
        Ok(())
    }

    /// When earlier builds were running commands.
    pub fn periods(&mut self) -> &Periods {
        self.periods.get_or_insert_with(|| periods::read(&self.folder))
    }

    pub fn add_period(&mut self, period: (i64, i64)) {
        self.write_locked(|folder, _| periods::add(folder, period));
    }

    /// Shows from now on that this make is alive. That creates the record.
    pub fn attend(&mut self, make: Digest) {
        if !self.presence.as_ref().is_some_and(Presence::is_in_place) {
            self.presence = self.write_locked(|folder, _| {
                // Another make may have removed the record and begun a new one.
                folder.read_version();
                Presence::begin(folder, make)
            });
        }
    }

    /// To be called when this make runs no more jobs. `has_open_jobs` says whether entries still list some as running.
    pub fn leave(&mut self, has_open_jobs: bool) {
        self.save();
        let end = if has_open_jobs { Presence::give_up } else { Presence::end };
        self.presence.take().into_iter().for_each(end);
    }

    /// Removes a record that describes no existing file, as after `make clean` or a recipe that made nothing.
    pub fn remove_if_idle(&mut self) {
        let folder = &mut self.folder;
        let is_ours = folder.is_new || folder.has_usual_name();
        let may_be_idle = is_ours && !self.is_in_use && self.access == Access::ReadAndWrite;
        if may_be_idle
            && folder.exists()
            && let Ok(lock) = folder.lock_for_writing()
            && tidy::is_idle(folder)
        {
            let _may_hold_other_files = folder.remove(lock);
        }
    }

    pub fn write_locked<T>(
        &mut self,
        work: impl FnOnce(&mut Folder, &Lock) -> io::Result<T>,
    ) -> Option<T> {
        self.write(|Record { folder, .. }| {
            folder.lock_for_writing().and_then(|lock| work(folder, &lock))
        })
    }

    /// After a failure nothing more is written.
    fn write<T>(&mut self, work: impl FnOnce(&mut Self) -> io::Result<T>) -> Option<T> {
        let result = self.is_writable().then(|| work(self))?;
        if let Err(error) = &result {
            self.warn(&format!("cannot be written: {}", describe(error)));
            self.access = Access::Read;
            self.unsaved.clear();
        }
        result.ok()
    }
}
