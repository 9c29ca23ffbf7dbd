//! The local and the shared store together: finding a hit in them, and adding an entry.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::objects::Objects;
use super::{check, format_1};
use crate::cache::disk::{Hashes, Project};
use crate::cache::format::{CacheEntry, CacheJob, Digest, Format, KeyParts, ObjectId, Setting};
use crate::cache::store::{LocalStore, Novelty, Server, Shelf, Store, Uploads, unless_damaged};
use crate::text::show;

/// Each costs a round trip, so the older entries of a shared index are not tried.
const MOST_FETCHED: usize = 12;
/// However long an entry says that its recipe took.
const LONGEST_FETCH: Duration = Duration::from_secs(300);
const LARGEST_NOTE: u64 = 1 << 20;

pub struct Stores {
    pub local: Arc<LocalStore>,
    /// The part of the local store that is in format 1, if there is one.
    pub older: Option<LocalStore>,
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
        hit.or_else(|| self.find_in_format_1(job, key)).ok_or(Miss(reason))
    }

    /// What is found is stored again in the present format.
    fn find_in_format_1(&self, job: &CacheJob, key: Digest) -> Option<Hit> {
        let project = Project(&self.setting.project);
        let search = |store: &dyn Store| {
            let old_key = job.key(&self.setting, Format::One);
            store.index(old_key).ok()?.entries.into_iter().take(MOST_FETCHED).find_map(|id| {
                let old = CacheEntry::parse(&format_1::unpack(id, store)?)?;
                (old.key == old_key && format_1::would_be_stored(&old, job, project))
                    .then_some(())?;
                self.check(&old, job).ok()?;
                let mut objects = Objects::new(self.local.clone());
                let entry = format_1::convert(old, (job, key, project), store, &mut objects)?;
                let id = self.add(&entry, None).unwrap_or(id);
                Some(Hit { id, entry, objects, source: Source::Local })
            })
        };
        let local = self.older.as_ref().and_then(|store| search(store));
        local.or_else(|| self.server.as_ref()?.timed(|server| search(server)))
    }

    fn try_entry(
        &self,
        job: &CacheJob,
        key: Digest,
        id: ObjectId,
        source: Source,
    ) -> Result<Hit, String> {
        let lost = || "its entry is damaged, or has been dropped".to_owned();
        let entry = CacheEntry::parse(&self.fetch_entry(id).ok_or_else(lost)?);
        let entry = entry.filter(|it| it.key == key);
        let entry = match (&self.server, source) {
            (Some(server), Source::Shared) => unless_damaged(&**server, entry),
            _ => entry,
        };
        let entry = entry.ok_or_else(lost)?;
        self.check(&entry, job)?;
        let worth = Duration::from_millis(entry.milliseconds.into()).min(LONGEST_FETCH);
        let (mut objects, server) = (Objects::new(self.local.clone()), self.server.as_deref());
        entry.objects().try_for_each(|id| objects.fetch(id, server, worth)).ok_or_else(lost)?;
        Ok(Hit { id, objects, entry, source })
    }

    fn check(&self, entry: &CacheEntry, job: &CacheJob) -> Result<(), String> {
        if entry.printed.len() != job.commands.len() {
            return Err("its entry is damaged".into());
        }
        if entry.needs_serial_build && job.is_parallel {
            return Err("it updates a file that other jobs could update at the same time".into());
        }
        let project = Project(&self.setting.project);
        check::difference(entry, job, project, &self.hashes).map_or(Ok(()), Err)
    }

    fn fetch_entry(&self, id: ObjectId) -> Option<Vec<u8>> {
        self.local.object_bytes(id, Duration::ZERO).or_else(|| {
            let bytes = self.server.as_ref()?.timed(|it| it.object_bytes(id, Duration::ZERO))?;
            let _ = self.local.put_bytes(Shelf::Objects, id.digest, &bytes);
            Some(bytes)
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

    /// Its objects must be in the local store.
    pub fn add(&self, entry: &CacheEntry, instead_of: Option<ObjectId>) -> io::Result<ObjectId> {
        let bytes = entry.stored();
        let id = ObjectId::of(&bytes);
        self.local.put_bytes(Shelf::Objects, id.digest, &bytes)?;
        self.local.list(entry.key, id, instead_of)?;
        self.uploads.iter().for_each(|uploads| uploads.add(entry.key, id, Novelty::New));
        self.local.trim();
        Ok(id)
    }

    /// Why a job's key selects no entry, by what the key was when its target was last stored.
    pub fn explain_new_key(&self, job: &CacheJob) -> String {
        let note = self
            .local
            .get_bytes(Shelf::Notes, job.place(&self.setting), LARGEST_NOTE)
            .ok()
            .flatten();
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
