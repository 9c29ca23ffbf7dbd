//! What make remembers about the disk, for as long as nothing can have changed it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::archive::{self, ArchiveError, Index, Member};
use super::created::Created;
use super::directory::{Directory, Knowledge};
use super::file_system::{FileSystem, RealFiles};
use super::listing::Listing;
use super::look_ahead::Answers;
use super::looks::{self, Question};
use super::sightings::Sightings;
use crate::os::files::{self, Contents, FileError, Mtime, Presence};
use crate::os::status::Status;
use crate::text::HashMap;
use crate::text::path::split_directory;

/// A stretch of time in which make ran no command and wrote no file. Whatever was learned about
/// the disk in an earlier one is void.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Epoch(u64);

/// Lists, dates and reads files for a run.
pub struct Disk {
    files: Arc<dyn FileSystem>,
    epoch: Epoch,
    /// How often all listings have been dropped. They outlast the epochs that only `write` ends.
    era: u64,
    created: Created,
    /// By name, with the final slash.
    directories: HashMap<Vec<u8>, Directory>,
    archives: HashMap<Vec<u8>, Index>,
    /// Times that came to light without being asked for.
    mtimes: HashMap<&'static [u8], Mtime>,
    ahead: Option<ListingsAhead>,
    /// Kept only for `--watch`.
    pub sightings: Option<Rc<RefCell<Sightings>>>,
}

struct ListingsAhead {
    positions: HashMap<Vec<u8>, usize>,
    listings: Answers<Arc<Listing>>,
}

impl Default for Disk {
    fn default() -> Self {
        Self::on(Arc::new(RealFiles))
    }
}

