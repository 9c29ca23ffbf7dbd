//! Finding and dating one member of an archive on the real disk, with no cache.

use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};

use super::member::{ArchiveError, Member};
use super::scan::{self, Scanner};
use crate::os::files;

/// When `archive(member)` was modified, in seconds. A member dated 0 counts as absent, and the
/// headers after the one that is found are not checked.
pub fn member_time(archive: &[u8], member: &[u8]) -> Result<i64, ArchiveError> {
    let found = find(archive, |it| it.is_named(member) && it.modified != 0)?;
    Ok(found.modified)
}

/// Dates the first member of that name to now.
pub fn touch_member(archive: &[u8], member: &[u8]) -> Result<(), ArchiveError> {
    let member = find(archive, |it| it.is_named(member))?;
    let file = files::open(archive, File::options().write(true))?;
    let write_date = |seconds: i64| {
        let date = format!("{seconds:<width$}", width = scan::DATE.len());
        let offset = member.header_offset + scan::DATE.start as u64;
        file.write_all_at(date.as_bytes(), offset)
    };
    // A write that changes nothing reveals the file system's clock, which may not be ours.
    write_date(member.modified)?;
    Ok(write_date(file.metadata()?.mtime())?)
}

fn find(archive: &[u8], is_wanted: impl Fn(&Member) -> bool) -> Result<Member, ArchiveError> {
    let mut scanner = Scanner::new(open(archive)?, archive)?;
    while let Some(member) = scanner.next_member()? {
        if is_wanted(&member) {
            return Ok(member);
        }
    }
    Err(ArchiveError::NoSuchMember)
}

/// GNU Make calls an archive missing whatever keeps it from being opened.
pub fn open(archive: &[u8]) -> Result<File, ArchiveError> {
    files::open(archive, File::options().read(true)).map_err(|_| ArchiveError::Missing)
}
