//! What every store can do. An implementation only has to keep bytes by shelf and name.

use std::io::{self, Read};
use std::time::Duration;

use crate::cache::format::{Checked, Digest, Index, ObjectId, Row};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shelf {
    Indexes,
    Objects,
    /// Only formats 1 and 2 have these.
    Notes,
}

impl Shelf {
    pub(super) const ALL: [Self; 3] = [Self::Indexes, Self::Objects, Self::Notes];

    pub fn name(self) -> &'static str {
        match self {
            Self::Indexes => "ac",
            Self::Objects => "cas",
            Self::Notes => "notes",
        }
    }
}

pub type Stream<'a> = Box<dyn Read + 'a>;

/// Bytes that are to be stored. They may be asked for again, if a first try fails.
pub struct Source<'a> {
    pub size: u64,
    pub open: &'a dyn Fn() -> io::Result<Stream<'a>>,
}

pub trait Store {
    /// The error says that the store cannot be asked. `worth` is the time that having it would save.
    fn get(&self, shelf: Shelf, name: Digest, worth: Duration) -> io::Result<Option<Stream<'_>>>;

    /// Some stores know an object only by its digest and its size together.
    fn get_object(&self, id: ObjectId, worth: Duration) -> io::Result<Option<Stream<'_>>> {
        self.get(Shelf::Objects, id.digest, worth)
    }

    fn put(&self, shelf: Shelf, name: Digest, source: Source) -> io::Result<()>;

    /// Called when the store has returned damaged data.
    fn note_damage(&self) {}

    /// For what is small. Anything above `largest` is cut short.
    fn get_bytes(&self, shelf: Shelf, name: Digest, largest: u64) -> io::Result<Option<Vec<u8>>> {
        let Some(stream) = self.get(shelf, name, Duration::ZERO)? else { return Ok(None) };
        let mut bytes = Vec::new();
        stream.take(largest).read_to_end(&mut bytes).map(|_| Some(bytes))
    }

    fn put_bytes(&self, shelf: Shelf, name: Digest, bytes: &[u8]) -> io::Result<()> {
        self.put(shelf, name, Source { size: bytes.len() as u64, open: &|| Ok(Box::new(bytes)) })
    }

    /// `None` if it has none for this key.
    fn find_index(&self, key: Digest) -> io::Result<Option<Index>> {
        let stored = self.get_bytes(Shelf::Indexes, key, Index::LARGEST)?;
        Ok(stored.and_then(|it| unless_damaged(self, Index::parse(key, &it))))
    }

    fn index(&self, key: Digest) -> io::Result<Index> {
        Ok(self.find_index(key)?.unwrap_or_else(|| Index::empty(key)))
    }

    fn put_index(&self, index: &Index) -> io::Result<()> {
        self.put_bytes(Shelf::Indexes, index.key, &index.stored())
    }

    /// Reading it fails if it is damaged.
    fn object(&self, id: ObjectId, worth: Duration) -> io::Result<Stream<'_>> {
        let stream = self.get_object(id, worth)?.ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(Checked::new(id, stream, || self.note_damage())))
    }

    /// Reads an object into memory. `None` if it is missing, damaged or too large.
    fn object_bytes(&self, id: ObjectId, worth: Duration) -> Option<Vec<u8>> {
        const LARGEST: u64 = 24 << 20;
        let mut bytes = Vec::with_capacity((id.size <= LARGEST).then_some(id.size as usize)?);
        self.object(id, worth).ok()?.read_to_end(&mut bytes).ok().map(|_| bytes)
    }

    /// Copies an object from another store.
    fn take_object(&self, id: ObjectId, from: &dyn Store, worth: Duration) -> io::Result<()> {
        self.put(
            Shelf::Objects,
            id.digest,
            Source { size: id.size, open: &|| from.object(id, worth) },
        )
    }

    /// Adds an entry to its index. If two makes do this at once, one may be lost, which costs a miss.
    fn list(&self, key: Digest, row: Row, instead_of: Option<ObjectId>) -> io::Result<()> {
        let mut index = self.index(key)?;
        index.rows.retain(|it| Some(it.entry) != instead_of);
        index.put_first(row);
        self.put_index(&index)
    }
}

pub fn unless_damaged<T>(store: &(impl Store + ?Sized), item: Option<T>) -> Option<T> {
    if item.is_none() {
        store.note_damage();
    }
    item
}
