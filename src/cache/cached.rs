//! The cache as the runner sees it: a plan for each job, and an entry after each that ran.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::disk::Project;
use super::format::{CacheJob, Digest, Environment, ObjectId};
use super::hit::{Finder, Finding, Hit, Miss};
use super::miss::{Refusal, Searched, Sightings, WatchedRun, record, sightings, verify};
use super::sharing::{Messages, Shared, Workers};
use super::triage::{bar, shows_progress};
use crate::console::Console;
use crate::error::Outcome;
use crate::exec::cache::{JobCache, Observation, Outline, Plan};
use crate::exec::{JobId, JobResult};
use crate::os::observe::Trace;
use crate::os::process::Exit;
use crate::os::streams::Printed;
use crate::os::{describe, files};
use crate::text::{HashMap, show};

pub struct Cache {
    finder: Arc<Finder>,
    shared: Arc<Shared>,
    messages: Arc<Messages>,
    workers: Workers<(JobId, CacheJob, Digest, Finding)>,
    watched: HashMap<JobId, Watched>,
    searched: Searched,
}

/// A job that is running.
struct Watched {
    job: CacheJob,
    key: Digest,
    began: i64,
    seen: Arc<Mutex<Sightings>>,
    trace: Trace,
    printed: Vec<Printed>,
    refusal: Option<Refusal>,
    to_verify: Option<Box<Hit>>,
}

impl Cache {
    pub fn new(finder: Finder, shared: Arc<Shared>, messages: Arc<Messages>) -> Self {
        let (watched, searched) = Default::default();
        Self {
            finder: Arc::new(finder),
            shared,
            messages,
            workers: Workers::new(),
            watched,
            searched,
        }
    }

    fn explain(&self, target: &[u8], what: std::fmt::Arguments) {
        if self.finder.explains {
            self.messages.add(format!("cache: '{}' {what}", show(target)));
        }
    }

    fn act_on(
        &mut self,
        (id, job, key, finding): (JobId, CacheJob, Digest, Finding),
    ) -> (JobId, Plan) {
        self.shared.tally.update(|tally| match &finding {
            Finding::Restored(_, saved) => {
                tally.hits += 1;
                tally.saved += saved.as_micros() as u64;
            }
            Finding::ToVerify(_) => tally.hits += 1,
            Finding::Missed(_) => tally.misses += 1,
        });
        let to_verify = match finding {
            Finding::Restored(hit, _) => return (id, Plan::Replay(hit)),
            Finding::ToVerify(hit) => Some(hit),
            Finding::Missed(Miss(reason)) => {
                self.explain(job.target(), format_args!("missed: {}", reason.unwrap_or_default()));
                None
            }
        };
        let (seen, trace, printed) = Default::default();
        let began = files::now();
        let watched = Watched { job, key, began, seen, trace, printed, refusal: None, to_verify };
        let hook = sightings::hook(watched.seen.clone(), self.finder.stores.hashes.clone());
        self.watched.insert(id, watched);
        (id, Plan::Observe(hook))
    }

    /// Reports a hit that would have been wrong, and returns whether it was.
    fn verify(&self, hit: &Hit, watched: &Watched) -> bool {
        let project = Project(&self.finder.stores.setting.project);
        let Watched { trace, printed, .. } = watched;
        let mut found = verify::differences(&hit.entry, &hit.objects, project, trace, printed);
        if matches!(watched.refusal, Some(Refusal::Failed)) {
            found.insert(0, "its exit status".into());
        }
        if !found.is_empty() {
            let (target, found) = (show(watched.job.target()), found.join(", "));
            self.messages
                .add(format!("cache: the hit for '{target}' would have differed in {found}"));
            self.shared.tally.update(|tally| tally.differing += 1);
        }
        !found.is_empty()
    }

