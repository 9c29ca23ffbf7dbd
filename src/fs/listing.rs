//! The names in one directory.

use std::io;
use std::ops::Range;

use hashbrown::HashTable;

use crate::os::directory::{self, EntryKind};
use crate::text::{hash, scan};

#[derive(Default)]
pub struct Listing {
    names: Vec<u8>,
    entries: Vec<(Range<u32>, EntryKind)>,
    table: HashTable<u32>,
}

impl Listing {
    /// Lists a directory of the real disk, with no cache.
    pub fn read(name: &[u8]) -> io::Result<Self> {
        Self::gather(|add| directory::read(name, add))
    }

    /// Collects the entries that `read` passes to its argument.
    pub(super) fn gather(
        read: impl FnOnce(&mut dyn FnMut(&[u8], EntryKind)) -> io::Result<()>,
    ) -> io::Result<Self> {
        let mut listing = Self::default();
        read(&mut |name, kind| listing.push(name, kind))?;
        let mut table = HashTable::with_capacity(listing.len());
        let hash_entry = |&index: &u32| hash(listing.name(index));
        for index in 0..listing.len() as u32 {
            table.insert_unique(hash_entry(&index), index, hash_entry);
        }
        Ok(Self { table, ..listing })
    }

    fn push(&mut self, name: &[u8], kind: EntryKind) {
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
        let entries = self.names().zip(&self.entries);
        entries.filter(|(_, (_, kind))| *kind == EntryKind::PossibleDirectory).map(|e| e.0)
    }
}
