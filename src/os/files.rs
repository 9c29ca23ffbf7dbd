//! Single files: their timestamps and their contents.

use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::time::{SystemTime, UNIX_EPOCH};

use rustix::fs::{FileType, Mode, OFlags, Stat};
use rustix::io::Errno;

use super::access::permit_access;
use super::signals;
use super::write::write_all;
use crate::text::path::{as_path, split_directory};

/// When a file was last modified. The order of the variants is the order of age.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mtime {
    Missing,
    /// Older than any file, as `-o` asks.
    VeryOld,
    /// Nanoseconds since 1970.
    At(i64),
    /// Newer than any file, as `-W` asks, and as a target is that `-n` pretended to make.
    VeryNew,
}

impl Mtime {
    pub const SECOND: i64 = 1_000_000_000;

    pub fn from_seconds(seconds: i64) -> Self {
        Self::At(seconds.saturating_mul(Self::SECOND))
    }

    /// The time without its fraction of a second.
    pub fn whole_seconds(self) -> Self {
        match self {
            Self::At(time) => Self::At(time.saturating_sub(time.rem_euclid(Self::SECOND))),
            _ => self,
        }
    }

    pub fn exists(self) -> bool {
        self != Self::Missing
    }

    #[allow(clippy::unnecessary_cast, reason = "the fields' types differ between systems")]
    fn of(stat: &Stat) -> Self {
        let whole = (stat.st_mtime as i64).saturating_mul(Self::SECOND);
        Self::At(whole.saturating_add(stat.st_mtime_nsec as i64))
    }
}

/// The present, in nanoseconds since 1970.
pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_nanos() as i64)
}

/// Returns once a file that is written would get a time after `moment`. Linux dates files by a
/// clock that lags some milliseconds behind `now`.
pub fn outlast(moment: i64) {
    #[cfg(target_os = "linux")]
    // Under faketime the clock may stand still.
    for _ in 0..40 {
        let clock = rustix::time::clock_gettime(rustix::time::ClockId::RealtimeCoarse);
        if clock.tv_sec * Mtime::SECOND + clock.tv_nsec > moment {
            break;
        }
        std::thread::sleep(std::time::Duration::from_micros(500));
    }
    #[cfg(not(target_os = "linux"))]
    let _ = moment;
}

fn unless_absent<T>(result: rustix::io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(Errno::NOENT | Errno::NOTDIR) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

pub fn mtime(name: &[u8]) -> io::Result<Mtime> {
    Ok(unless_absent(rustix::fs::stat(name))?.map_or(Mtime::Missing, |stat| Mtime::of(&stat)))
}

/// `name`, and then each name that a symbolic link leads on to. The last need not exist.
pub fn link_chain(name: &[u8]) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    const MOST_LINKS: usize = 40;
    let follow = |name: &Vec<u8>| {
        let next = link_text(name)?;
        let base = if next.starts_with(b"/") { &[] } else { split_directory(name).0 };
        Some([base, &next].concat())
    };
    let names = std::iter::successors(Some(name.to_vec()), follow).take(MOST_LINKS + 1);
    names.enumerate().map(|(at, it)| if at < MOST_LINKS { Ok(it) } else { Err(Errno::LOOP.into()) })
}

pub fn link_text(name: &[u8]) -> Option<Vec<u8>> {
    Some(rustix::fs::readlink(name, []).ok()?.into_bytes())
}

/// Fails if a file may not be this large. Trying to write it would bring a fatal signal.
pub fn check_size_limit(size: u64) -> io::Result<()> {
    match rustix::process::getrlimit(rustix::process::Resource::Fsize).current {
        Some(limit) if size > limit => Err(Errno::FBIG.into()),
        _ => Ok(()),
    }
}

/// The latest time among the symbolic links that lead from `name` to a file.
pub fn latest_link_mtime(name: &[u8]) -> Mtime {
    let entries = link_chain(name).map_while(|name| rustix::fs::lstat(name.ok()?).ok());
    let links = entries.filter(|stat| FileType::from_raw_mode(stat.st_mode).is_symlink());
    links.map(|stat| Mtime::of(&stat)).max().unwrap_or(Mtime::Missing)
}

/// The time of `name` if it is a regular file.
pub fn regular_file_mtime(name: &[u8]) -> Option<Mtime> {
    let stat = rustix::fs::stat(name).ok()?;
    FileType::from_raw_mode(stat.st_mode).is_file().then(|| Mtime::of(&stat))
}

/// Whether there is an entry of this name, even a dangling link.
pub fn has_entry(name: &[u8]) -> io::Result<bool> {
    Ok(unless_absent(rustix::fs::lstat(name))?.is_some())
}

/// What a name leads to, if links are not followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Absent,
    RegularFile,
    /// Anything else, or it cannot be told.
    Other,
}

pub fn entry(name: &[u8]) -> Presence {
    match rustix::fs::lstat(name) {
        Ok(stat) if FileType::from_raw_mode(stat.st_mode).is_file() => Presence::RegularFile,
        Err(Errno::NOENT) => Presence::Absent,
        _ => Presence::Other,
    }
}

