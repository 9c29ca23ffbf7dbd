//! Reading a directory.

use std::io;

use rustix::fs::{FileType, Mode, OFlags};

use super::access::permit_access;

/// What a directory tells about one of its entries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntryKind {
    /// A directory, a link, or an entry whose kind the file system does not give.
    PossibleDirectory,
    Other,
}

/// Calls `visit` with each entry. The empty name is the working directory.
pub fn read(directory: &[u8], mut visit: impl FnMut(&[u8], EntryKind)) -> io::Result<()> {
    permit_access()?;
    let path = if directory.is_empty() { b"." } else { directory };
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
    for entry in rustix::fs::Dir::new(rustix::fs::open(path, flags, Mode::empty())?)? {
        let entry = entry?;
        let kind = match entry.file_type() {
            FileType::Directory | FileType::Symlink | FileType::Unknown => {
                EntryKind::PossibleDirectory
            }
            _ => EntryKind::Other,
        };
        visit(entry.file_name().to_bytes(), kind);
    }
    Ok(())
}
