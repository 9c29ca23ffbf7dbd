//! The local and the shared store together: finding a hit in them, and adding an entry.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::objects::Objects;
use super::older::Older;
use super::reason::Miss;
use super::{check, facts};
use crate::cache::disk::Hashes;
use crate::cache::format::{
    CacheEntry, CacheJob, Digest, Fact, Format, Index, Input, InputState, JobKind, Mode, ObjectId,
    Row, Setting,
};
use crate::cache::store::{LocalStore, Novelty, Server, Shelf, Store, Uploads, unless_damaged};
use crate::tools::farms::{is_for_credentials, may_be_key};

/// Each entry costs a round trip, so the older entries of a shared index are not tried.
const MOST_FETCHED: usize = 12;

pub struct Stores {
    pub local: Arc<LocalStore>,
    /// The parts of the local store that are in older formats.
    pub older: Vec<(Format, LocalStore)>,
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
    Farm,
}

/// What is known of a miss without asking the stores any more.
#[derive(Default)]
pub struct Missed {
    /// Why the newest entry that was tried did not do.
    reason: Option<Miss>,
    /// The newest entry that is for another audience.
    other: Option<(ObjectId, Source)>,
    is_unasked: bool,
}

impl Stores {
    pub fn find(&self, job: &CacheJob, key: Digest) -> Result<Hit, Missed> {
        let (audiences, mut missed) =
            (facts::audiences(key, job, &self.setting), Missed::default());
        let mut search = |rows: &[Row], source, most| {
            let (own, others): (Vec<_>, _) =
                rows.iter().partition(|it| audiences.contains(&it.audience));
            missed.other = missed.other.or(others.first().map(|it| (it.entry, source)));
            own.iter().take(most).find_map(|row| {
                let attempt = self.try_entry(job, key, row.entry, source);
                attempt.map_err(|why| missed.reason = missed.reason.take().or(Some(why))).ok()
            })
        };
        let mut is_unasked = false;
        let local = self.local.index(key).map_or(Vec::new(), |it| it.rows);
        let hit = search(&local, Source::Local, usize::MAX).or_else(|| {
            let index =
                self.server.as_ref().filter(|_| !job.is_shell())?.timed(|server| server.index(key));
            let mut shared = index.inspect_err(|_| is_unasked = true).ok()?.rows;
            shared.retain(|row| !local.contains(row));
            search(&shared, Source::Shared, MOST_FETCHED)
        });
        hit.or_else(|| self.find_older(job, key)).ok_or(Missed { is_unasked, ..missed })
    }

    /// Looks in the older formats. An entry that is found is stored again in the present format.
    fn find_older(&self, job: &CacheJob, key: Digest) -> Option<Hit> {
        let search = |format, store: &dyn Store| {
            let older = Older { store, format, job, setting: &self.setting };
            older.entries(MOST_FETCHED).find_map(|old| {
                self.check(&old, job).ok()?;
                let objects = Objects::new(self.local.clone());
                let entry = older.convert(old, key, &objects)?;
                let id = self
                    .add(&entry, Some(job), None)
                    .unwrap_or_else(|_| ObjectId::of(&entry.stored()));
                Some(Hit { id, entry, objects, source: Source::Local })
            })
        };
        matches!(job.kind, JobKind::Recipe).then_some(())?;
        let local = self.older.iter().find_map(|(format, store)| search(*format, store));
        let shared = |server: &Server| Format::OLDER.into_iter().find_map(|it| search(it, server));
        local.or_else(|| self.server.as_ref().filter(|it| it.link().is_none())?.timed(shared))
    }

    /// Says why a job has missed. This may cost further requests to the server.
    pub fn explain(
        &self,
        job: &CacheJob,
        key: Digest,
        Missed { reason, other, is_unasked }: Missed,
    ) -> Miss {
        let by_other = || {
            let (id, source) = other?;
            self.entry(key, id, source).and_then(|it| self.check(&it, job)).err()
        };
        reason.or_else(by_other).or(is_unasked.then_some(Miss::Unasked)).unwrap_or_else(|| {
            match self.note(job.place(&self.setting)) {
                Some(note) if note.latest == Some(key) => Miss::Unlisted,
                Some(_) => Miss::Command,
                None => Miss::New,
            }
        })
    }

    /// Whether some run for the job's target has been stored.
    pub fn has_stored(&self, job: &CacheJob) -> bool {
        self.note(job.place(&self.setting)).is_some()
    }

    /// The newest entry for the job's target, whatever its audience.
    pub fn latest(&self, job: &CacheJob, key: Digest) -> Option<CacheEntry> {
        let newest = |key| self.entry(key, self.note(key)?.entries().next()?, Source::Local).ok();
        let latest = self.note(job.place(&self.setting))?.latest?;
        newest(key).or_else(|| newest(Some(latest).filter(|it| *it != key)?))
    }

    /// Stores the entry that a farm has made for this job as the job's own, and returns it as a hit.
    pub fn adopt(
        &self,
        mut entry: CacheEntry,
        job: &CacheJob,
        farm: &(dyn Store + Sync),
    ) -> Result<Hit, Miss> {
        let (objects, start) = (Objects::new(self.local.clone()), Instant::now());
        objects.fetch_from(&entry, farm).ok_or(Miss::Lost)?;
        let all = entry.facts.iter().map(|it| it.0.clone()).collect();
        facts::give(&mut entry, all, job, &self.setting);
        let id =
            self.add(&entry, Some(job), None).unwrap_or_else(|_| ObjectId::of(&entry.stored()));
        self.server.iter().for_each(|server| server.credit(entry.worth()));
        self.apply_umask(&mut entry);
        // Another job may have changed an input during a long download.
        if start.elapsed() > Duration::from_secs(1) {
            self.check(&entry, job)?;
        }
        Ok(Hit { id, entry, objects, source: Source::Farm })
    }

