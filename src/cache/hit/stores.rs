//! The local and the shared store together: finding a hit in them, and adding an entry.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::check;
use super::restore::Objects;
use crate::cache::disk::{Hashes, Project};
use crate::cache::format::{
    CacheEntry, CacheJob, Digest, KeyParts, Object, ObjectId, Setting, object,
};
use crate::cache::store::{LocalStore, Novelty, Server, Shelf, Store, Uploads, unless_damaged};
use crate::text::show;

/// Each costs a round trip, so the older entries of a shared index are not tried.
const MOST_FETCHED: usize = 12;
/// However long an entry says that its recipe took.
const LONGEST_FETCH: Duration = Duration::from_secs(300);
const LARGEST_NOTE: u32 = 1 << 20;

pub struct Stores {
    pub local: Arc<LocalStore>,
    pub server: Option<Arc<Server>>,
    pub uploads: Option<Arc<Uploads>>,
    pub hashes: Arc<Hashes>,
    pub setting: Setting,
}

/// An entry whose inputs are all as they were, with all that it needs.
pub struct Hit {
    pub id: ObjectId,
    pub entry: CacheEntry,
    pub objects: Objects,
    source: Source,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Local,
    Shared,
}

/// Why the newest entry did not do, if there was one.
pub struct Miss(pub Option<String>);

impl Stores {
    pub fn find(&self, job: &CacheJob, key: Digest) -> Result<Hit, Miss> {
        let mut reason = None;
        let mut try_entry = |id, source| {
            let attempt = self.try_entry(job, key, id, source);
            attempt.map_err(|why| reason = reason.take().or(Some(why))).ok()
        };
        let local = self.local.index(key).map_or(Vec::new(), |it| it.entries);
        let hit = local.iter().find_map(|&id| try_entry(id, Source::Local)).or_else(|| {
            let shared = self.server.as_ref()?.timed(|server| server.index(key)).ok()?.entries;
            let others = shared.into_iter().filter(|id| !local.contains(id));
            others.take(MOST_FETCHED).find_map(|id| try_entry(id, Source::Shared))
        });
        hit.ok_or(Miss(reason))
    }

    fn try_entry(
        &self,
        job: &CacheJob,
        key: Digest,
        id: ObjectId,
        source: Source,
    ) -> Result<Hit, String> {
        let lost = || "its entry is damaged, or has been dropped".to_owned();
        let entry = CacheEntry::unpack(&self.fetch(id, Duration::ZERO).ok_or_else(lost)?);
        let entry = entry.filter(|it| it.key == key && it.printed.len() == job.commands.len());
        let entry = match (&self.server, source) {
            (Some(server), Source::Shared) => unless_damaged(&**server, entry),
            _ => entry,
        };
        let entry = entry.ok_or_else(lost)?;
        if entry.needs_serial_build && job.is_parallel {
            return Err("it updates a file that other jobs could update at the same time".into());
        }
        let project = Project(&self.setting.project);
        check::difference(&entry, &job.environment, project, &self.hashes).map_or(Ok(()), Err)?;
        let worth = Duration::from_millis(entry.milliseconds.into()).min(LONGEST_FETCH);
        let objects: Option<_> = entry.objects().map(|id| self.fetch(id, worth)).collect();
        Ok(Hit { id, objects: Objects(objects.ok_or_else(lost)?), entry, source })
    }

    fn fetch(&self, id: ObjectId, worth: Duration) -> Option<Object> {
        self.local.object(id, worth).or_else(|| {
            // A false size must not make this take all memory.
            let server = self.server.as_ref().filter(|_| u64::from(id.size) <= object::LARGEST)?;
            let object = server.timed(|server| server.object(id, worth))?;
            let _ = self.local.put_object(&object);
            Some(object)
        })
    }

    /// Keeps a hit from being dropped soon, and sees that both stores have it.
    pub fn note_use(&self, hit: &Hit) {
        let key = hit.entry.key;
        for id in hit.entry.objects().chain([hit.id]) {
            self.local.note_use(Shelf::Objects, id.digest);
        }
        match hit.source {
            Source::Local => {
                self.local.note_use(Shelf::Indexes, key);
                self.uploads.iter().for_each(|it| it.add(key, hit.id, Novelty::Old));
            }
            Source::Shared => {
                let _ = self.local.list(key, hit.id, None);
                self.local.trim();
                let saved = Duration::from_millis(hit.entry.milliseconds.into());
                self.server.iter().for_each(|server| server.credit(saved));
            }
        }
    }

    /// `objects` ends with the entry itself.
    pub fn add(
        &self,
        job: &CacheJob,
        key: Digest,
        objects: &[Object],
        instead_of: Option<ObjectId>,
    ) -> io::Result<()> {
        let id = objects.last().ok_or(io::ErrorKind::InvalidInput)?.id();
        let note = postcard::to_stdvec(&job.key_parts(&self.setting)).map_err(io::Error::other)?;
        self.local.put(Shelf::Notes, job.place(&self.setting), &note)?;
        objects.iter().try_for_each(|object| self.local.put_object(object))?;
        self.local.list(key, id, instead_of)?;
        self.uploads.iter().for_each(|uploads| uploads.add(key, id, Novelty::New));
        self.local.trim();
        Ok(())
    }

    /// Why a job's key selects no entry, by what the key was when its target was last stored.
    pub fn explain_new_key(&self, job: &CacheJob) -> String {
        let note = self.local.read(Shelf::Notes, job.place(&self.setting), LARGEST_NOTE);
        let Some(last) = note.and_then(|it| postcard::from_bytes::<KeyParts>(&it).ok()) else {
            return "no run of it in this directory is stored".into();
        };
        let now = job.key_parts(&self.setting);
        let names: Vec<_> =
            now.variables_unlike(&last).iter().map(|it| show(it).to_string()).collect();
        match &names[..] {
            _ if now.commands != last.commands => "its command changed".into(),
            [name] => format!("the variable {name} changed"),
            [_, ..] => format!("the variables {} changed", names.join(", ")),
            [] if now.surroundings != last.surroundings => {
                "the user, the umask, the top directory or the kind of make's output changed".into()
            }
            [] => "its entry is damaged, or has been dropped".into(),
        }
    }
}
