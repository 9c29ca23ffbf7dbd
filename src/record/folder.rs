//! The folder of a record: which version it has, who owns it, and the lock that writers take.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, lchown};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::digest::Digest;
use crate::fs::Mtime;
use crate::os::{files, signals};
use crate::text::path::{absolute, as_path};
use crate::text::show;
use crate::tools::version_control::IGNORE_FILE;

pub(super) const USUAL_NAME: &str = ".rmake";
pub(super) const VERSION: u8 = 2;
const VERSION_FILE: &str = "track-version";
const LOGS: &str = "track";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Access {
    #[default]
    Read,
    ReadAndWrite,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Version {
    /// Nothing has been written yet.
    #[default]
    Absent,
    Damaged,
    Older,
    Current,
    /// The record belongs to a later release, and has this version.
    Newer(u32),
}

#[derive(Default)]
pub(super) struct Folder {
    path: PathBuf,
    /// The directory that the names in the record start from.
    root: PathBuf,
    pub version: Version,
    /// When the version file was written, or 0 if there is no sound one.
    pub time: i64,
    /// This make has created it.
    pub is_new: bool,
}

/// While this lives, no other make writes to the record.
pub(super) struct Lock(File);

impl Folder {
    /// Changes nothing.
    pub fn open(path: &Path, root: &Path) -> Self {
        let mut folder = Self { path: path.into(), root: root.into(), ..Self::default() };
        folder.read_version();
        folder
    }

    pub fn read_version(&mut self) {
        const LONGEST: usize = 4096;
        let path = self.path.join(VERSION_FILE);
        (self.version, self.time) = (Version::Absent, 0);
        let Some(contents) = files::read_if_regular(path.as_os_str().as_bytes(), LONGEST) else {
            return;
        };
        let first_line = bstr::ByteSlice::lines(&contents.bytes[..]).next().unwrap_or_default();
        let number = str::from_utf8(first_line).ok().and_then(|it| it.parse::<u32>().ok());
        let Mtime::At(time) = contents.mtime else { return };
        (self.version, self.time) = match number {
            None | Some(0) => (Version::Damaged, 0),
            Some(number) if number < u32::from(VERSION) => (Version::Older, time),
            Some(number) if number == u32::from(VERSION) => (Version::Current, time),
            Some(number) => (Version::Newer(number), 0),
        };
    }

    /// The warning to give if it belongs to a later release.
    pub fn refusal(&self) -> Option<String> {
        let (Version::Newer(version), path) = (self.version, show(self.path())) else {
            return None;
        };
        Some(format!(
            "warning: the record in {path} has format {version}, from a newer rmake; going by times alone"
        ))
    }

    pub fn path(&self) -> &[u8] {
        self.path.as_os_str().as_bytes()
    }

    pub fn root(&self) -> &[u8] {
        self.root.as_os_str().as_bytes()
    }

    pub fn logs(&self) -> PathBuf {
        self.path.join(LOGS)
    }

    pub fn log_of(&self, directory: &[u8]) -> PathBuf {
        path_of_log(&self.path, directory)
    }

    fn lock_file(&self) -> PathBuf {
        self.logs().join("lock")
    }

    pub fn exists(&self) -> bool {
        self.lock_file().exists()
    }

    /// Waits until no make is in the middle of a write.
    pub fn lock_for_reading(&self) -> io::Result<Lock> {
        Lock::take(File::open(self.lock_file())?, File::try_lock_shared)
    }

    /// Creates what is missing of the folder, which a recipe or another make may remove at any time.
    pub fn lock_for_writing(&mut self) -> io::Result<Lock> {
        const TRIES: usize = 10;
        let is_removed = |error: &io::Error| error.kind() == ErrorKind::NotFound;
        let mut result = self.try_to_lock();
        for _ in 1..TRIES {
            if result.as_ref().is_err_and(is_removed) {
                result = self.try_to_lock();
            }
        }
        let lock = result?;
        if self.version != Version::Current || lock.0.metadata()?.len() == 0 {
            self.write_version(&lock)?;
        }
        Ok(lock)
    }

    fn try_to_lock(&mut self) -> io::Result<Lock> {
        let mut options = File::options();
        options.read(true).write(true).mode(0o600).custom_flags(libc::O_NOFOLLOW);
        let file = match options.open(self.lock_file()) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                self.create()?;
                let file = options.create(true).open(self.lock_file())?;
                hand_to_owner(&self.lock_file());
                file
            }
            opened => opened?,
        };
        let lock = Lock::take(file, File::try_lock)?;
        if lock.0.metadata()?.nlink() == 0 { Err(ErrorKind::NotFound.into()) } else { Ok(lock) }
    }

    fn create(&mut self) -> io::Result<()> {
        files::check_size_limit(size_of::<u32>() as u64)?;
        let missing: Vec<_> = self.path.ancestors().take_while(|it| !it.exists()).collect();
        fs::create_dir_all(&self.path)?;
        missing.iter().rev().for_each(|directory| hand_to_owner(directory));
        self.is_new |= !missing.is_empty();
        // A folder that the user has named may hold other things, which version control should see.
        let is_own = self.has_usual_name() || fs::read_dir(&self.path)?.next().is_none();
        let ignore_file = self.path.join(IGNORE_FILE);
        if is_own && let Ok(mut file) = File::create_new(&ignore_file) {
            hand_to_owner(&ignore_file);
            file.write_all(b"*\n").inspect_err(|_| drop(fs::remove_file(&ignore_file)))?;
        }
        DirBuilder::new().mode(0o700).recursive(true).create(self.logs())?;
        hand_to_owner(&self.logs());
        Ok(())
    }

    pub fn has_usual_name(&self) -> bool {
        self.path.ends_with(USUAL_NAME)
    }

    fn write_version(&mut self, lock: &Lock) -> io::Result<()> {
        let path = self.path.join(VERSION_FILE);
        self.read_version();
        let time = match self.version {
            Version::Newer(_) => return Err(io::Error::other("a newer rmake has taken it over")),
            Version::Current => return lock.set_countdown(lock.countdown()),
            Version::Absent | Version::Damaged => None,
            // The entries hold this time, to tell whether the record has been copied.
            Version::Older => Some(path.metadata()?.modified()?),
        };
        if self.version == Version::Older && self.has_usual_name() {
            let ours = [self.path.clone(), self.path.join(IGNORE_FILE), self.logs()];
            ours.iter().chain([&self.lock_file()]).for_each(|path| hand_to_owner(path));
        }
        self.replace(&path, format!("{VERSION}\n").as_bytes())?;
        time.map_or(Ok(()), |time| File::open(&path)?.set_modified(time))?;
        self.read_version();
        lock.set_countdown(lock.countdown())
    }

    /// Gives a file new contents in one step. The caller holds the lock.
    pub fn replace(&self, path: &Path, contents: &[u8]) -> io::Result<()> {
        files::check_size_limit(contents.len() as u64)?;
        let draft = self.logs().join("draft");
        let _left_by_a_killed_make = fs::remove_file(&draft);
        let written = create_file(&draft)?.write_all(contents);
        let renamed = written.and_then(|()| fs::rename(&draft, path));
        renamed.inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    /// Removes the record's files, and then the folder if nothing else is in it.
    pub fn remove(&mut self, _lock: Lock) -> io::Result<()> {
        fs::remove_file(self.path.join(VERSION_FILE))?;
        self.read_version();
        for file in fs::read_dir(self.logs())?.collect::<io::Result<Vec<_>>>()? {
            if file.path() != self.lock_file() {
                fs::remove_file(file.path())?;
            }
        }
        if fs::read_dir(&self.path)?.count() == [LOGS, IGNORE_FILE].len() {
            let _may_be_another_file = fs::remove_file(self.path.join(IGNORE_FILE));
        }
        // From here on another make may begin a new record, which then keeps the directories.
        fs::remove_file(self.lock_file())?;
        fs::remove_dir(self.logs())?;
        fs::remove_dir(&self.path)
    }
}

