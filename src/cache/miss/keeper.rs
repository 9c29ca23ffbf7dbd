//! What turns the watched runs of one make into entries. Any thread may use it.

use std::sync::Arc;

use super::recording::record;
use super::refusal::Refusal;
use super::run::WatchedRun;
use super::sightings::Witness;
use super::storing::{self, Precedent};
use super::unseen::Searched;
use super::verify;
use crate::cache::disk::Project;
use crate::cache::format::{CacheEntry, CacheJob, Credentials, Digest, Fact, ObjectId};
use crate::cache::hit::facts::fact_digest;
use crate::cache::hit::{Finder, Hit};
use crate::cache::sharing::{Moment, Neighbours, Shared};
use crate::os::observe::{Asked, Trace};
use crate::os::process::Exit;
use crate::os::streams::{self, Printed};
use crate::os::{describe, files};
use crate::text::{HashSet, show};
use crate::tools::own_files::Tool;
use crate::tools::{Inquiry, shells};

pub struct Keeper {
    pub finder: Arc<Finder>,
    pub shared: Arc<Shared>,
    pub neighbours: Arc<Neighbours>,
    searched: Searched,
    /// The real paths of the local store and of the build's temporary folder.
    own_folders: Vec<Vec<u8>>,
}

/// A job that has been looked up, and is now running.
pub struct Begun {
    pub job: CacheJob,
    pub key: Digest,
    /// In nanoseconds since 1970.
    pub began: i64,
    since: Moment,
    pub witness: Arc<Witness>,
    /// The sources of a compilation that its key already covers.
    pub preprocessed: HashSet<Vec<u8>>,
    had_input: bool,
}

/// How a `Begun` job has ended.
#[derive(Clone, Copy)]
pub struct Ended<'a> {
    pub exit: Exit,
    pub trace: &'a Trace,
    pub printed: &'a [Printed],
}

impl Keeper {
    /// `store` is the folder of the local store.
    pub fn new(finder: Arc<Finder>, shared: Arc<Shared>, store: &[u8]) -> std::io::Result<Self> {
        let neighbours = Arc::new(shared.open_neighbours()?);
        let own_folders = vec![files::resolve(store), shared.name().into()];
        Ok(Self { finder, shared, neighbours, searched: Searched::default(), own_folders })
    }

    pub fn begin(&self, job: CacheJob, key: Digest, witness: Arc<Witness>) -> Begun {
        let had_input = job.is_vouched() && streams::has_waiting_input();
        let (began, since) = (files::now(), self.neighbours.now());
        Begun { job, key, began, since, witness, preprocessed: HashSet::default(), had_input }
    }

    /// For `--cache-verify`. Returns whether the hit would have done what the job has.
    pub fn confirms(
        &self,
        hit: &Hit,
        (job, target): (&CacheJob, &[u8]),
        Ended { exit, trace, printed }: Ended,
    ) -> bool {
        let project = Project(&self.finder.stores.setting.project);
        let mut found = verify::differences(&hit.entry, &hit.objects, project, trace, printed);
        if exit != Exit::SUCCESS {
            found.insert(0, "its exit status".into());
        }
        if found.is_empty() {
            self.finder.stores.note_use(hit, job);
            return true;
        }
        self.finder.stores.drop_entry(hit);
        let (target, found) = (show(target), found.join(", "));
        self.shared.warn(format!("cache: the hit for '{target}' would have differed in {found}"));
        self.shared.tally.update(|tally| tally.differing += 1);
        false
    }