    fn apply_umask(&self, entry: &mut CacheEntry) {
        if !entry.has(&Fact::Umask) {
            entry.change_modes(Mode::FOR_FILES, Mode::FOR_FILES.masked(self.setting.umask));
        }
    }

    pub fn note(&self, name: Digest) -> Option<Index> {
        let find = |store: &dyn Store| store.find_index(name).ok().flatten();
        find(&*self.local).or_else(|| self.server.as_ref()?.timed(|server| find(server)))
    }

    pub fn add_note(&self, name: Digest, key: Digest) -> io::Result<()> {
        self.local.put_index(&Index::note(name, key))?;
        let key = ObjectId { digest: key, size: 0 };
        self.uploads.iter().for_each(|it| it.add(name, key, Novelty::OnlyNoted));
        Ok(())
    }

    fn entry(&self, key: Digest, id: ObjectId, source: Source) -> Result<CacheEntry, Miss> {
        let entry = CacheEntry::parse(&self.fetch_entry(id).ok_or(Miss::Lost)?);
        let entry = entry.filter(|it| it.key == key);
        let entry = match (&self.server, source) {
            (Some(server), Source::Shared) => unless_damaged(&**server, entry),
            _ => entry,
        };
        let mut entry = entry.ok_or(Miss::Lost)?;
        self.apply_umask(&mut entry);
        Ok(entry)
    }

    fn try_entry(
        &self,
        job: &CacheJob,
        key: Digest,
        id: ObjectId,
        source: Source,
    ) -> Result<Hit, Miss> {
        let entry = self.entry(key, id, source)?;
        self.check(&entry, job)?;
        let objects = Objects::new(self.local.clone());
        objects.fetch(&entry, self.server.as_deref()).ok_or(Miss::Lost)?;
        Ok(Hit { id, objects, entry, source })
    }

    pub fn check(&self, entry: &CacheEntry, job: &CacheJob) -> Result<(), Miss> {
        if entry.printed.len() != job.commands.len() {
            return Err(Miss::Lost);
        }
        if entry.needs_serial_build && job.is_parallel {
            return Err(Miss::Serial);
        }
        check::difference(entry, job, &self.setting, &self.hashes).map_or(Ok(()), Err)
    }

    fn fetch_entry(&self, id: ObjectId) -> Option<Vec<u8>> {
        self.local.object_bytes(id, Duration::ZERO).or_else(|| {
            let bytes = self.server.as_ref()?.timed(|it| it.object_bytes(id, Duration::ZERO))?;
            let _ = self.local.put_bytes(Shelf::Objects, id.digest, &bytes);
            Some(bytes)
        })
    }

    /// Keeps a hit from being dropped soon, and sees that both stores have it.
    pub fn note_use(&self, hit: &Hit, job: &CacheJob) {
        let key = hit.entry.key;
        for id in hit.entry.objects().chain([hit.id]) {
            self.local.note_use(Shelf::Objects, id.digest);
        }
        match hit.source {
            Source::Local => {
                self.local.note_use(Shelf::Indexes, key);
                let uploads = self.uploads_for(&hit.entry).into_iter().filter(|_| !job.is_shell());
                uploads.for_each(|it| it.add(key, hit.id, Novelty::Old));
            }
            Source::Farm => {}
            Source::Shared => {
                let _ = self.local.list(key, Row::of(&hit.entry, hit.id), None);
                self.local.trim();
                let saved = Duration::from_millis(hit.entry.milliseconds.into());
                self.server.iter().for_each(|server| server.credit(saved));
            }
        }
    }

    /// Unlists an entry that has proved wrong. A shared store keeps it.
    pub fn drop_entry(&self, hit: &Hit) {
        if let Ok(mut index) = self.local.index(hit.entry.key) {
            index.rows.retain(|it| it.entry != hit.id);
            let _ = self.local.put_index(&index);
        }
    }

    /// The upload queue, if the entry may be uploaded. A farm is sent no files with keys, so it must not get what is
    /// made from them either.
    fn uploads_for(&self, entry: &CacheEntry) -> Option<&Arc<Uploads>> {
        let is_farm = self.server.as_ref().is_some_and(|it| it.link().is_some());
        let is_key = |Input { path, state }: &Input| {
            matches!(state, InputState::Contents { .. })
                && !path.starts_with(b"/")
                && (is_for_credentials(path) || may_be_key(path))
        };
        self.uploads.as_ref().filter(|_| !is_farm || !entry.inputs.iter().any(is_key))
    }

    /// Adds an entry, whose objects must be in the local store already.
    pub fn add(
        &self,
        entry: &CacheEntry,
        job: Option<&CacheJob>,
        instead_of: Option<ObjectId>,
    ) -> io::Result<ObjectId> {
        let bytes = entry.stored();
        let id = ObjectId::of(&bytes);
        self.local.put_bytes(Shelf::Objects, id.digest, &bytes)?;
        self.local.list(entry.key, Row::of(entry, id), instead_of)?;
        if !job.is_some_and(CacheJob::is_shell) {
            self.uploads_for(entry)
                .iter()
                .for_each(|uploads| uploads.add(entry.key, id, Novelty::New));
            job.map_or(Ok(()), |job| self.add_note(job.place(&self.setting), entry.key))?;
        }
        self.local.trim();
        Ok(id)
    }
}
