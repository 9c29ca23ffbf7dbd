//! Single files: their timestamps and their contents.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStringExt;
use std::time::{SystemTime, UNIX_EPOCH};

use bstr::ByteSlice;
use rustix::fs::{Mode, OFlags, Stat};
use rustix::io::Errno;

use super::access::permit_access;
use super::signals;
use super::status::{Kind, Status};
use super::write::write_all;
use crate::text::path::{absolute, as_path, split_directory};

pub use super::tick::Mtime;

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

fn unless_absent(result: rustix::io::Result<Stat>) -> io::Result<Option<Status>> {
    match result {
        Ok(stat) => Ok(Some(stat.into())),
        Err(Errno::NOENT | Errno::NOTDIR) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

pub fn mtime(name: &[u8]) -> io::Result<Mtime> {
    Ok(unless_absent(rustix::fs::stat(name))?.map_or(Mtime::Missing, |it| Mtime::At(it.mtime)))
}

/// Linux gives up on a name after following this many links.
pub const MOST_LINKS: usize = 40;

/// `name`, and then each name that a symbolic link leads on to. The last need not exist.
pub fn link_chain(name: &[u8]) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    let follow = |name: &Vec<u8>| {
        let next = link_text(name)?;
        let base = if next.starts_with(b"/") { &[] } else { split_directory(name).0 };
        Some([base, &next].concat())
    };
    let names = std::iter::successors(Some(name.to_vec()), follow).take(MOST_LINKS + 1);
    names.enumerate().map(|(at, it)| if at < MOST_LINKS { Ok(it) } else { Err(Errno::LOOP.into()) })
}

/// Like `real_path`, but the end of the path need not exist.
pub fn resolve(path: &[u8]) -> Vec<u8> {
    real_path(path).unwrap_or_else(|| {
        let (folder, name) = split_directory(path.trim_end_with(|it| it == '/'));
        if name.is_empty() { path.into() } else { absolute(name, &resolve(folder)) }
    })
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
    let entries = link_chain(name).map_while(|name| Status::of(&name.ok()?));
    let links = entries.filter(|it| it.kind == Kind::Link);
    links.map(|it| it.mtime).max().map_or(Mtime::Missing, Mtime::At)
}

/// The time of `name` if it is a regular file.
pub fn regular_file_mtime(name: &[u8]) -> Option<Mtime> {
    Status::behind(name).filter(|it| it.kind == Kind::File).map(|it| Mtime::At(it.mtime))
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
        Ok(stat) if Status::from(stat).kind == Kind::File => Presence::RegularFile,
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

/// Whether the file system that holds this path has next to no blocks or inodes left.
pub fn is_disk_full(name: &[u8]) -> bool {
    rustix::fs::statvfs(name).is_ok_and(|it| {
        // Some do not count the one or the other.
        (it.f_blocks > 0 && it.f_bavail.saturating_mul(it.f_frsize) < 64 << 10)
            || (it.f_files > 0 && it.f_favail == 0)
    })
}

pub fn is_directory(name: &[u8]) -> bool {
    Status::behind(name).is_some_and(|it| it.kind == Kind::Folder)
}

/// The numbers of a file's device and inode.
pub fn identity(name: &[u8]) -> Option<(u64, u64)> {
    Status::behind(name).map(|it| (it.device, it.inode))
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

/// Unlike the standard library's call, it gives way to a signal if a fifo blocks it.
fn open_with(name: &[u8], flags: OFlags) -> Result<OwnedFd, FileError> {
    permit_access().map_err(FileError::Open)?;
    rustix::fs::open(name, flags | OFlags::CLOEXEC, Mode::from_raw_mode(0o666))
        .map_err(|error| FileError::Open(error.into()))
}

/// Reads a whole file, unless it is longer than `limit`.
pub fn read(name: &[u8], limit: usize) -> Result<Contents, FileError> {
    let file = open_with(name, OFlags::RDONLY)?;
    let transfer = || {
        let status = Status::from(rustix::fs::fstat(&file)?);
        let size = (status.size as usize).min(limit);
        let mut bytes = Vec::with_capacity(size + 1);
        // A regular file that yields exactly its size needs no second read to find its end.
        let is_whole = size > 0
            && status.kind == Kind::File
            && rustix::io::read(&file, rustix::buffer::spare_capacity(&mut bytes))? == size;
        if !is_whole {
            read_to_end(&file, &mut bytes, limit)?;
        }
        Ok(Contents { bytes, mtime: Mtime::At(status.mtime) })
    };
    transfer().map_err(FileError::Transfer)
}

/// Reads a regular file of at most `limit` bytes. Anything else is not even opened, which for a
/// fifo would have effects.
pub fn read_if_regular(name: &[u8], limit: usize) -> Option<Contents> {
    let status = Status::behind(name).filter(|it| it.kind == Kind::File)?;
    let size = usize::try_from(status.size).ok().filter(|&size| size <= limit)?;
    let file = open_with(name, OFlags::RDONLY).ok()?;
    let mut bytes = Vec::with_capacity(size + 1);
    let count = rustix::io::read(&file, rustix::buffer::spare_capacity(&mut bytes)).ok()?;
    (count == size).then_some(Contents { bytes, mtime: Mtime::At(status.mtime) })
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
    let placement = if mode == WriteMode::Append { OFlags::APPEND } else { OFlags::TRUNC };
    let file = open_with(name, OFlags::WRONLY | OFlags::CREATE | placement)?;
    write_all(file.as_fd(), bytes).map_err(FileError::Transfer)
}

/// Creates the file if need be, and marks it as modified now.
pub fn touch(name: &[u8]) -> Result<(), FileError> {
    let file = std::fs::File::from(open_with(name, OFlags::RDWR | OFlags::CREATE)?);
    // The kernel's own stamp may lag the clock. Using it keeps a file that a later recipe writes
    // from looking older than this one.
    let now = rustix::fs::Timespec { tv_sec: 0, tv_nsec: rustix::fs::UTIME_NOW };
    let times = rustix::fs::Timestamps { last_access: now, last_modification: now };
    rustix::fs::futimens(&file, &times).or_else(|_| {
        filetime::set_file_handle_times(&file, None, Some(filetime::FileTime::now()))
            .map_err(FileError::Transfer)
    })
}

/// Whether a regular file has more to it than its bytes, its mode and its times.
#[cfg(target_os = "linux")]
pub fn has_holes_or_attributes(path: &[u8], status: &std::fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    let mut names = [0; 1024];
    let length = rustix::fs::llistxattr(path, &mut names).unwrap_or(0);
    let first_hole = || {
        let file = std::fs::File::open(as_path(path)).ok()?;
        rustix::fs::seek(file, rustix::fs::SeekFrom::Hole(0)).ok()
    };
    // Under SELinux every file has a label.
    names[..length].split(|&it| it == 0).any(|it| !it.is_empty() && it != b"security.selinux")
        || (status.blocks() * 512 < status.len()
            && first_hole().is_some_and(|it| it < status.len()))
}

#[cfg(not(target_os = "linux"))]
pub fn has_holes_or_attributes(_: &[u8], _: &std::fs::Metadata) -> bool {
    true
}
