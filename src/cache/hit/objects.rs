//! The contents that an entry refers to, at hand and ready to be read.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::Duration;

use crate::cache::format::{Contents, ObjectId};
use crate::cache::store::{LocalStore, Server, Shelf, Store, Stream};
use crate::text::HashMap;

pub struct Objects {
    local: Arc<LocalStore>,
    /// Those for which the local store had no room.
    spare: HashMap<ObjectId, Vec<u8>>,
    spare_size: u64,
}

impl Objects {
    const MOST_SPARE: u64 = 16 << 20;

    pub fn new(local: Arc<LocalStore>) -> Self {
        Self { local, spare: HashMap::default(), spare_size: 0 }
    }

    /// Sees that an object is at hand. Whether a local one is sound shows only when it is read.
    pub fn fetch(&mut self, id: ObjectId, server: Option<&Server>, worth: Duration) -> Option<()> {
        match self.local.has(Shelf::Objects, id.digest) {
            true => Some(()),
            false => server?.timed(|server| self.take(id, server, worth)),
        }
    }

    pub fn take(&mut self, id: ObjectId, from: &dyn Store, worth: Duration) -> Option<()> {
        const SMALL: u64 = 4 << 20;
        match id.size <= SMALL {
            true => self.keep(from.object_bytes(id, worth)?).map(drop),
            false => self.local.take_object(id, from, worth).ok(),
        }
    }

    pub fn keep(&mut self, bytes: Vec<u8>) -> Option<ObjectId> {
        let id = ObjectId::of(&bytes);
        if self.local.put_bytes(Shelf::Objects, id.digest, &bytes).is_err() {
            self.spare_size += id.size;
            (self.spare_size <= Self::MOST_SPARE).then(|| self.spare.insert(id, bytes))?;
        }
        Some(id)
    }

    /// The bytes, without any holes.
    pub fn open<'a>(&'a self, contents: &'a Contents) -> io::Result<Stream<'a>> {
        match contents {
            Contents::Inline(bytes) => Ok(Box::new(&bytes[..])),
            Contents::Object(id) | Contents::Sparse { data: id, .. } => match self.spare.get(id) {
                Some(bytes) => Ok(Box::new(&bytes[..])),
                None => self.local.object(*id, Duration::ZERO),
            },
        }
    }

    /// For what a command printed, which an honest entry never has much of.
    pub fn bytes(&self, contents: &Contents) -> io::Result<Vec<u8>> {
        let size = Some(contents.size()).filter(|&it| it <= Self::MOST_SPARE);
        let mut bytes = Vec::with_capacity(size.ok_or(io::ErrorKind::FileTooLarge)? as usize);
        self.open(contents)?.read_to_end(&mut bytes).map(|_| bytes)
    }
}
