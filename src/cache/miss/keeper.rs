//! What turns the watched runs of one make into entries. Any thread may use it.

use std::sync::Arc;

use super::recording::record;
use super::refusal::Refusal;
use super::run::WatchedRun;
use super::sightings::Witness;
use super::unseen::Searched;
use super::{storing, verify};
use crate::cache::disk::Project;
use crate::cache::format::{CacheJob, Digest, ObjectId};
use crate::cache::hit::{Finder, Hit};
use crate::cache::sharing::{Moment, Neighbours, Shared};
use crate::os::observe::{Asked, Trace};
use crate::os::process::Exit;
use crate::os::streams::Printed;
use crate::os::{describe, files};
use crate::text::{HashSet, show};

pub struct Keeper {
    pub finder: Arc<Finder>,
    pub shared: Arc<Shared>,
    pub neighbours: Arc<Neighbours>,
    searched: Searched,
}

/// A job that has been looked up, and is now running.
pub struct Begun {
    pub job: CacheJob,
    pub key: Digest,
    /// In nanoseconds since 1970.
    pub began: i64,
    since: Moment,
    pub witness: Arc<Witness>,
    /// The sources of a compilation for which its key stands.
    pub preprocessed: HashSet<Vec<u8>>,
}

/// How such a job has ended.
#[derive(Clone, Copy)]
pub struct Ended<'a> {
    pub exit: Exit,
    pub trace: &'a Trace,
    pub printed: &'a [Printed],
}

impl Keeper {
    pub fn new(finder: Arc<Finder>, shared: Arc<Shared>) -> std::io::Result<Self> {
        let neighbours = Arc::new(shared.open_neighbours()?);
        Ok(Self { finder, shared, neighbours, searched: Searched::default() })
    }

    pub fn begin(&self, job: CacheJob, key: Digest, witness: Arc<Witness>) -> Begun {
        let (began, since) = (files::now(), self.neighbours.now());
        Begun { job, key, began, since, witness, preprocessed: HashSet::default() }
    }

    /// For `--cache-verify`. Returns whether the hit would have done what the job has.
    pub fn confirms(
        &self,
        hit: &Hit,
        target: &[u8],
        Ended { exit, trace, printed }: Ended,
    ) -> bool {
        let project = Project(&self.finder.stores.setting.project);
        let mut found = verify::differences(&hit.entry, &hit.objects, project, trace, printed);
        if exit != Exit::SUCCESS {
            found.insert(0, "its exit status".into());
        }
        if found.is_empty() {
            self.finder.stores.note_use(hit);
            return true;
        }
        let (target, found) = (show(target), found.join(", "));
        self.shared.warn(format!("cache: the hit for '{target}' would have differed in {found}"));
        self.shared.tally.update(|tally| tally.differing += 1);
        false
    }

    pub fn keep(
        &self,
        Begun { job, key, began, since, witness, preprocessed }: &Begun,
        Ended { exit, trace, printed }: Ended,
        instead_of: Option<ObjectId>,
    ) -> Result<(), Refusal> {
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
        };
        let mut credentials = job.credentials();
        let values = job.environment.iter().map(|it| it.1);
        let given = bstr::concat(values.chain([&*job.command_text()]));
        for value in self.shared.credentials_in(&given) {
            credentials.add_secret(b"a credential of an outer make", value);
        }
        let recorded = record(&run, *key, printed, (&self.searched, &mut credentials))?;
        let sizes = || recorded.objects.iter().map(|it| it.0.size);
        if !stores.local.has_room_for(sizes()) {
            return Err(Refusal::TooLarge);
        }
        if trace.asked.contains(Asked::CHANCE)
            && !storing::is_confirmed(&recorded.entry, &trace.programs, printed, stores)
        {
            return Err(Refusal::Unconfirmed);
        }
        let size = storing::store(&recorded, job, instead_of, stores).map_err(|error| {
            let (folder, error) = (stores.local.folder().display(), describe(&error));
            if !self.shared.tally.update(|it| std::mem::replace(&mut it.has_warned_of_store, true))
            {
                self.shared
                    .warn(format!("warning: cannot write to the cache in {folder}: {error}"));
            }
            Refusal::Store(error)
        })?;
        self.shared.tally.update(|tally| tally.stored += size + sizes().sum::<u64>());
        Ok(())
    }
}