    fn store(
        &mut self,
        watched: &mut Watched,
        instead_of: Option<ObjectId>,
    ) -> Result<(), Refusal> {
        watched.refusal.take().map_or(Ok(()), Err)?;
        let Watched { job, key, began, trace, printed, .. } = &*watched;
        if printed.len() != job.commands.len() {
            return Err(Refusal::Unwatched);
        }
        let stores = &self.finder.stores;
        let seen = &*watched.seen.lock().expect("no thread panics");
        let run = WatchedRun {
            job,
            setting: &stores.setting,
            hashes: &stores.hashes,
            trace,
            seen,
            began: *began,
        };
        let (entry, mut objects) = record(&run, *key, printed, &mut self.searched)?;
        objects.push(entry.pack());
        if !stores.local.has_room_for(&objects) {
            return Err(Refusal::TooLarge);
        }
        stores.add(job, *key, &objects, instead_of).map_err(|error| {
            let (folder, error) = (stores.local.folder().display(), describe(&error));
            if !self.shared.tally.update(|it| std::mem::replace(&mut it.has_warned_of_store, true))
            {
                self.messages
                    .add(format!("warning: cannot write to the cache in {folder}: {error}"));
            }
            Refusal::Store(error)
        })
    }

    fn finish(&mut self, mut watched: Watched) {
        // Asking the server is worth a small share of the time that the build takes anyway.
        let share = Duration::from_nanos((files::now() - watched.began).max(0) as u64 / 10);
        self.finder.stores.server.iter().for_each(|server| server.credit(share));
        let hit = watched.to_verify.take();
        if let Some(hit) = hit.as_ref().filter(|hit| !self.verify(hit, &watched)) {
            return self.finder.stores.note_use(hit);
        }
        if let Err(refusal) = self.store(&mut watched, hit.as_ref().map(|it| it.id)) {
            self.shared.tally.update(|tally| tally.unstored += u32::from(hit.is_none()));
            self.explain(watched.job.target(), format_args!("was not stored: it {refusal}"));
        }
    }
}

impl JobCache for Cache {
    fn plan(&mut self, outline: Outline, console: &mut Console) -> Option<Plan> {
        if let Some(reason) = bar(&outline, &console.program) {
            self.explain(outline.spec.name, format_args!("is never cached: {reason}"));
            self.messages.print(console);
            return Some(Plan::Run);
        }
        if outline.commands.first().is_some_and(|it| shows_progress(&it.0)) {
            return Some(Plan::RunOne);
        }
        let job = CacheJob {
            names: outline.subject.names,
            commands: outline.commands.into_iter().map(|it| it.0.arguments).collect(),
            environment: Environment::new(outline.environment.iter()),
            layout: outline.layout,
            is_parallel: outline.is_parallel,
        };
        // The main thread must stay free to notice a signal while a server is slow.
        let is_for_worker = job.is_parallel || self.finder.stores.server.is_some();
        let (id, finder) = (outline.spec.id, self.finder.clone());
        let look_up = move || {
            let key = job.key(&finder.stores.setting);
            let finding = finder.look_up(&job, key);
            (id, job, key, finding)
        };
        let found = if is_for_worker { self.workers.start(look_up)? } else { look_up() };
        let (_, plan) = self.act_on(found);
        self.messages.print(console);
        Some(plan)
    }

    fn decided(&mut self, console: &mut Console) -> Option<(JobId, Plan)> {
        let found = self.workers.take_result()?;
        let decision = self.act_on(found);
        self.messages.print(console);
        Some(decision)
    }

    fn command_ended(
        &mut self,
        job: JobId,
        Observation { command, exit, printed, trace, .. }: Observation,
    ) {
        let Some(watched) = self.watched.get_mut(&job) else { return };
        let was_foreseen =
            watched.job.commands.get(watched.printed.len()) == Some(&command.arguments);
        if exit != Exit::SUCCESS {
            watched.refusal = Some(Refusal::Failed);
        }
        match printed.zip(trace).filter(|_| was_foreseen) {
            Some((printed, trace)) => {
                watched.printed.push(printed);
                watched.trace.append(&trace);
            }
            None => drop(watched.refusal.get_or_insert(Refusal::Unwatched)),
        }
    }

    fn job_ended(&mut self, result: &JobResult, console: &mut Console) {
        if let Some(mut watched) = self.watched.remove(&result.id) {
            if result.outcome != Outcome::Success {
                watched.refusal = Some(Refusal::Failed);
            }
            self.finish(watched);
        }
        self.messages.print(console);
    }

    fn abandon(&mut self) {
        *self.finder.may_restore.write().expect("no thread panics") = false;
    }
}
