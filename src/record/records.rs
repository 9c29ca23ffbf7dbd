//! All the records that one make uses, and what an entry is filed under.
//!
//! Nearly always there is one record in the tree. A second holds the notes on adopted files, which are those that no
//! tracked job made. It is in the user's cache folder, since a run that builds nothing must leave nothing in the tree.

use std::path::{Path, PathBuf};

use super::digest::{Digest, Digester};
use super::entry::{Entry, Role, State};
use super::folder::{self, Access, Folder, USUAL_NAME};
use super::location::Locator;
use super::log::{Kind, Label, Log, Summary};
use super::presence::{self, Life};
use super::store::{Durability, LogId, Record};
use crate::fs::Epoch;
use crate::os::status::Status;
use crate::os::{files, system};
use crate::text::path::{as_path, relative, split_directory};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RecordId(usize);

/// The log that has the entries for one directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shelf {
    pub record: RecordId,
    log: LogId,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    pub shelf: Shelf,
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

/// What is needed to find the records.
pub struct Whereabouts {
    locator: Locator,
    /// The folder that `--track=DIR` names, which has all entries.
    named: Option<PathBuf>,
}

impl Whereabouts {
    /// `given` is empty for the usual records. `tops` are the directories that the build began in.
    pub fn new(given: &[u8], here: &[u8], tops: &[Vec<u8>]) -> Self {
        let named = (!given.is_empty()).then(|| folder::named(given, here));
        Self { locator: Locator::new(here, tops), named }
    }

    /// The value of `--track` for sub-makes.
    pub fn given(&self) -> Vec<u8> {
        self.named.as_ref().map_or(Vec::new(), |it| it.as_os_str().as_encoded_bytes().into())
    }

    fn home(&mut self) -> PathBuf {
        self.named.clone().unwrap_or_else(|| self.locator.home().join(USUAL_NAME))
    }

    /// The warning to give if the record for make's own directory is from a newer release.
    pub fn refusal(&mut self) -> Option<String> {
        in_tree(&self.home()).refusal()
    }
}

fn in_tree(path: &Path) -> Folder {
    Folder::open(path, path.parent().unwrap_or(path))
}

pub struct Records {
    whereabouts: Whereabouts,
    access: Access,
    all: Vec<Record>,
    /// The record of notes on adopted files. The outer `None` means that it has not been looked for yet.
    notes: Option<Option<RecordId>>,
    /// The records that `homes` returns have been opened.
    has_homes: bool,
    /// Tells this make from all others.
    pub make: Digest,
}

impl Records {
    pub fn new(whereabouts: Whereabouts, access: Access) -> Self {
        let make =
            Digester::default().number(std::process::id().into()).number(files::now()).finish();
        Self { whereabouts, access, all: Vec::new(), notes: None, has_homes: false, make }
    }

    fn open(&mut self, path: &Path) -> RecordId {
        let is_it = |record: &Record| as_path(record.folder.path()) == path;
        RecordId(self.all.iter().position(is_it).unwrap_or_else(|| {
            self.all.push(Record::new(in_tree(path), self.access));
            self.all.len() - 1
        }))
    }

    fn shelf_in(&mut self, record: RecordId, directory: &[u8]) -> Shelf {
        Shelf { record, log: self.all[record.0].log_of(directory) }
    }

    /// `directory` is as the makefile names it.
    pub fn shelf_of(&mut self, directory: &[u8]) -> Shelf {
        let Whereabouts { locator, named } = &mut self.whereabouts;
        let names = locator.names_of(directory);
        if let Some(path) = named.clone() {
            let record = self.open(&path);
            let root = as_path(self.root(record));
            let [real, given] = names.each_ref().map(|name| relative(root, name));
            let is_real =
                names[0].starts_with(root) && !folder::path_of_log(&path, &given).exists();
            return self.shelf_in(record, if is_real { &real } else { &given });
        }
        for (root, directory) in locator.candidates(&names) {
            let path = root.join(USUAL_NAME);
            if folder::path_of_log(&path, &directory).exists() {
                let record = self.open(&path);
                return self.shelf_in(record, &directory);
            }
        }
        let is_relative = !directory.starts_with(b"/");
        let (root, directory) = self.whereabouts.locator.choose(&names, is_relative);
        let record = self.open(&root.join(USUAL_NAME));
        self.shelf_in(record, &directory)
    }

