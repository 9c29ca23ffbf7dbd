//! The members of `ar` archives and their timestamps, for targets such as `lib.a(x.o)`.

mod scan;
#[cfg(test)]
mod tests;

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};

use bstr::BString;

use scan::Scanner;

/// How much of a name fits in a header, beside the `/` that ends it.
const SHORT_NAME_LIMIT: usize = 15;

/// One entry of an archive.
#[derive(Debug, Clone)]
pub struct Member {
    /// Empty for the symbol table.
    pub name: Vec<u8>,
    /// Seconds since 1970. A deterministic `ar` writes 0.
    pub modified: i64,
    name_form: NameForm,
    header_offset: u64,
}

#[derive(Debug, Clone, Copy)]
enum NameForm {
    /// Held in the header, where an old `ar` cuts it to fit.
    Short,
    /// Held whole, outside the header.
    Long,
}

#[derive(Debug, thiserror::Error)]
pub enum ArchiveError {
    #[error("the archive does not exist")]
    Missing,
    #[error("not a valid archive")]
    NotAnArchive,
    /// A header holds something other than a number. GNU Make stops on this one.
    #[error("Invalid {field} for archive {archive} member {member}")]
    BadField { field: &'static str, archive: BString, member: BString },
    #[error("no such member")]
    NoSuchMember,
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Member {
    /// Whether `archive(wanted)` means this member. Archives do not record directories.
    pub fn is_named(&self, wanted: &[u8]) -> bool {
        let wanted = memchr::memrchr(b'/', wanted).map_or(wanted, |slash| &wanted[slash + 1..]);
        match self.name_form {
            NameForm::Short => shortened(&self.name) == shortened(wanted),
            NameForm::Long => self.name == wanted,
        }
    }
}

fn shortened(name: &[u8]) -> &[u8] {
    name.get(..SHORT_NAME_LIMIT).unwrap_or(name)
}

/// The members of the archive at a path, as [`read_members`] gives them.
pub fn members(archive: &[u8]) -> Result<Vec<Member>, ArchiveError> {
    read_members(open(archive)?, archive)
}

/// The members in their stored order. Those of a damaged archive end where the damage begins.
pub fn read_members(
    reader: impl Read + Seek,
    archive_name: &[u8],
) -> Result<Vec<Member>, ArchiveError> {
    let mut scanner = Scanner::new(reader, archive_name)?;
    let mut members = Vec::new();
    loop {
        match scanner.next_member() {
            Ok(Some(member)) => members.push(member),
            Ok(None) | Err(ArchiveError::NotAnArchive) => return Ok(members),
            Err(error) => return Err(error),
        }
    }
}

/// When `archive(member)` was modified, in seconds. A member dated 0 counts as absent, and the
/// headers after the one that is found are not checked.
pub fn member_time(archive: &[u8], member: &[u8]) -> Result<i64, ArchiveError> {
    let found = find(archive, |it| it.is_named(member) && it.modified != 0)?;
    Ok(found.modified)
}

/// Dates the first member of that name to now.
pub fn touch_member(archive: &[u8], member: &[u8]) -> Result<(), ArchiveError> {
    let member = find(archive, |it| it.is_named(member))?;
    let file = File::options().write(true).open(OsStr::from_bytes(archive))?;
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
fn open(archive: &[u8]) -> Result<File, ArchiveError> {
    let file = super::permit_access().and_then(|()| File::open(OsStr::from_bytes(archive)));
    file.map_err(|_| ArchiveError::Missing)
}
