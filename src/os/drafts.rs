//! Changing files below the project's folder, and never through a link.

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::MetadataExt;

use bstr::ByteSlice;
use rustix::fs::{AtFlags, Mode, OFlags, Timespec, Timestamps};

use super::files::{self, Mtime};
use super::sparse::{self, Data};

/// How the names begin that files have for a moment while they are restored.
pub const DRAFT_PREFIX: &str = ".rmake-draft-";

const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC).union(OFlags::NOFOLLOW);

pub struct Tree {
    top: OwnedFd,
    /// The folder of the latest place, since the next is most often in it too.
    latest: RefCell<Option<(Vec<u8>, OwnedFd)>>,
}

/// A name in a folder that is open.
pub struct Place<'a> {
    pub folder: OwnedFd,
    pub name: &'a [u8],
}

impl Tree {
    pub fn open(project: &[u8]) -> io::Result<Self> {
        Ok(Self { top: rustix::fs::open(project, FOLDER, Mode::empty())?, latest: None.into() })
    }

    /// `path` must be relative, with no `..` in it.
    pub fn place<'a>(&self, path: &'a [u8]) -> io::Result<Place<'a>> {
        let (way, name) = path.rsplit_once_str("/").unwrap_or((b".", path));
        if let Some((_, folder)) = self.latest.borrow().as_ref().filter(|it| it.0 == way) {
            return Ok(Place { folder: folder.try_clone()?, name });
        }
        let mut folder = None;
        for part in way.split_str("/") {
            let parent = folder.as_ref().unwrap_or(&self.top);
            folder = Some(rustix::fs::openat(parent, part, FOLDER, Mode::empty())?);
        }
        let folder = folder.expect("a split gives at least one part");
        self.latest.replace(folder.try_clone().ok().map(|it| (way.into(), it)));
        Ok(Place { folder, name })
    }
}

impl Place<'_> {
    pub fn status(&self) -> Option<rustix::fs::Stat> {
        rustix::fs::statat(&self.folder, self.name, AtFlags::SYMLINK_NOFOLLOW).ok()
    }

    /// `time` is in nanoseconds since 1970.
    pub fn set_time(&self, time: i64) -> io::Result<()> {
        let time = Timespec { tv_sec: time / Mtime::SECOND, tv_nsec: (time % Mtime::SECOND) as _ };
        let times = Timestamps { last_access: time, last_modification: time };
        Ok(rustix::fs::utimensat(&self.folder, self.name, &times, AtFlags::SYMLINK_NOFOLLOW)?)
    }

    pub fn open(&self) -> io::Result<File> {
        self.open_for(OFlags::RDONLY)
    }

    pub fn open_for(&self, access: OFlags) -> io::Result<File> {
        let flags = access | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
        Ok(rustix::fs::openat(&self.folder, self.name, flags, Mode::empty())?.into())
    }

    /// Gives the file here the contents, holes, mode and time of `draft`. It stays the same file, for
    /// its owner and for whoever has it open.
    pub fn overwrite(&self, draft: &File) -> io::Result<()> {
        let (status, holes) = (draft.metadata()?, sparse::extents(draft));
        let filling = |file: &File| {
            if holes.is_some() {
                file.set_len(0)?;
            }
            let whole = 0..status.len();
            let extents = holes.as_deref().unwrap_or(std::slice::from_ref(&whole));
            sparse::write(file, status.len(), extents, &mut Data::new(draft, extents))?;
            // Another user's file keeps the time of the write.
            let _ = file.set_modified(status.modified()?);
            Ok(())
        };
        fill(self.open_for(OFlags::WRONLY)?, self.open()?, status.mode() & 0o7777, &filling)
            .map(drop)
    }
}

pub fn draft_name() -> String {
    format!("{DRAFT_PREFIX}{:016x}", fastrand::u64(..) ^ files::now() as u64)
}

pub fn mode(bits: u32) -> Mode {
    Mode::from_bits_truncate(bits as _)
}

/// Puts the contents into a new file.
pub type Filling<'a> = &'a dyn Fn(&File) -> io::Result<()>;

/// Writes a new file of this name.
pub fn write_named(folder: impl AsFd, name: &str, bits: u32, filling: Filling) -> io::Result<()> {
    let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
    let file = rustix::fs::openat(&folder, name, flags, Mode::RUSR | Mode::WUSR)?;
    let reopen =
        || rustix::fs::openat(&folder, name, OFlags::CLOEXEC | OFlags::NOFOLLOW, Mode::empty());
    fill(file.into(), reopen()?.into(), bits, filling).map(drop)
}

/// A file that has no name yet, so that a make that is killed leaves nothing behind.
pub struct Nameless(pub File);

impl Nameless {
    #[cfg(target_os = "linux")]
    pub fn write(folder: impl AsFd, bits: u32, filling: Filling) -> io::Result<Self> {
        let flags = OFlags::WRONLY | OFlags::TMPFILE | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::openat(folder, ".", flags, Mode::RUSR | Mode::WUSR)?);
        let reader = File::open(path_of(&file))?;
        fill(file, reader, bits, filling).map(Self)
    }

    #[cfg(not(target_os = "linux"))]
    pub fn write(_: impl AsFd, _: u32, _: Filling) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Fails if the name is taken.
    pub fn link(&self, folder: impl AsFd, name: &[u8]) -> io::Result<()> {
        let here = rustix::fs::CWD;
        Ok(rustix::fs::linkat(here, path_of(&self.0), folder, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

fn path_of(file: &File) -> String {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file))
}

/// Returns `reader`, which is another opening of the same file.
fn fill(writer: File, reader: File, bits: u32, filling: Filling) -> io::Result<File> {
    filling(&writer)?;
    // Only its owner may set the mode of a file, even to what it is.
    if writer.metadata()?.mode() & 0o7777 != bits {
        rustix::fs::fchmod(&writer, mode(bits))?;
    }
    // A command that is just starting has a copy of `writer`, and a program cannot be run while it
    // is open for writing. The lock lasts until the last copy is closed.
    if bits & 0o111 != 0 && writer.try_lock().is_ok() {
        drop(writer);
        let _ = reader.lock_shared().and_then(|()| reader.unlock());
    }
    Ok(reader)
}