    fn notes(&mut self) -> Option<RecordId> {
        *self.notes.get_or_insert_with(|| {
            let cache = system::cache_folder()?;
            // A home that does not exist is not to be created.
            as_path(split_directory(&cache).0).parent().filter(|home| home.is_dir())?;
            let folder = Folder::open(&as_path(&cache).join("adopted"), Path::new("/"));
            self.all.push(Record::new(folder, self.access));
            Some(RecordId(self.all.len() - 1))
        })
    }

    /// `None` if the user has no place for notes.
    pub fn notes_of(&mut self, directory: &[u8]) -> Option<Shelf> {
        let ([real, _], notes) = (self.whereabouts.locator.names_of(directory), self.notes()?);
        Some(self.shelf_in(notes, &relative(Path::new("/"), &real)))
    }

    /// The directory that the names in a record start from.
    pub fn root(&self, record: RecordId) -> &[u8] {
        self.all[record.0].folder.root()
    }

    /// The time of the record's version file, which changes if the record is copied in a way that loses times.
    pub fn time(&self, key: Key) -> i64 {
        self.all[key.shelf.record.0].folder.time
    }

    pub fn owner(&self, key: Key) -> Option<u32> {
        Status::behind(self.all[key.shelf.record.0].folder.path()).map(|status| status.owner)
    }

    pub fn is_writable(&self, key: Key) -> bool {
        self.all[key.shelf.record.0].is_writable()
    }

    fn log(&mut self, shelf: Shelf, epoch: Epoch) -> &Log {
        self.all[shelf.record.0].read(shelf.log, epoch)
    }

