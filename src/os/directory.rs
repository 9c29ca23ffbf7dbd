//! The names in one directory.

use std::io;
use std::ops::Range;

use hashbrown::HashTable;
use rustix::fs::{FileType, Mode, OFlags};

use crate::text::{hash, scan};

#[derive(Default)]
pub struct Listing {
    names: Vec<u8>,
    entries: Vec<(Range<u32>, FileType)>,
    table: HashTable<u32>,
}

impl Listing {
    /// Lists `directory`, with `.` and `..`. The empty name is the working directory.
    pub fn read(directory: &[u8]) -> io::Result<Self> {
        super::permit_access()?;
        let path = if directory.is_empty() { b"." } else { directory };
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let mut listing = Self::default();
        listing.read_entries(rustix::fs::open(path, flags, Mode::empty())?)?;

        let mut table = HashTable::with_capacity(listing.len());
        let hash_entry = |&index: &u32| hash(listing.name(index));
        for index in 0..listing.len() as u32 {
            table.insert_unique(hash_entry(&index), index, hash_entry);
        }
        Ok(Self { table, ..listing })
    }

    #[cfg(target_os = "linux")]
    fn read_entries(&mut self, directory: rustix::fd::OwnedFd) -> io::Result<()> {
        let mut buffer = Vec::with_capacity(32 << 10);
        let mut entries = rustix::fs::RawDir::new(directory, buffer.spare_capacity_mut());
        while let Some(entry) = entries.next().transpose()? {
            self.push(entry.file_name().to_bytes(), entry.file_type());
        }
        Ok(())
    }

    #[cfg(not(target_os = "linux"))]
    fn read_entries(&mut self, directory: rustix::fd::OwnedFd) -> io::Result<()> {
        for entry in rustix::fs::Dir::new(directory)? {
            let entry = entry?;
            self.push(entry.file_name().to_bytes(), entry.file_type());
        }
        Ok(())
    }

    fn push(&mut self, name: &[u8], kind: FileType) {
        let start = self.names.len() as u32;
        self.names.extend_from_slice(name);
        self.entries.push((start..self.names.len() as u32, kind));
    }

    fn name(&self, index: u32) -> &[u8] {
        let range = &self.entries[index as usize].0;
        &self.names[range.start as usize..range.end as usize]
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn contains(&self, name: &[u8]) -> bool {
        self.table.find(hash(name), |&index| scan::same(self.name(index), name)).is_some()
    }

    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len() as u32).map(|index| self.name(index))
    }

    /// The names that are directories, or may lead to one.
    pub fn possible_directories(&self) -> impl Iterator<Item = &[u8]> {
        use FileType::{Directory, Symlink, Unknown};
        let entries = self.names().zip(&self.entries);
        entries.filter(|(_, (_, kind))| matches!(kind, Directory | Symlink | Unknown)).map(|e| e.0)
    }
}
