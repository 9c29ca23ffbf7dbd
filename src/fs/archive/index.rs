//! The headers of an archive, read once and looked up by name.

use std::io::{Read, Seek};

use smallvec::SmallVec;

use super::member::{ArchiveError, BadField, Member, shortened};
use super::scan::Scanner;
use crate::text::HashMap;
use crate::text::path::split_directory;

/// A damaged archive has the members before the damage, and any other file has none.
#[derive(Default)]
pub struct Index {
    members: Vec<Member>,
    /// Positions in `members`, by as much of the name as every header can hold.
    by_short_name: HashMap<Box<[u8]>, SmallVec<[usize; 1]>>,
    /// The header that ended the reading. It matters only to a search that gets that far.
    bad_field: Option<BadField>,
}

impl Index {
    pub fn read(reader: impl Read + Seek, archive_name: &[u8]) -> Self {
        let mut index = Self::default();
        if let Err(ArchiveError::BadField(bad)) = index.add_members(reader, archive_name) {
            index.bad_field = Some(bad);
        }
        index
    }

    fn add_members(&mut self, reader: impl Read + Seek, name: &[u8]) -> Result<(), ArchiveError> {
        let mut scanner = Scanner::new(reader, name)?;
        while let Some(member) = scanner.next_member()? {
            let positions = self.by_short_name.entry(shortened(&member.name).into()).or_default();
            positions.push(self.members.len());
            self.members.push(member);
        }
        Ok(())
    }

    /// The members in their stored order.
    pub fn members(&self) -> Result<&[Member], ArchiveError> {
        self.check_end().map(|()| &*self.members)
    }

    /// When the first member of that name was modified. A member dated 0 counts as absent.
    pub fn seconds_of(&self, name: &[u8]) -> Result<Option<i64>, ArchiveError> {
        let positions = self.by_short_name.get(shortened(split_directory(name).1));
        let mut alike = positions.into_iter().flatten().map(|&position| &self.members[position]);
        match alike.find(|member| member.is_named(name) && member.modified != 0) {
            Some(member) => Ok(Some(member.modified)),
            None => self.check_end().map(|()| None),
        }
    }

    fn check_end(&self) -> Result<(), ArchiveError> {
        self.bad_field.clone().map_or(Ok(()), |bad| Err(ArchiveError::BadField(bad)))
    }
}
