//! The identity of a file: its status, and when that can stand for its contents.

use std::fs::{File, FileType};
use std::io::Read;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{Mode, OFlags};

use super::files::Mtime;
use super::tick::tick_of;
use crate::text::path::as_path;

/// A file as `lstat` describes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status {
    pub kind: Kind,
    /// The permission bits.
    pub mode: u32,
    pub size: u64,
    /// In nanoseconds since 1970.
    pub mtime: i64,
    pub ctime: i64,
    pub device: u64,
    pub inode: u64,
    /// How many names it has.
    pub links: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
    Link,
    /// A device, a FIFO or a socket.
    Other,
}

impl From<FileType> for Kind {
    fn from(kind: FileType) -> Self {
        match kind {
            _ if kind.is_file() => Self::File,
            _ if kind.is_dir() => Self::Folder,
            _ if kind.is_symlink() => Self::Link,
            _ => Self::Other,
        }
    }
}

impl Status {
    /// What is at `path` now. A link at its end is not followed.
    pub fn of(path: &[u8]) -> Option<Self> {
        let it = as_path(path).symlink_metadata().ok()?;
        let time = |seconds: i64, rest| seconds.saturating_mul(Mtime::SECOND).saturating_add(rest);
        Some(Self {
            kind: it.file_type().into(),
            mode: it.mode() & 0o7777,
            size: it.size(),
            mtime: time(it.mtime(), it.mtime_nsec()),
            ctime: time(it.ctime(), it.ctime_nsec()),
            device: it.dev(),
            inode: it.ino(),
            links: it.nlink(),
        })
    }

    /// Whether any change after `moment` would show. One within the same tick may leave all as it is.
    pub fn is_settled(&self, moment: i64) -> bool {
        self.ctime.saturating_add(tick_of(self.ctime)) < moment
    }

    /// Whether it is the same file and was not written. A new hard link to it makes no difference.
    pub fn is_unwritten(&self, now: &Self) -> bool {
        *self == Self { ctime: self.ctime, links: self.links, ..*now }
    }

    /// The contents of the file, if it still has this status afterwards.
    pub fn read(&self, path: &[u8]) -> Option<Vec<u8>> {
        let mut contents = Vec::with_capacity(self.size as usize);
        self.read_pieces(path, |piece| contents.extend_from_slice(piece)).map(|()| contents)
    }

    /// The same without keeping them, as for a digest.
    pub fn read_pieces(&self, path: &[u8], mut take: impl FnMut(&[u8])) -> Option<()> {
        const PIECE: u64 = 96 << 10;
        let (mut file, mut left) = (open_regular(path)?, self.size);
        let mut buffer = vec![0; left.min(PIECE) as usize];
        while left > 0 {
            let piece = &mut buffer[..left.min(PIECE) as usize];
            file.read_exact(piece).ok()?;
            take(piece);
            left -= piece.len() as u64;
        }
        self.is_unwritten(&Self::of(path)?).then_some(())
    }
}

/// Opens a file for reading, whatever may have taken its place.
pub fn open_regular(path: &[u8]) -> Option<File> {
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK | OFlags::NOFOLLOW;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty()).ok()?);
    file.metadata().ok()?.is_file().then_some(file)
}
