//! The contents that an entry refers to, at hand and ready to be read.

use std::io::{self, Cursor, Read};
use std::iter::from_fn;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::cache::format::{CacheEntry, Contents, ObjectId};
use crate::cache::store::{LocalStore, Server, Shelf, Store, Stream};
use crate::os::signals;
use crate::text::{HashMap, HashSet};

pub struct Objects {
    local: Arc<LocalStore>,
    /// The objects for which the local store had no room.
    spare: Mutex<HashMap<ObjectId, Arc<[u8]>>>,
}

impl Objects {
    const MOST_SPARE: u64 = 16 << 20;

    pub fn new(local: Arc<LocalStore>) -> Self {
        Self { local, spare: Mutex::default() }
    }

    /// Downloads the objects of an entry that are not local. Damage to a local one shows only when it is read.
    pub fn fetch(&self, entry: &CacheEntry, server: Option<&Server>) -> Option<()> {
        match self.missing(entry).next() {
            None => Some(()),
            Some(_) => server?.timed(|server| self.fetch_from(entry, server)),
        }
    }

    fn missing(&self, entry: &CacheEntry) -> impl Iterator<Item = ObjectId> {
        entry.objects().filter(|it| !self.local.has(Shelf::Objects, it.digest))
    }

    /// A configure step has hundreds of objects, and each is a round trip, so several are asked for at once.
    pub fn fetch_from(&self, entry: &CacheEntry, server: &(dyn Store + Sync)) -> Option<()> {
        const MOST_THREADS: usize = 8;
        let missing: HashSet<_> = self.missing(entry).collect();
        let (threads, queue) = (MOST_THREADS.min(missing.len() / 4), Mutex::new(missing.iter()));
        let next = || queue.lock().expect("no thread panics").next();
        let work = || {
            let taken = from_fn(next).try_for_each(|id| self.take(*id, server, entry.worth()));
            // If one object is lost, the rest are useless, so the queue is emptied.
            from_fn(next).for_each(drop);
            taken
        };
        signals::on_threads(threads, work).into_iter().collect()
    }

    pub fn take(&self, id: ObjectId, from: &dyn Store, worth: Duration) -> Option<()> {
        const SMALL: u64 = 4 << 20;
        match id.size <= SMALL {
            true => self.keep(from.object_bytes(id, worth)?).map(drop),
            false => self.local.take_object(id, from, worth).ok(),
        }
    }

    pub fn keep(&self, bytes: Vec<u8>) -> Option<ObjectId> {
        let id = ObjectId::of(&bytes);
        if self.local.put_bytes(Shelf::Objects, id.digest, &bytes).is_err() {
            let mut spare = self.spare.lock().expect("no thread panics");
            let size = spare.keys().map(|it| it.size).sum::<u64>() + id.size;
            (size <= Self::MOST_SPARE).then(|| spare.insert(id, bytes.into()))?;
        }
        Some(id)
    }

    /// The bytes, without any holes.
    pub fn open<'a>(&'a self, contents: &'a Contents) -> io::Result<Stream<'a>> {
        match contents {
            Contents::Inline(bytes) => Ok(Box::new(&bytes[..])),
            Contents::Object(id) | Contents::Sparse { data: id, .. } => {
                match self.spare.lock().expect("no thread panics").get(id) {
                    Some(bytes) => Ok(Box::new(Cursor::new(bytes.clone()))),
                    None => self.local.object(*id, Duration::ZERO),
                }
            }
        }
    }

    /// Reads contents into memory. This is for what a command printed, which is never large in a valid entry.
    pub fn bytes(&self, contents: &Contents) -> io::Result<Vec<u8>> {
        let size = Some(contents.size()).filter(|&it| it <= Self::MOST_SPARE);
        let mut bytes = Vec::with_capacity(size.ok_or(io::ErrorKind::FileTooLarge)? as usize);
        self.open(contents)?.read_to_end(&mut bytes).map(|_| bytes)
    }
}