    /// A result that may depend on random bytes or on the host's name is trusted only once two runs have produced it.
    fn compare_with_earlier(
        &self,
        entry: &mut CacheEntry,
        job: &CacheJob,
        Ended { trace, printed, .. }: Ended,
    ) -> Result<(), Refusal> {
        let (stores, key, programs) = (&self.finder.stores, entry.key, &trace.programs);
        let digest = |fact| fact_digest(fact, key, job, &stores.setting);
        // The runtimes of these tools ask for the host's name without using it, and each CI job has another name.
        let asks_in_passing = trace.asked.contains(Asked::HOST)
            && programs.iter().any(|it| Tool::of(it).is_some())
            && !programs.iter().any(|it| matches!(it.inquiry(), Some(Inquiry::Host)))
            && !entry.has(&Fact::Variable(shells::HOST_VARIABLE.into()));
        let has_drawn = trace.asked.contains(Asked::CHANCE);
        if job.is_vouched() || (!has_drawn && !asks_in_passing) {
            return Ok(());
        }
        match storing::precedent(entry, programs, printed, digest(&Fact::Host), stores) {
            Precedent::None if has_drawn => return Err(Refusal::Unconfirmed),
            Precedent::OtherHost if asks_in_passing => {
                let host = entry.facts.iter_mut().filter(|it| it.0 == Fact::Host);
                host.for_each(|it| *it = (Fact::Kernel, digest(&Fact::Kernel)));
            }
            _ => {}
        }
        Ok(())
    }

    pub fn keep(
        &self,
        begun: &Begun,
        ended: Ended,
        instead_of: Option<ObjectId>,
    ) -> Result<CacheEntry, Refusal> {
        let entry = self.prepare(begun, ended)?;
        self.publish(&entry, Some(&begun.job), instead_of).map(|()| entry)
    }

    /// Makes an entry findable. If `job` is given, a note is added by which a later miss can be explained.
    pub fn publish(
        &self,
        entry: &CacheEntry,
        job: Option<&CacheJob>,
        instead_of: Option<ObjectId>,
    ) -> Result<(), Refusal> {
        let id =
            self.finder.stores.add(entry, job, instead_of).map_err(|it| self.not_written(&it))?;
        self.shared.tally.update(|tally| tally.stored += id.size);
        Ok(())
    }

    fn not_written(&self, error: &std::io::Error) -> Refusal {
        let (folder, error) = (self.finder.stores.local.folder().display(), describe(error));
        if !self.shared.tally.update(|it| std::mem::replace(&mut it.has_warned_of_store, true)) {
            self.shared.warn(format!("warning: cannot write to the cache in {folder}: {error}"));
        }
        Refusal::Store(error)
    }

    /// The job's credentials, with any that it has been given by the makes above.
    pub fn credentials(&self, job: &CacheJob) -> Credentials {
        let mut credentials = job.credentials();
        let values = job.environment.iter().map(|it| it.1);
        let given = bstr::concat(values.chain([&*job.command_text()]));
        for value in self.shared.credentials_in(&given) {
            credentials.add_secret(b"a credential of an outer make", value);
        }
        credentials
    }

    /// Makes the entry and stores its objects. Nobody finds it before `publish`.
    pub fn prepare(
        &self,
        Begun { job, key, began, since, witness, preprocessed, had_input }: &Begun,
        Ended { exit, trace, printed }: Ended,
    ) -> Result<CacheEntry, Refusal> {
        if exit != Exit::SUCCESS {
            return Err(Refusal::Failed);
        }
        if printed.len() != job.commands.len() {
            return Err(Refusal::Unwatched);
        }
        let stores = &self.finder.stores;
        let run = WatchedRun {
            job,
            setting: &stores.setting,
            hashes: &stores.hashes,
            trace,
            seen: &witness.seen(),
            began: *began,
            neighbours: &self.neighbours,
            neighbour: witness.neighbour,
            since: *since,
            preprocessed,
            had_input: *had_input,
            own_folders: &self.own_folders,
        };
        let mut credentials = self.credentials(job);
        let mut recorded = record(&run, *key, printed, (&self.searched, &mut credentials))?;
        let sizes = || recorded.objects.iter().map(|it| it.0.size);
        if !stores.local.has_room_for(sizes()) {
            return Err(Refusal::TooLarge);
        }
        self.compare_with_earlier(&mut recorded.entry, job, Ended { exit, trace, printed })?;
        storing::store_objects(&recorded, stores).map_err(|it| self.not_written(&it))?;
        self.shared.tally.update(|tally| tally.stored += sizes().sum::<u64>());
        Ok(recorded.entry)
    }
}
