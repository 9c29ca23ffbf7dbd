//! What make remembers about the disk, for as long as nothing can have changed it.

use std::io::ErrorKind;
use std::sync::Arc;

use super::archive::{ArchiveError, Index, Member};
use super::file_system::{FileSystem, RealFiles};
use super::listing::Listing;
use super::look_ahead::Answers;
use crate::os::files::{Contents, FileError, Mtime};
use crate::text::HashMap;
use crate::text::path::split_directory;

/// A stretch of time in which make ran no command and wrote no file. Whatever was learned about
/// the disk in an earlier one is void.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Epoch(u64);

/// The one way in which a run reads the disk.
pub struct Disk {
    files: Arc<dyn FileSystem>,
    epoch: Epoch,
    /// By name, with the final slash.
    directories: HashMap<Vec<u8>, Directory>,
    archives: HashMap<Vec<u8>, Index>,
    /// Times that came to light without being asked for.
    mtimes: HashMap<&'static [u8], Mtime>,
    ahead: Option<ListingsAhead>,
}

struct ListingsAhead {
    positions: HashMap<Vec<u8>, usize>,
    listings: Answers<Arc<Listing>>,
}

#[derive(Default)]
struct Directory {
    epoch: Epoch,
    knowledge: Knowledge,
    /// Names looked up one by one in this epoch.
    probes: usize,
    /// The size of the last listing, which tells what a new one would cost.
    size: usize,
}

#[derive(Default, Clone)]
enum Knowledge {
    #[default]
    NotListed,
    /// A directory that does not exist is listed as empty.
    Listed(Arc<Listing>),
    Unlistable,
}

impl Default for Disk {
    fn default() -> Self {
        Self::on(Arc::new(RealFiles))
    }
}

impl Disk {
    pub(super) fn on(files: Arc<dyn FileSystem>) -> Self {
        let (epoch, directories, archives, mtimes, ahead) = Default::default();
        Self { files, epoch, directories, archives, mtimes, ahead }
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    /// To be called whenever a command or a write may have changed the disk.
    pub fn forget(&mut self) {
        self.epoch.0 += 1;
        self.archives.clear();
        self.ahead = None;
        if !self.mtimes.is_empty() {
            self.mtimes = HashMap::default();
        }
    }

    /// Returns the work of listing `directories`, for another thread to do.
    pub fn list_ahead(&mut self, mut directories: Vec<Vec<u8>>) -> impl FnOnce() + Send + use<> {
        directories.retain(|name| self.known_listing(name).is_none());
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
    }

    pub fn mtime(&mut self, name: &[u8]) -> std::io::Result<Mtime> {
        self.mtimes.get(name).map_or_else(|| self.files.mtime(name), |&mtime| Ok(mtime))
    }

    pub fn is_directory(&self, name: &[u8]) -> bool {
        self.files.is_directory(name)
    }

    /// The absolute name without links, if the file exists.
    pub fn real_path(&self, name: &[u8]) -> Option<Vec<u8>> {
        self.files.real_path(name)
    }

    /// Reads a whole file, unless it is longer than `limit`.
    pub fn read(&self, name: &[u8], limit: usize) -> Result<Contents, FileError> {
        self.files.read(name, limit)
    }

    fn directory(&mut self, name: &[u8]) -> &mut Directory {
        let directory = self.directories.entry_ref(name).or_default();
        if directory.epoch != self.epoch {
            *directory =
                Directory { epoch: self.epoch, size: directory.size, ..Default::default() };
        }
        directory
    }

    /// Whether there is an entry of this name, even a dangling link.
    pub fn exists(&mut self, path: &[u8]) -> bool {
        // A listing costs about as much as one look-up for each eight of its names.
        const NAMES_PER_PROBE: usize = 8;
        const FREE_PROBES: usize = 3;
        let (directory_name, name) = split_directory(path);
        if name.is_empty() {
            return self.files.has_entry(path);
        }
        let directory = self.directory(directory_name);
        if let Knowledge::Listed(listing) = &directory.knowledge {
            return listing.contains(name);
        }
        directory.probes += 1;
        if directory.probes <= FREE_PROBES + directory.size / NAMES_PER_PROBE
            && !self.is_known_absent(directory_name)
        {
            return self.files.has_entry(path);
        }
        self.listing(directory_name)
            .map_or_else(|| self.files.has_entry(path), |listing| listing.contains(name))
    }

    /// The names in a directory, given with its final slash; `None` if it cannot be read.
    pub fn listing(&mut self, name: &[u8]) -> Option<Arc<Listing>> {
        match &self.directory(name).knowledge {
            Knowledge::Listed(listing) => return Some(listing.clone()),
            Knowledge::Unlistable => return None,
            Knowledge::NotListed => {}
        }
        let foreseen = self.ahead.as_ref().and_then(|it| it.listings.get(*it.positions.get(name)?));
        let listing = foreseen.or_else(|| self.read_listing(name));
        let directory = self.directory(name);
        directory.size = listing.as_ref().map_or(0, |listing| listing.len());
        directory.knowledge = listing.clone().map_or(Knowledge::Unlistable, Knowledge::Listed);
        listing
    }

    fn read_listing(&self, name: &[u8]) -> Option<Arc<Listing>> {
        if self.is_known_absent(name) {
            return Some(Arc::default());
        }
        match self.files.list(name) {
            Ok(listing) => Some(Arc::new(listing)),
            Err(error) => matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
                .then(Arc::default),
        }
    }

    /// Whether the listing of its parent already shows that a directory is not there.
    fn is_known_absent(&self, directory: &[u8]) -> bool {
        let (parent, name) = split_directory(directory.strip_suffix(b"/").unwrap_or(directory));
        !name.is_empty() && self.known_listing(parent).is_some_and(|it| !it.contains(name))
    }

    pub(super) fn known_listing(&self, name: &[u8]) -> Option<&Listing> {
        match self.directories.get(name).filter(|it| it.epoch == self.epoch)?.knowledge {
            Knowledge::Listed(ref listing) => Some(listing),
            _ => None,
        }
    }

    /// The directories that were last seen through a listing, and their sizes, by name.
    pub fn listed_directories(&self) -> Vec<(&[u8], usize)> {
        let listed = self.directories.iter().filter(|(_, directory)| directory.size > 0);
        let mut listed: Vec<_> =
            listed.map(|(name, directory)| (&**name, directory.size)).collect();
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
        self.archives.entry_ref(name).or_insert_with(|| {
            self.files.open(name).map(|file| Index::read(file, name)).unwrap_or_default()
        })
    }
}
