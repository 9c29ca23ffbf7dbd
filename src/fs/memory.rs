//! A file system in memory, for unit tests.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex, MutexGuard};

use super::disk::Disk;
use super::file_system::{FileSystem, Identity};
use super::listing::Listing;
use crate::os::directory::EntryKind;
use crate::os::files::{Contents, FileError, Mtime, Presence};
use crate::text::hash;

/// Empty files with times. Folders are implied by the names, and clones share the files.
#[derive(Clone, Default)]
pub struct MemoryFiles(Arc<Mutex<BTreeMap<Vec<u8>, Mtime>>>);

impl Disk {
    /// As with the real disk, a change to `files` must be followed by `forget`.
    pub fn in_memory(files: MemoryFiles) -> Self {
        Self::on(Arc::new(files))
    }
}

impl MemoryFiles {
    /// The files that `names` lists, each newer than those before it.
    pub fn oldest_first(names: &str) -> Self {
        let files = Self::default();
        names.split_whitespace().zip(1..).for_each(|(name, time)| files.set(name, time));
        files
    }

    pub fn set(&self, name: &str, seconds: i64) {
        self.files().insert(plain(name.as_bytes()), Mtime::from_seconds(seconds));
    }

    pub fn remove(&self, name: &str) {
        self.files().remove(&plain(name.as_bytes()));
    }

    fn files(&self) -> MutexGuard<'_, BTreeMap<Vec<u8>, Mtime>> {
        self.0.lock().expect("no test panics while it holds the lock")
    }

    /// The first component of each name below `directory`.
    fn children(&self, directory: &[u8]) -> BTreeSet<Vec<u8>> {
        let prefix = plain(directory);
        let files = self.files();
        let below = files.keys().filter_map(|name| name.strip_prefix(&*prefix));
        below.filter_map(|rest| rest.split(|&byte| byte == b'/').nth(1)).map(Vec::from).collect()
    }
}

/// One spelling for each file: `a//./b` is `/a/b`.
fn plain(name: &[u8]) -> Vec<u8> {
    let parts = name.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']));
    parts.flat_map(|part| [b"/", part].concat()).collect()
}

impl FileSystem for MemoryFiles {
    fn has_entry(&self, name: &[u8]) -> io::Result<bool> {
        self.mtime(name).map(Mtime::exists)
    }

    fn is_directory(&self, name: &[u8]) -> bool {
        plain(name).is_empty() || !self.children(name).is_empty()
    }

    fn entry(&self, name: &[u8]) -> Presence {
        match self.files().contains_key(&plain(name)) {
            true => Presence::RegularFile,
            false => Presence::Absent,
        }
    }

    fn identity(&self, directory: &[u8]) -> Option<Identity> {
        self.is_directory(directory).then(|| (0, hash(&plain(directory))))
    }

    fn mtime(&self, name: &[u8]) -> io::Result<Mtime> {
        let file = self.files().get(&plain(name)).copied();
        let folder = || (!name.is_empty() && self.is_directory(name)).then_some(Mtime::At(0));
        Ok(file.or_else(folder).unwrap_or(Mtime::Missing))
    }

    fn list(&self, directory: &[u8]) -> io::Result<Listing> {
        if !self.is_directory(directory) {
            return Err(ErrorKind::NotFound.into());
        }
        Listing::gather(|add| {
            for name in [b".".to_vec(), b"..".to_vec()].into_iter().chain(self.children(directory))
            {
                add(&name, EntryKind::PossibleDirectory);
            }
            Ok(())
        })
    }

    fn hides_nothing(&self, _: &[u8]) -> bool {
        true
    }

    fn read(&self, name: &[u8], _: usize) -> Result<Contents, FileError> {
        let mtime = self.files().get(&plain(name)).copied();
        let contents = mtime.map(|mtime| Contents { bytes: Vec::new(), mtime });
        contents.ok_or_else(|| FileError::Open(ErrorKind::NotFound.into()))
    }
}
