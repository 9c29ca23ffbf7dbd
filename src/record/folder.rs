//! The folder of the record: where it is, which version it has, and the lock that writers take.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, chown};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::fs::Mtime;
use crate::os::{files, signals};
use crate::text::path::{as_path, join, push_absolute, split_directory};

const USUAL_NAME: &str = ".rmake";
const VERSION: u32 = 1;
const VERSION_FILE: &str = "track-version";
const LOGS: &str = "track";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    ReadAndWrite,
}

/// The record belongs to a later release, and has this version.
#[derive(Debug, PartialEq)]
pub struct NewerFormat(pub u32);

pub struct Folder {
    path: PathBuf,
    /// When the version file was written. `None` if there is no sound one.
    pub(super) time: Option<i64>,
    pub(super) has_damaged_version: bool,
}

/// While this lives, no other make writes to the record.
pub(super) struct Lock(File);

impl Folder {
    /// The absolute path of the record for a make in `directory`. `given` is empty for the usual one.
    pub fn locate(given: &[u8], directory: &[u8]) -> Vec<u8> {
        if given.is_empty() {
            let candidate = |above: &Path| above.join(USUAL_NAME);
            let nearest = as_path(directory).ancestors().map(candidate).find(|it| it.is_dir());
            return nearest.unwrap_or(candidate(as_path(directory))).as_os_str().as_bytes().into();
        }
        let mut path = Vec::new();
        push_absolute(given, directory, &mut path);
        // Targets are filed by the way from here to make's directory, whose name has no links.
        let (parent, name) = split_directory(&path);
        match files::real_path(parent) {
            Some(real) if real != b"/" => join(&real, name),
            _ => path,
        }
    }

    /// Changes nothing.
    pub fn open(path: &[u8]) -> Result<Self, NewerFormat> {
        let mut folder =
            Self { path: as_path(path).into(), time: None, has_damaged_version: false };
        folder.read_version()?;
        Ok(folder)
    }

    fn read_version(&mut self) -> Result<(), NewerFormat> {
        const LONGEST: usize = 4096;
        let path = self.path.join(VERSION_FILE);
        let contents = files::read_if_regular(path.as_os_str().as_bytes(), LONGEST);
        self.time = None;
        let Some(contents) = contents else { return Ok(()) };
        let first_line = bstr::ByteSlice::lines(&contents.bytes[..]).next().unwrap_or_default();
        match (str::from_utf8(first_line).ok().and_then(|it| it.parse().ok()), contents.mtime) {
            (Some(VERSION), Mtime::At(time)) => self.time = Some(time),
            (Some(version), _) if version > VERSION => return Err(NewerFormat(version)),
            _ => self.has_damaged_version = true,
        }
        Ok(())
    }

    pub fn path(&self) -> &[u8] {
        self.path.as_os_str().as_bytes()
    }

    /// The directory that the names in the record start from.
    pub fn root(&self) -> &[u8] {
        self.path.parent().unwrap_or(&self.path).as_os_str().as_bytes()
    }

    pub(super) fn logs(&self) -> PathBuf {
        self.path.join(LOGS)
    }

    fn lock_file(&self) -> PathBuf {
        self.logs().join("lock")
    }

    /// Waits until no make is in the middle of a write.
    pub(super) fn lock_for_reading(&self) -> io::Result<Lock> {
        Lock::take(File::open(self.lock_file())?, File::try_lock_shared)
    }

    /// Creates what is missing of the folder, which a recipe may remove at any time.
    pub(super) fn lock_for_writing(&mut self) -> io::Result<Lock> {
        let mut options = File::options();
        options.read(true).write(true).mode(0o600).custom_flags(libc::O_NOFOLLOW);
        let file = match options.open(self.lock_file()) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                self.create()?;
                let file = options.create(true).open(self.lock_file())?;
                self.hand_to_owner(&self.lock_file());
                file
            }
            opened => opened?,
        };
        let lock = Lock::take(file, File::try_lock)?;
        if self.time.is_none() {
            self.write_version()?;
        }
        Ok(lock)
    }

    fn create(&mut self) -> io::Result<()> {
        self.time = None;
        files::check_size_limit(size_of::<u32>() as u64)?;
        fs::create_dir_all(&self.path)?;
        // A folder that the user has named may hold other things, which Git should still see.
        let is_own = self.path.ends_with(USUAL_NAME) || fs::read_dir(&self.path)?.next().is_none();
        let ignore_file = self.path.join(".gitignore");
        if is_own && let Ok(mut file) = File::create_new(&ignore_file) {
            file.write_all(b"*\n").inspect_err(|_| drop(fs::remove_file(&ignore_file)))?;
        }
        DirBuilder::new().mode(0o700).recursive(true).create(self.logs())?;
        self.hand_to_owner(&self.logs());
        Ok(())
    }

    fn write_version(&mut self) -> io::Result<()> {
        let is_newer = |_| io::Error::other("a newer rmake has taken it over");
        self.read_version().map_err(is_newer)?;
        if self.time.is_none() {
            self.replace(&self.path.join(VERSION_FILE), format!("{VERSION}\n").as_bytes())?;
            self.read_version().map_err(is_newer)?;
        }
        Ok(())
    }

    /// Gives a file new contents in one step. The caller holds the lock.
    pub(super) fn replace(&self, path: &Path, contents: &[u8]) -> io::Result<()> {
        files::check_size_limit(contents.len() as u64)?;
        let draft = self.logs().join("draft");
        let _left_by_a_killed_make = fs::remove_file(&draft);
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(&draft)?;
        self.hand_to_owner(&draft);
        let written = file.write_all(contents).and_then(|()| fs::rename(&draft, path));
        written.inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    /// Otherwise `sudo make install` would leave files that the user cannot read.
    fn hand_to_owner(&self, path: &Path) {
        if rustix::process::geteuid().is_root()
            && let Ok(folder) = self.path.metadata()
        {
            let _best_effort = chown(path, Some(folder.uid()), Some(folder.gid()));
        }
    }
}

impl Lock {
    /// A make that has been stopped while it held the lock must not hang the others.
    fn take(file: File, try_lock: fn(&File) -> Result<(), TryLockError>) -> io::Result<Self> {
        const PATIENCE: Duration = Duration::from_secs(20);
        const PAUSE: Duration = Duration::from_millis(1);
        let start = std::time::Instant::now();
        loop {
            match try_lock(&file) {
                Ok(()) => return Ok(Self(file)),
                Err(TryLockError::Error(error)) => return Err(error),
                Err(_) if start.elapsed() > PATIENCE || signals::pending().is_some() => {
                    return Err(io::Error::other("another make keeps it locked"));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            }
        }
    }

    /// The lock file says how many logs may still be created before the next sweep.
    pub fn countdown(&self) -> u32 {
        const MOST_LOGS: u32 = 1 << 20;
        let mut bytes = [0; 4];
        let read = self.0.read_exact_at(&mut bytes, 0).map(|()| u32::from_le_bytes(bytes));
        read.ok().filter(|&count| count < MOST_LOGS).unwrap_or(0)
    }

    pub fn set_countdown(&self, count: u32) -> io::Result<()> {
        files::check_size_limit(size_of::<u32>() as u64)?;
        self.0.write_all_at(&count.to_le_bytes(), 0)
    }
}
