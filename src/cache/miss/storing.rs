//! Putting a recorded run into the stores.

use std::io;

use super::packer::Pending;
use super::recording::Recorded;
use crate::cache::disk::FileData;
use crate::cache::format::{CacheEntry, CacheJob, Digest, Effect, Index, ObjectId};
use crate::cache::hit::Stores;
use crate::cache::store::{Novelty, Shelf, Source, Store};

pub fn store(
    Recorded { entry, objects }: &Recorded,
    job: &CacheJob,
    instead_of: Option<ObjectId>,
    stores: &Stores,
) -> io::Result<()> {
    let note = postcard::to_stdvec(&job.key_parts(&stores.setting)).map_err(io::Error::other)?;
    stores.local.put_bytes(Shelf::Notes, job.place(&stores.setting), &note)?;
    for (ObjectId { digest, size }, pending) in objects {
        match pending {
            Pending::Bytes(bytes) => stores.local.put_bytes(Shelf::Objects, *digest, bytes)?,
            // If it changes just now, the object is damaged, which shows when it is read.
            Pending::File(path, status) => {
                let Some(data) = FileData::open(path, status) else { return Ok(()) };
                let source = Source { size: *size, open: &|| Ok(Box::new(data.reader())) };
                stores.local.put(Shelf::Objects, *digest, source)?;
            }
        }
    }
    stores.add(entry, instead_of).map(drop)
}

/// Whether an earlier run has left just the same. If not, this one is noted, by a digest alone.
pub fn is_confirmed(entry: &CacheEntry, stores: &Stores) -> bool {
    // Temporary files have other names in each run.
    let mut outputs: Vec<_> =
        entry.outputs.iter().filter(|it| it.effect != Effect::Removed).collect();
    outputs.sort_by_key(|it| &it.path);
    let result = postcard::to_stdvec(&(outputs, &entry.printed)).expect("a vector takes any bytes");
    let name = Digest::of_parts([b"rmake cache 2 result", entry.key.as_ref(), &result]);
    let has_note = |store: &dyn Store| store.find_index(name).is_ok_and(|it| it.is_some());
    if has_note(&*stores.local)
        || stores.server.as_ref().is_some_and(|it| it.timed(|it| has_note(it)))
    {
        return true;
    }
    if stores.local.put_index(&Index::empty(name)).is_ok() {
        stores.uploads.iter().for_each(|it| it.add(name, ObjectId::of(b""), Novelty::OnlyNoted));
    }
    false
}
