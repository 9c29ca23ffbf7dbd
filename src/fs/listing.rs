//! The names in one directory.

use std::io;
use std::ops::Range;

use hashbrown::HashTable;

use crate::os::directory::{self, EntryKind};
use crate::text::{hash, scan};

#[derive(Clone, Default)]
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

    pub(super) fn add_file(&mut self, name: &[u8]) {
        let (index, mut table) = (self.len() as u32, std::mem::take(&mut self.table));
        self.push(name, EntryKind::Other);
        table.insert_unique(hash(name), index, |&index| hash(self.name(index)));
        self.table = table;
    }

    pub(super) fn name(&self, index: u32) -> &[u8] {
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

    /// Whether an entry is a directory, or may lead to one.
    pub(super) fn may_be_directory(&self, index: u32) -> bool {
        self.entries[index as usize].1 == EntryKind::PossibleDirectory
    }
}