impl Disk {
    pub(super) fn on(files: Arc<dyn FileSystem>) -> Self {
        let (epoch, era, created, directories, archives, mtimes, ahead) = Default::default();
        Self { files, epoch, era, created, directories, archives, mtimes, ahead, sightings: None }
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    /// To be called whenever a command may have changed the disk.
    pub fn forget(&mut self) {
        self.era += 1;
        self.created = Created::default();
        self.end_epoch();
    }

    /// Runs `work`, which writes the file `path` and changes nothing else.
    pub fn write<E>(&mut self, path: &[u8], work: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
        looks::give_up();
        // A link may lead anywhere, and behind a fifo another program may do anything.
        let before =
            if self.directories.is_empty() { Presence::Other } else { self.files.entry(path) };
        let (result, (directory, name)) = (work(), split_directory(path));
        self.note_write(path);
        self.end_epoch();
        match (before, &result) {
            (Presence::RegularFile, _) => {}
            (Presence::Absent, Ok(())) if let Some(identity) = self.files.identity(directory) => {
                self.created.add(identity, name);
            }
            _ => self.forget(),
        }
        result
    }

    fn end_epoch(&mut self) {
        self.epoch.0 += 1;
        self.archives.clear();
        self.ahead = None;
        if !self.mtimes.is_empty() {
            self.mtimes = HashMap::default();
        }
    }

    /// Returns the work of listing `directories`, for another thread to do.
    pub fn list_ahead(&mut self, mut directories: Vec<Vec<u8>>) -> impl FnOnce() + Send + use<> {
        directories.retain(|name| self.needs_listing(name));
        let positions = directories.iter().cloned().zip(0..).collect();
        let files = self.files.clone();
        let (listings, work) =
            Answers::to(directories, move |name| files.list(name).ok().map(Arc::new));
        self.ahead = Some(ListingsAhead { positions, listings });
        work
    }

    /// The times of `names`, good for this epoch, and the work of reading them on another thread.
    pub fn mtimes_ahead(
        &self,
        names: Vec<&'static [u8]>,
    ) -> (Answers<Mtime>, impl FnOnce() + Send + use<>) {
        let files = self.files.clone();
        Answers::to(names, move |name| files.mtime(name).ok())
    }

    pub fn note_mtime(&mut self, name: &'static [u8], mtime: Mtime) {
        self.mtimes.insert(name, mtime);
        self.note(|seen| _ = seen.files.entry_ref(name).or_insert(mtime));
    }

    /// Tells `--watch` of a name on which an answer depends, if no other call here has done so.
    pub fn mention(&self, name: &[u8]) {
        let mtime = || files::mtime(name).unwrap_or(Mtime::Missing);
        self.note(|seen| _ = seen.files.entry_ref(name).or_insert_with(mtime));
    }

    /// Tells `--watch` of a file that make has just written.
    pub fn note_write(&self, path: &[u8]) {
        self.note(|seen| seen.written.push((path.into(), Status::behind(path))));
    }

    #[inline]
    pub(super) fn note(&self, add: impl FnOnce(&mut Sightings)) {
        if let Some(sightings) = &self.sightings {
            add(&mut sightings.borrow_mut());
        }
    }

    pub fn mtime(&mut self, name: &[u8]) -> std::io::Result<Mtime> {
        self.mtimes.get(name).map_or_else(|| self.files.mtime(name), |&mtime| Ok(mtime))
    }

    pub fn is_directory(&self, name: &[u8]) -> bool {
        self.files.is_directory(name)
    }

    /// Reads a whole file, unless it is longer than `limit`.
    pub fn read(&self, name: &[u8], limit: usize) -> Result<Contents, FileError> {
        let contents = self.files.read(name, limit);
        let on_disk = |_| self.files.mtime(name).unwrap_or(Mtime::Missing);
        let mtime = || contents.as_ref().map_or_else(on_disk, |it| it.mtime);
        self.note(|seen| _ = seen.files.entry_ref(name).or_insert_with(mtime));
        contents
    }

    pub(super) fn directory(&mut self, name: &[u8]) -> &mut Directory {
        let directory = self.directories.entry_ref(name).or_default();
        directory.enter(self.era);
        if self.created.count > 0 {
            directory.take_in(&self.created, || self.files.identity(name));
        }
        directory
    }

    /// Whether its directory lists `path`, which is how the search for a rule, `vpath` and the
    /// default makefile find files. It differs from `is_reachable` where a disk ignores case, and
    /// in a directory that may be read but not searched, or searched but not read.
    #[inline]
    pub fn exists(&mut self, path: &[u8]) -> bool {
        let is_there = self.is_listed(path);
        self.note(|seen| _ = seen.names.entry_ref(path).or_insert(is_there));
        is_there
    }

    fn is_listed(&mut self, path: &[u8]) -> bool {
        let (directory_name, name) = split_directory(path);
        if is_dots(name) {
            return self.look_up(path);
        }
        let directory = self.directory(directory_name);
        if let Some(answer) = directory.lists(name) {
            return answer;
        }
        if directory.prefers_look_up() {
            match self.files.has_entry(path) {
                Ok(false) => return false,
                Ok(true) if self.would_be_listed(directory_name, name) => return true,
                _ => {}
            }
        }
        self.listing(directory_name);
        self.directory(directory_name).lists(name).unwrap_or_else(|| self.look_up(path))
    }

    /// Whether a name that a look-up has found is sure to be in a new listing as well.
    fn would_be_listed(&self, directory: &[u8], name: &[u8]) -> bool {
        /// Below this size, a new listing is the cheaper way to know.
        const LARGE: usize = 64;
        let heeds_case = || self.heeds_case(directory, name);
        let last = self.directories.get(directory).and_then(Directory::last_listing);
        last.is_some_and(|last| last.contains(name) || (last.len() >= LARGE && heeds_case()))
    }

    /// Tests that with a name that is there.
    fn heeds_case(&self, directory: &[u8], name: &[u8]) -> bool {
        let swap_case = |&byte: &u8| if byte.is_ascii_alphabetic() { byte ^ b' ' } else { byte };
        let other: Vec<_> = directory.iter().copied().chain(name.iter().map(swap_case)).collect();
        !self.look_up(&other)
    }

    /// Whether `path` leads to an entry, even a dangling link, which is what a name without
    /// wildcards means to `$(wildcard)`.
    pub fn is_reachable(&mut self, path: &[u8]) -> bool {
        let is_there = self.reaches(path);
        self.note(|seen| _ = seen.names.entry_ref(path).or_insert(is_there));
        is_there
    }

    pub(super) fn reaches(&mut self, path: &[u8]) -> bool {
        let (directory_name, name) = split_directory(path);
        let directory = self.directory(directory_name);
        match directory.lists(name) {
            Some(true) if directory.is_searchable => return true,
            Some(false) if directory.is_listing_exact == Some(true) && !is_dots(name) => {
                return false;
            }
            _ if matches!(directory.knowledge, Knowledge::Missing) => return false,
            _ => {}
        }
        if !self.look_up(path) {
            self.note_miss(directory_name);
            return false;
        }
        let directory = self.directory(directory_name);
        directory.is_searchable = true;
        if !directory.prefers_look_up() {
            self.listing(directory_name);
        }
        true
    }

    /// Linux's dependency files ask for a thousand names that are not there, all in one directory.
    fn note_miss(&mut self, name: &[u8]) {
        let directory = self.directory(name);
        if directory.is_listing_exact.is_some() || !directory.is_often_missed() {
            return;
        }
        let is_exact = self.files.hides_nothing(name)
            && self.listing(name).is_some_and(|listing| {
                let sample = listing.names().find(|it| it.iter().any(u8::is_ascii_alphabetic));
                sample.is_some_and(|sample| self.heeds_case(name, sample))
            });
        self.directory(name).is_listing_exact = Some(is_exact);
    }

    fn look_up(&self, path: &[u8]) -> bool {
        self.files.has_entry(path).unwrap_or(false)
    }

    /// The names in a directory, given with its final slash. One that does not exist is empty, and
    /// one that cannot be read gives `None`.
    pub fn listing(&mut self, name: &[u8]) -> Option<Arc<Listing>> {
        if self.needs_listing(name) {
            let ahead =
                self.ahead.as_ref().and_then(|it| it.listings.get(*it.positions.get(name)?));
            let listing = ahead.map_or_else(|| self.files.list(name).map(Arc::new), Ok);
            self.directory(name).learn(listing);
        }
        match &self.directory(name).knowledge {
            Knowledge::Listed(listing) => Some(listing.clone()),
            Knowledge::Missing => Some(Arc::default()),
            Knowledge::NotListed | Knowledge::Forbidden | Knowledge::Failed => None,
        }
    }

    /// Whether `listing` would have to read the disk.
    pub(super) fn needs_listing(&mut self, name: &[u8]) -> bool {
        matches!(self.directory(name).knowledge, Knowledge::NotListed)
    }

    /// Every directory in which anything was sought, with its final slash.
    pub fn searched_directories(&self) -> impl Iterator<Item = &[u8]> {
        self.directories.keys().map(Vec::as_slice)
    }

    /// The directories that were last seen through a listing, and their sizes, by name.
    pub fn listed_directories(&self) -> Vec<(&[u8], usize)> {
        let all = self.directories.iter();
        let mut listed: Vec<_> =
            all.filter_map(|(name, it)| Some((&**name, it.last_listing()?.len()))).collect();
        listed.sort_unstable();
        listed
    }

    /// The members of an archive: none if it is missing or is no archive.
    pub fn archive_members(&mut self, archive: &[u8]) -> Result<&[Member], ArchiveError> {
        self.archive(archive).members()
    }

    /// The time of `archive(member)`. Only a bad number in a header is an error.
    pub fn member_time(&mut self, archive: &[u8], member: &[u8]) -> Result<Mtime, ArchiveError> {
        Ok(self.archive(archive).seconds_of(member)?.map_or(Mtime::Missing, Mtime::from_seconds))
    }

    fn archive(&mut self, name: &[u8]) -> &Index {
        looks::take(Question::Contents, name);
        let read = || archive::open(name).map(|file| Index::read(file, name)).unwrap_or_default();
        self.archives.entry_ref(name).or_insert_with(read)
    }
}

/// Whether a name stands for a directory itself or its parent, which a listing need not have.
fn is_dots(name: &[u8]) -> bool {
    matches!(name, b"" | b"." | b"..")
}
