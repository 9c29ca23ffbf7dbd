//! The local store: a folder that many makes share.
//!
//! A file appears by a rename and is checked when it is read, so nothing needs to be locked or
//! synced, and any file may vanish at any time.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Mode, OFlags, Timespec, Timestamps, UTIME_NOW, UTIME_OMIT};

use super::shelves::{Shelf, Store};
use super::space::{self, Space};
use crate::cache::format::{Digest, Object};
use crate::os::files;
use crate::tools::version_control::IGNORE_FILE;

/// The version of the format. Another version would have a folder beside this one.
const VERSION: &str = "v1";

pub struct LocalStore {
    folder: PathBuf,
    space: Space,
}

impl Store for LocalStore {
    fn get(
        &self,
        shelf: Shelf,
        name: Digest,
        largest: u32,
        _: Duration,
    ) -> io::Result<Option<Vec<u8>>> {
        Ok(self.read(shelf, name, largest))
    }

    fn put(&self, shelf: Shelf, name: Digest, bytes: &[u8]) -> io::Result<()> {
        files::check_size_limit(bytes.len() as u64)?;
        let path = self.path(shelf, name);
        let is_gone = |error: &io::Error| error.kind() == ErrorKind::NotFound;
        match self.write_to(&path, bytes) {
            Err(error) if is_gone(&error) => {
                self.create_folders(&path)?;
                // If another make trims the draft away, it is as if it had trimmed the file.
                self.write_to(&path, bytes)
                    .or_else(|it| if is_gone(&it) { Ok(()) } else { Err(it) })
            }
            result => result,
        }
    }
}

impl LocalStore {
    /// Nothing is created until something is stored.
    pub fn new(folder: &Path, limit: u64) -> Self {
        let folder = folder.join(VERSION);
        let shelves = Shelf::ALL.map(|shelf| folder.join(shelf.name())).into();
        Self { space: Space::new(&folder, shelves, limit), folder }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether these could stay in the store, with their index and note.
    pub fn has_room_for(&self, objects: &[Object]) -> bool {
        let sizes = objects.iter().map(|it| it.stored().len()).chain([1, 1]);
        self.space.could_keep(sizes.map(|size| space::taken_by(size as u64)).sum())
    }

    /// Drops what was used least recently, if the store has grown too large.
    pub fn trim(&self) {
        self.space.trim();
    }

    pub fn open_digests(&self) -> io::Result<File> {
        let path = self.folder.join("digests");
        let open =
            || File::options().read(true).write(true).create(true).truncate(false).open(&path);
        open().or_else(|_| self.create_folders(&path).and_then(|()| open()))
    }

    fn path(&self, shelf: Shelf, name: Digest) -> PathBuf {
        let name = name.to_string();
        self.folder.join(format!("{}/{}/{name}", shelf.name(), &name[..1]))
    }

    pub fn read(&self, shelf: Shelf, name: Digest, largest: u32) -> Option<Vec<u8>> {
        // Whatever else may have got there, such as a FIFO, must not make this wait.
        let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK;
        let file = rustix::fs::open(self.path(shelf, name), flags, Mode::empty()).ok()?;
        let mut file = File::from(file);
        let size = file.metadata().ok()?.len();
        let mut bytes = vec![0; (size <= largest.into()).then_some(size as usize)?];
        file.read_exact(&mut bytes).ok().map(|()| bytes)
    }

    pub fn note_use(&self, shelf: Shelf, name: Digest) {
        let at = |tv_nsec| Timespec { tv_sec: 0, tv_nsec };
        let times = Timestamps { last_access: at(UTIME_OMIT), last_modification: at(UTIME_NOW) };
        let (here, flags) = (rustix::fs::CWD, rustix::fs::AtFlags::empty());
        let _ = rustix::fs::utimensat(here, self.path(shelf, name), &times, flags);
    }

    fn write_to(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        let draft =
            path.with_extension(format!("{:016x}", fastrand::u64(..) ^ files::now() as u64));
        let mut file = File::create_new(&draft)?;
        // Counted first, so that what a killed make leaves is counted too.
        self.space.add(bytes.len() as u64);
        let written = file.write_all(bytes).and_then(|()| fs::rename(&draft, path));
        written.inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    fn create_folders(&self, path: &Path) -> io::Result<()> {
        const TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n";
        self.folder.parent().map_or(Ok(()), fs::create_dir_all)?;
        if DirBuilder::new().mode(0o700).create(&self.folder).is_ok() {
            // These keep it out of backups, and out of version control if it is inside a project.
            fs::write(self.folder.join("CACHEDIR.TAG"), TAG)?;
            fs::write(self.folder.join(IGNORE_FILE), "*\n")?;
        }
        path.parent().map_or(Ok(()), fs::create_dir_all)
    }
}