pub fn check_writable(name: &[u8]) -> io::Result<()> {
    Ok(rustix::fs::access(name, rustix::fs::Access::WRITE_OK)?)
}

/// Opens a file that exists.
pub fn open(name: &[u8], options: &std::fs::OpenOptions) -> io::Result<std::fs::File> {
    permit_access()?;
    options.open(as_path(name))
}

pub fn is_directory(name: &[u8]) -> bool {
    rustix::fs::stat(name).is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode).is_dir())
}

/// The numbers of a file's device and inode.
pub fn identity(name: &[u8]) -> Option<(u64, u64)> {
    as_path(name).metadata().ok().map(|it| (it.dev(), it.ino()))
}

pub fn real_path(name: &[u8]) -> Option<Vec<u8>> {
    Some(std::fs::canonicalize(as_path(name)).ok()?.into_os_string().into_vec())
}

pub fn remove(name: &[u8]) -> io::Result<()> {
    permit_access()?;
    std::fs::remove_file(as_path(name))
}

/// A failure, and the step in which it happened.
#[derive(Debug)]
pub enum FileError {
    Open(io::Error),
    Transfer(io::Error),
}

/// Whether make ran out of descriptors or memory, which says nothing about the file.
pub fn is_shortage(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE | Errno::NOMEM))
}

pub struct Contents {
    pub bytes: Vec<u8>,
    pub mtime: Mtime,
}

/// Reads a whole file, unless it is longer than `limit`.
pub fn read(name: &[u8], limit: usize) -> Result<Contents, FileError> {
    permit_access().map_err(FileError::Open)?;
    let file = rustix::fs::open(name, OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty())
        .map_err(|error| FileError::Open(error.into()))?;
    let transfer = || {
        let stat = rustix::fs::fstat(&file)?;
        let size = (stat.st_size as usize).min(limit);
        let mut bytes = Vec::with_capacity(size + 1);
        // A regular file that yields exactly its size needs no second read to find its end.
        let is_whole = size > 0
            && FileType::from_raw_mode(stat.st_mode).is_file()
            && rustix::io::read(&file, rustix::buffer::spare_capacity(&mut bytes))? == size;
        if !is_whole {
            read_to_end(&file, &mut bytes, limit)?;
        }
        Ok(Contents { bytes, mtime: Mtime::of(&stat) })
    };
    transfer().map_err(FileError::Transfer)
}

/// Reads a regular file of at most `limit` bytes. Anything else is not even opened, which for a
/// fifo would have effects.
pub fn read_if_regular(name: &[u8], limit: usize) -> Option<Contents> {
    permit_access().ok()?;
    let stat = rustix::fs::stat(name)
        .ok()
        .filter(|stat| FileType::from_raw_mode(stat.st_mode).is_file())?;
    let size = usize::try_from(stat.st_size).ok().filter(|&size| size <= limit)?;
    let file = rustix::fs::open(name, OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()).ok()?;
    let mut bytes = Vec::with_capacity(size + 1);
    let count = rustix::io::read(&file, rustix::buffer::spare_capacity(&mut bytes)).ok()?;
    (count == size).then(|| Contents { bytes, mtime: Mtime::of(&stat) })
}

/// Reads until the end, `limit` bytes, or a signal that asks make to stop.
pub fn read_to_end(source: impl AsFd, bytes: &mut Vec<u8>, limit: usize) -> io::Result<()> {
    while bytes.len() <= limit {
        if signals::pending().is_some() {
            return Err(Errno::INTR.into());
        }
        bytes.reserve(4096);
        match rustix::io::read(&source, rustix::buffer::spare_capacity(bytes)) {
            Ok(0) => return Ok(()),
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Err(Errno::FBIG.into())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WriteMode {
    Replace,
    Append,
}

pub fn write(name: &[u8], mode: WriteMode, bytes: &[u8]) -> Result<(), FileError> {
    permit_access().map_err(FileError::Open)?;
    let placement = if mode == WriteMode::Append { OFlags::APPEND } else { OFlags::TRUNC };
    let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::CLOEXEC | placement;
    // Unlike the standard library's, these calls give way to a signal if a fifo blocks them.
    let file = rustix::fs::open(name, flags, Mode::from_raw_mode(0o666))
        .map_err(|error| FileError::Open(error.into()))?;
    write_all(file.as_fd(), bytes).map_err(FileError::Transfer)
}

/// Creates the file if need be, and marks it as modified now.
pub fn touch(name: &[u8]) -> Result<(), FileError> {
    permit_access().map_err(FileError::Open)?;
    let mut options = std::fs::File::options();
    options.create(true).read(true).write(true).truncate(false);
    let file = options.open(as_path(name)).map_err(FileError::Open)?;
    // The kernel's own stamp may lag the clock. Using it keeps a file that a later recipe writes
    // from looking older than this one.
    let now = rustix::fs::Timespec { tv_sec: 0, tv_nsec: rustix::fs::UTIME_NOW };
    let times = rustix::fs::Timestamps { last_access: now, last_modification: now };
    rustix::fs::futimens(&file, &times).or_else(|_| {
        filetime::set_file_handle_times(&file, None, Some(filetime::FileTime::now()))
            .map_err(FileError::Transfer)
    })
}