pub(super) fn path_of_log(record: &Path, directory: &[u8]) -> PathBuf {
    record.join(LOGS).join(Digest::of(directory).to_string())
}

/// The record that `--track=DIR` names. `directory` is make's.
pub(super) fn named(given: &[u8], directory: &[u8]) -> PathBuf {
    let path = as_path(&absolute(given, directory)).to_owned();
    // Targets are filed by the relative path from the record to make's directory. That directory's name has no symbolic
    // links, so they are resolved here too.
    let real = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    real().unwrap_or(path)
}

pub(super) fn create_file(path: &Path) -> io::Result<File> {
    let file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
    hand_to_owner(path);
    Ok(file)
}

/// What root creates goes to the owner of its directory. Otherwise `sudo make install` would leave
/// files that the user can neither read nor remove.
fn hand_to_owner(path: &Path) {
    if rustix::process::geteuid().is_root()
        && let Some(Ok(directory)) = path.parent().map(Path::metadata)
        && directory.uid() != 0
    {
        let _best_effort = lchown(path, Some(directory.uid()), Some(directory.gid()));
    }
}

impl Lock {
    /// A make that has been stopped while it held the lock must not hang the others.
    fn take(file: File, try_lock: fn(&File) -> Result<(), TryLockError>) -> io::Result<Self> {
        const PATIENCE: Duration = Duration::from_secs(20);
        /// After a signal, all makes of a build write their last entries at once.
        const PATIENCE_AFTER_SIGNAL: Duration = Duration::from_millis(200);
        const PAUSE: Duration = Duration::from_millis(1);
        let start = std::time::Instant::now();
        loop {
            let patience = signals::pending().map_or(PATIENCE, |_| PATIENCE_AFTER_SIGNAL);
            match try_lock(&file) {
                Ok(()) => return Ok(Self(file)),
                Err(TryLockError::Error(error)) => return Err(error),
                Err(_) if start.elapsed() > patience => {
                    return Err(io::Error::other("another make keeps it locked"));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            }
        }
    }

    /// How many logs may still be created before `tidy::count_new_log` cleans up. The lock file holds the number.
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

    /// Whether this is the first call for the build that started at `began`. The lock file holds the start of the last
    /// build that asked.
    pub fn is_first_for(&self, began: i64) -> io::Result<bool> {
        const PLACE: u64 = size_of::<u32>() as u64;
        let (mut last, own) = ([0; 8], began.to_le_bytes());
        let _may_be_none = self.0.read_exact_at(&mut last, PLACE);
        files::check_size_limit(PLACE + own.len() as u64)?;
        self.0.write_all_at(&own, PLACE).map(|()| last != own)
    }
}

/// Whether a path leads into a record of the usual name.
pub fn is_in_record(path: &[u8]) -> bool {
    let mut dots = memchr::memchr_iter(b'.', path).filter(|&at| at == 0 || path[at - 1] == b'/');
    dots.any(|at| as_path(&path[at..]).starts_with(USUAL_NAME))
}
