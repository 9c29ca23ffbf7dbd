//! What every store can do. One has only to keep bytes by shelf and name.

use std::io;
use std::time::Duration;

use crate::cache::format::{Digest, Index, Object, ObjectId};

#[derive(Clone, Copy)]
pub enum Shelf {
    Indexes,
    Objects,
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

pub trait Store {
    /// The error says that the store cannot be asked. `worth` is the time that having it would save.
    fn get(
        &self,
        shelf: Shelf,
        name: Digest,
        largest: u32,
        worth: Duration,
    ) -> io::Result<Option<Vec<u8>>>;

    fn put(&self, shelf: Shelf, name: Digest, bytes: &[u8]) -> io::Result<()>;

    /// Something that it gave was not what it should be.
    fn note_damage(&self) {}

    fn index(&self, key: Digest) -> io::Result<Index> {
        let stored = self.get(Shelf::Indexes, key, Index::LARGEST, Duration::ZERO)?;
        let index = stored.and_then(|it| unless_damaged(self, Index::parse(key, &it)));
        Ok(index.unwrap_or_else(|| Index::empty(key)))
    }

    fn object(&self, id: ObjectId, worth: Duration) -> Option<Object> {
        let stored = self.get(Shelf::Objects, id.digest, id.size, worth).ok()??;
        unless_damaged(self, Object::check(id, stored))
    }

    fn put_object(&self, object: &Object) -> io::Result<()> {
        self.put(Shelf::Objects, object.id().digest, object.stored())
    }

    /// Adds an entry to its index. If two makes do this at once, one may be lost, which costs a miss.
    fn list(&self, key: Digest, entry: ObjectId, instead_of: Option<ObjectId>) -> io::Result<()> {
        let mut index = self.index(key)?;
        index.entries.retain(|it| Some(*it) != instead_of);
        index.put_first(entry);
        self.put(Shelf::Indexes, key, &index.stored())
    }
}

pub fn unless_damaged<T>(store: &(impl Store + ?Sized), item: Option<T>) -> Option<T> {
    if item.is_none() {
        store.note_damage();
    }
    item
}
