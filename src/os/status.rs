//! The identity of a file: its status, and when that can stand for its contents.

use std::fs::File;
use std::io::Read;

use rustix::fs::{FileType, Mode, OFlags, Stat};
use rustix::io::Errno;
use serde::{Deserialize, Serialize};

use super::signals;
use super::tick::{Mtime, tick_of};

/// A file as the system describes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    pub kind: Kind,
    /// The permission bits.
    pub mode: u32,
    pub size: u64,
    /// In nanoseconds since 1970.
    pub mtime: i64,
    /// When its inode last changed, which no program can set.
    pub ctime: i64,
    pub device: u64,
    pub inode: u64,
    /// How many names it has.
    pub links: u64,
    pub owner: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    File,
    Folder,
    Link,
    /// A device, a FIFO or a socket.
    Other,
}

impl From<std::fs::FileType> for Kind {
    fn from(kind: std::fs::FileType) -> Self {
        match kind {
            _ if kind.is_file() => Self::File,
            _ if kind.is_dir() => Self::Folder,
            _ if kind.is_symlink() => Self::Link,
            _ => Self::Other,
        }
    }
}

impl From<Stat> for Status {
    #[allow(clippy::unnecessary_cast, reason = "the fields' types differ between systems")]
    fn from(it: Stat) -> Self {
        let time = |seconds: i64, rest| seconds.saturating_mul(Mtime::SECOND).saturating_add(rest);
        Self {
            kind: match FileType::from_raw_mode(it.st_mode) {
                FileType::RegularFile => Kind::File,
                FileType::Directory => Kind::Folder,
                FileType::Symlink => Kind::Link,
                _ => Kind::Other,
            },
            mode: it.st_mode as u32 & 0o7777,
            size: it.st_size as u64,
            mtime: time(it.st_mtime as i64, it.st_mtime_nsec as i64),
            ctime: time(it.st_ctime as i64, it.st_ctime_nsec as i64),
            device: it.st_dev as u64,
            inode: it.st_ino as u64,
            links: it.st_nlink as u64,
            owner: it.st_uid,
        }
    }
}

impl Status {
    /// What is at `path` now. A link at its end is not followed.
    pub fn of(path: &[u8]) -> Option<Self> {
        rustix::fs::lstat(path).ok().map(Self::from)
    }

    /// The same, but the error says that the way to it is broken, as by a file in a folder's place.
    /// A program may tell that from a path that is simply missing.
    pub fn on_sound_way(path: &[u8]) -> Result<Option<Self>, Errno> {
        match rustix::fs::lstat(path) {
            Err(error @ (Errno::NOTDIR | Errno::LOOP)) => Err(error),
            result => Ok(result.ok().map(Self::from)),
        }
    }

    /// What `path` leads to, through any links.
    pub fn behind(path: &[u8]) -> Option<Self> {
        rustix::fs::stat(path).ok().map(Self::from)
    }

    /// Changes whenever the file is written or replaced, unless that happens within one tick. The
    /// record of `--track` holds digests of it.
    pub fn fingerprint(&self) -> [u8; 32] {
        let fields = [self.size, self.mtime as u64, self.ctime as u64, self.inode];
        fields.map(u64::to_le_bytes).as_flattened().try_into().expect("four times eight")
    }

    /// Whether any change after `moment` would show. One within the same tick may leave all as it is.
    pub fn is_settled(&self, moment: i64) -> bool {
        self.ctime.saturating_add(tick_of(self.ctime)) < moment
    }

    /// Whether it is the same file and was not written. A new hard link to it makes no difference.
    pub fn is_unwritten(&self, now: &Self) -> bool {
        *self == Self { ctime: self.ctime, links: self.links, ..*now }
    }

    /// Opens the file for reading, if it still has this status.
    pub fn open(&self, path: &[u8]) -> Option<File> {
        open_regular(path).filter(|file| self.is_still_that_of(file))
    }

    pub fn is_still_that_of(&self, file: &File) -> bool {
        rustix::fs::fstat(file).is_ok_and(|now| self.is_unwritten(&now.into()))
    }

    /// `None` if the file no longer has this status afterwards, or a signal asks make to stop.
    pub fn read_pieces(&self, path: &[u8], mut take: impl FnMut(&[u8])) -> Option<()> {
        const PIECE: u64 = 96 << 10;
        let (mut file, mut left) = (open_regular(path)?, self.size);
        let mut buffer = vec![0; left.min(PIECE) as usize];
        while left > 0 && signals::pending().is_none() {
            let piece = &mut buffer[..left.min(PIECE) as usize];
            file.read_exact(piece).ok()?;
            take(piece);
            left -= piece.len() as u64;
        }
        (left == 0 && self.is_still_that_of(&file)).then_some(())
    }
}

/// Enough of a regular file to tell its type.
pub fn start_of(path: &[u8]) -> Option<Vec<u8>> {
    let mut start = Vec::new();
    open_regular(path)?.take(512).read_to_end(&mut start).ok().map(|_| start)
}

/// Whether it is a program or a library in the system's own format, and no script.
pub fn is_elf(path: &[u8]) -> bool {
    start_of(path).is_some_and(|it| it.starts_with(b"\x7fELF"))
}

/// Opens a file for reading, and does not wait if a FIFO has taken its place.
fn open_regular(path: &[u8]) -> Option<File> {
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK | OFlags::NOCTTY;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty()).ok()?);
    file.metadata().ok()?.is_file().then_some(file)
}