    /// An entry that is still queued is not found.
    pub fn get(&mut self, key: Key, epoch: Epoch) -> Option<Entry<'static>> {
        let entry = self.log(key.shelf, epoch).slot(key.label())?.entry();
        let entry = entry.map_err(|it| self.all[key.shelf.record.0].note_fault(key.shelf.log, it));
        entry.ok().filter(|entry| entry.state != State::Forgotten)
    }

    /// The start of an entry, which is much quicker to get than the whole.
    pub fn summary(&mut self, key: Key, epoch: Epoch) -> Option<Summary> {
        Some(self.log(key.shelf, epoch).slot(key.label())?.summary)
    }

    /// Queues an entry that ends a job whose make is gone. Only an entry of the same job can end a `Running` one.
    pub fn forget_unfinished(&mut self, key: Key, epoch: Epoch) {
        if let Some(Summary { kind: Kind::Running, job, .. }) = self.summary(key, epoch) {
            self.put(key, &Entry { job, seal: None, state: State::Forgotten, role: Role::Maker });
        }
    }

    /// The entries of all rules for a file, from any make, except that of the rule `but`.
    pub fn all_for(
        &mut self,
        (shelf, file): (Shelf, &[u8]),
        but: Option<Digest>,
        epoch: Epoch,
    ) -> Vec<Entry<'static>> {
        let slots = self.log(shelf, epoch).all_for(file).iter();
        let slots = slots.filter(|it| Some(it.rule) != but && it.summary.kind != Kind::Forgotten);
        slots.filter_map(|slot| slot.entry().ok()).collect()
    }

    /// Queues an entry for the next `save`.
    pub fn put(&mut self, key: Key, entry: &Entry) {
        self.all[key.shelf.record.0].put(key.shelf.log, key.label(), entry);
    }

    pub fn save(&mut self) {
        self.all.iter_mut().for_each(Record::save);
    }

    /// Writes an entry now, after all that is queued for its record.
    pub fn save_entry(&mut self, key: Key, entry: &Entry, durability: Durability) {
        self.all[key.shelf.record.0].save_entry(key.shelf.log, key.label(), entry, durability);
    }

    /// To be called before an entry says that a job of this make is running.
    pub fn attend(&mut self, key: Key) {
        self.all[key.shelf.record.0].attend(self.make);
    }

    pub fn life_of(&self, key: Key, make: Digest) -> Life {
        presence::life_at(&presence::path_of(&self.all[key.shelf.record.0].folder, make))
    }

    /// The records for the directories of this make and of the first.
    fn homes(&mut self) -> [RecordId; 2] {
        let Whereabouts { locator, named } = &mut self.whereabouts;
        let first = locator.first_home().filter(|_| named.is_none());
        let own = self.whereabouts.home();
        [self.open(&own), self.open(&first.map_or(own, |root| root.join(USUAL_NAME)))]
    }

    /// Whether an earlier build was running commands at some time from `first` to `last`.
    pub fn was_building(&mut self, first: i64, last: i64) -> bool {
        if !std::mem::replace(&mut self.has_homes, true) {
            self.homes();
            self.notes();
        }
        self.all.iter_mut().flat_map(Record::periods).any(|it| it.0 < last && first <= it.1)
    }

    /// Whether this make is the first to ask in the build that started at `began`.
    pub fn is_first_to_tell(&mut self, began: i64) -> bool {
        let notes = self.notes();
        let ask =
            |notes: RecordId| self.all[notes.0].write_locked(|_, lock| lock.is_first_for(began));
        notes.and_then(ask).unwrap_or(true)
    }

    /// To be called when this make runs no more jobs. `has_open_jobs` says whether entries still list some as running.
    pub fn leave(&mut self, has_open_jobs: bool) {
        for record in &mut self.all {
            record.leave(has_open_jobs);
            if record.folder.is_new {
                record.remove_if_idle();
            }
        }
    }

    /// Removes the record in make's directory if none of its files is left. To be called after commands have run, since
    /// they may have removed those files.
    pub fn remove_own_if_idle(&mut self) {
        let Whereabouts { locator, named } = &self.whereabouts;
        let own = locator.here.join(USUAL_NAME);
        if named.is_none() && own.exists() {
            let own = self.open(&own);
            self.all[own.0].remove_if_idle();
        }
    }

    /// To be called by the first make of a build before its first command, in case it is killed.
    pub fn begin_build(&mut self, began: i64) {
        let [home, _] = self.homes();
        if self.all[home.0].folder.exists() {
            self.all[home.0].add_period((began, i64::MAX));
        }
    }

    /// Whether a build was killed, or is still running.
    pub fn has_unended_build(&mut self) -> bool {
        let [home, _] = self.homes();
        self.all[home.0].periods().iter().any(|it| it.1 == i64::MAX)
    }

    /// To be called last by the first make of a build that has run commands.
    pub fn end_build(&mut self, began: i64) {
        // A sub-make may have begun the record since this make looked for one.
        self.whereabouts.locator.forget();
        let ([home, _], ended) = (self.homes(), files::now());
        // A recipe may touch a source of any other tree, so the user's notes have the period too.
        let home = Some(home).filter(|it| self.all[it.0].folder.exists());
        for record in home.into_iter().chain(self.notes()) {
            self.all[record.0].add_period((began, ended));
        }
        files::outlast(ended);
    }

    /// Leaves out warnings about the notes on adopted files, since no build depends on those notes.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let notes = self.notes.flatten();
        let in_tree = (0..).zip(&mut self.all).filter(|it| Some(RecordId(it.0)) != notes);
        in_tree.flat_map(|(_, record)| std::mem::take(&mut record.warnings)).collect()
    }
}
