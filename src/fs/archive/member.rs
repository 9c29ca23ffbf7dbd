//! One entry of an archive, and what can go wrong in reading it.

use std::io;

use bstr::BString;

use crate::text::path::split_directory;

/// How much of a name fits in a header, beside the `/` that ends it.
const SHORT_NAME_LIMIT: usize = 15;

/// One entry of an archive.
#[derive(Debug, Clone)]
pub struct Member {
    /// Empty for the symbol table.
    pub name: Vec<u8>,
    /// Seconds since 1970. A deterministic `ar` writes 0.
    pub modified: i64,
    pub(super) name_form: NameForm,
    pub(super) header_offset: u64,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum NameForm {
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
    #[error(transparent)]
    BadField(BadField),
    #[error("no such member")]
    NoSuchMember,
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A header holds something other than a number. Make stops on this, and on no other damage.
#[derive(Debug, Clone, thiserror::Error)]
#[error("Invalid {field} for archive {archive} member {member}")]
pub struct BadField {
    pub(super) field: &'static str,
    pub(super) archive: BString,
    pub(super) member: BString,
}

impl Member {
    /// Whether `archive(wanted)` means this member. Archives do not record directories.
    pub fn is_named(&self, wanted: &[u8]) -> bool {
        let wanted = split_directory(wanted).1;
        match self.name_form {
            NameForm::Short => shortened(&self.name) == shortened(wanted),
            NameForm::Long => self.name == wanted,
        }
    }
}

pub(super) fn shortened(name: &[u8]) -> &[u8] {
    name.get(..SHORT_NAME_LIMIT).unwrap_or(name)
}
