//! Reading a directory.
//!
//! It goes through `opendir`, which preloaded libraries such as fakechroot replace. The standard
//! library would do so too, but it leaves out `.` and `..` and allocates for each name.

use std::ffi::{CStr, CString};
use std::io;

#[cfg(not(target_env = "gnu"))]
use libc::readdir;
#[cfg(target_env = "gnu")]
use libc::readdir64 as readdir;

use super::access::permit_access;

/// What a directory tells about one of its entries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntryKind {
    /// A directory, a link, or an entry whose kind the file system does not give.
    PossibleDirectory,
    Other,
}

/// Calls `visit` with each entry that can be read. The empty name is the working directory.
pub fn read(directory: &[u8], mut visit: impl FnMut(&[u8], EntryKind)) -> io::Result<()> {
    permit_access()?;
    let path = CString::new(if directory.is_empty() { b"." } else { directory })?;
    // SAFETY: the path is a C string. The stream is used only while it is open, and each entry only
    // until the next is read. An entry may be shorter than its type, so no reference to it is made.
    unsafe {
        let stream = libc::opendir(path.as_ptr());
        if stream.is_null() {
            return Err(io::Error::last_os_error());
        }
        while let Some(entry) = std::ptr::NonNull::new(readdir(stream)).map(|it| it.as_ptr()) {
            let kind = match (*entry).d_type {
                libc::DT_DIR | libc::DT_LNK | libc::DT_UNKNOWN => EntryKind::PossibleDirectory,
                _ => EntryKind::Other,
            };
            visit(CStr::from_ptr((&raw const (*entry).d_name).cast()).to_bytes(), kind);
        }
        libc::closedir(stream);
    }
    Ok(())
}
