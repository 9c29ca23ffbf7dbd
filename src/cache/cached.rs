//! The executor that looks a recipe up before it runs, and makes an entry of it afterwards.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::disk::Project;
use super::format::{CacheJob, Credentials, Digest, Environment, Format, ObjectId};
use super::hit::{Finder, Finding, Hit, Miss};
use super::miss::{Refusal, Searched, Sightings, WatchedRun, record, sightings, storing, verify};
use super::sharing::{Moment, Neighbour, Neighbours, Shared, Workers};
use super::triage::{bar, only_delegates};
use crate::console::Console;
use crate::error::Result;
use crate::exec::action::{
    Action, ActionId, Effects, Observation, Origin, Outcome, Restoration, Subject,
};
use crate::exec::executors::{Executor, Opening, Start, Wait, Wake, Wires};
use crate::os::observe::{Asked, Depth, Obstacle, Remark, Trace};
use crate::os::process::Exit;
use crate::os::streams::{Extent, Printed};
use crate::os::{describe, files, signals};
use crate::text::{HashMap, show};
use crate::tools::generators::shows_progress;

pub struct Cached<E> {
    inner: E,
    finder: Arc<Finder>,
    shared: Arc<Shared>,
    workers: Workers<Found>,
    /// For each recipe that has been looked up.
    plans: HashMap<ActionId, Plan>,
    searched: Searched,
    neighbours: Arc<Neighbours>,
    /// Whether any make of the build has run jobs side by side.
    is_parallel: bool,
}

type Found = (ActionId, CacheJob, Digest, Finding);

enum Plan {
    /// With its files until it is opened, and what each command that is yet to come printed.
    Replay(Option<Box<Restoration>>, std::vec::IntoIter<Printed>),
    Watch(Box<Watched>),
    /// It runs beside others, and nobody sees what it writes.
    Ignore(Neighbour),
}

/// A recipe that is running.
struct Watched {
    job: CacheJob,
    key: Digest,
    began: i64,
    neighbour: Neighbour,
    since: Moment,
    seen: Arc<Mutex<Sightings>>,
    /// How many commands have started. `None` after one that was not foreseen.
    started: Option<usize>,
    to_verify: Option<Box<Hit>>,
}

impl<E: Executor> Executor for Cached<E> {
    fn inner(&mut self) -> Option<&mut dyn Executor> {
        Some(&mut self.inner)
    }

    fn looks_ahead(&mut self) -> bool {
        true
    }

    fn open(&mut self, mut action: Action, console: &mut Console) -> Opening {
        if let Origin::Recipe { target, subject: Some(subject) } = action.origin
            && !self.plans.contains_key(&action.id)
        {
            self.note_parallelism(action.is_parallel);
            if let Some(reason) = bar(&action, subject, &console.program) {
                self.explain(target, format_args!("is never cached: {reason}"));
                if action.runs_make {
                    let mut credentials = Credentials::default();
                    subject
                        .private_variables
                        .iter()
                        .for_each(|(name, value)| credentials.add(name, value));
                    credentials.values().for_each(|it| self.shared.note_credential(it));
                }
                if self.is_parallel && !only_delegates(&action, &console.program) {
                    let job = Neighbour::fresh();
                    self.neighbours.note_unwatched(job);
                    self.plans.insert(action.id, Plan::Ignore(job));
                }
            } else if shows_progress(&action.commands[0].arguments) {
                self.inner.open(action, console);
                return Opening::AfterFirst;
            } else if self.look_up(&action, subject, console).is_none() {
                return Opening::Undecided;
            }
            self.shared.print_warnings(console);
        }
        match self.plans.get_mut(&action.id) {
            Some(Plan::Replay(files, _)) => {
                return files.take().map_or(Opening::Ready, Opening::Restored);
            }
            Some(Plan::Watch(watched)) => {
                let (finder, job) = (self.finder.clone(), watched.neighbour);
                let neighbours = watched.job.is_parallel.then(|| self.neighbours.clone());
                let note_write = move |path: &[u8]| {
                    let is_inside = Project(&finder.stores.setting.project).holds(path);
                    neighbours.iter().filter(|_| is_inside).for_each(|it| it.note_write(job, path));
                };
                let hook = sightings::hook(
                    watched.seen.clone(),
                    self.finder.stores.hashes.clone(),
                    note_write,
                );
                action.observation =
                    Observation { files: Some(Depth::Full(hook)), output: Some(Extent::Whole) };
            }
            Some(Plan::Ignore(_)) | None => {}
        }
        self.inner.open(action, console)
    }

    fn start(&mut self, action: Action, wires: Wires, console: &mut Console) -> io::Result<Start> {
        if matches!(action.origin, Origin::Shell) && !self.plans.is_empty() {
            let job = Neighbour::fresh();
            self.neighbours.note_unwatched(job);
            let start = self.inner.start(action, wires, console);
            self.neighbours.note_end(job);
            return start;
        }
        match action.outer.and_then(|id| self.plans.get_mut(&id)) {
            Some(Plan::Replay(_, rest)) if rest.len() > 0 => {
                let (printed, effects) = (rest.take(1).collect(), Effects::Replayed);
                return Ok(Start::Ended(Outcome {
                    printed,
                    effects,
                    ..Outcome::of(Exit::SUCCESS)
                }));
            }
            Some(Plan::Watch(watched)) => {
                let is_next = |&it: &usize| {
                    watched.job.commands.get(it) == Some(&action.commands[0].arguments)
                };
                watched.started = watched.started.filter(is_next).map(|it| it + 1);
            }
            _ => {}
        }
        self.inner.start(action, wires, console)
    }

    fn poll(&mut self, wait: Wait, console: &mut Console) -> Result<Option<Wake>> {
        let Some(found) = self.workers.take_result() else { return self.inner.poll(wait, console) };
        let id = self.plan(found);
        self.shared.print_warnings(console);
        Ok(Some(Wake::Decided(id)))
    }

    fn close(&mut self, id: ActionId, exit: Exit, console: &mut Console) -> Outcome {
        let outcome = self.inner.close(id, exit, console);
        match self.plans.remove(&id) {
            Some(Plan::Watch(watched)) => {
                self.shared.tally.update(|tally| tally.watched = tally.watched.saturating_sub(1));
                if let Effects::Observed(trace) = &outcome.effects {
                    self.warn_if_blind(trace);
                    self.finish(&watched, &outcome, trace);
                }
                if watched.job.is_parallel {
                    self.neighbours.note_end(watched.neighbour);
                }
            }
            Some(Plan::Ignore(job)) => self.neighbours.note_end(job),
            _ => {}
        }
        self.shared.print_warnings(console);
        outcome
    }

    fn note_write(&mut self, name: &[u8]) {
        self.neighbours.note_whole_job(Neighbour::fresh(), files::real_path(name).as_slice());
    }

    fn abandon(&mut self) {
        *self.finder.may_restore.write().expect("no thread panics") = false;
    }
}

impl<E> Cached<E> {
    pub fn new(inner: E, finder: Arc<Finder>, shared: Arc<Shared>) -> io::Result<Self> {
        let ((plans, searched, is_parallel), workers) = (Default::default(), Workers::new());
        let neighbours = Arc::new(shared.open_neighbours()?);
        Ok(Self { inner, finder, shared, workers, plans, searched, neighbours, is_parallel })
    }

    fn note_parallelism(&mut self, is_parallel_here: bool) {
        self.is_parallel = self.is_parallel
            || self.shared.tally.update(|tally| {
                tally.is_parallel |= is_parallel_here;
                tally.is_parallel
            });
    }

    /// Says once for the build that this system lets nothing be watched.
    fn warn_if_blind(&self, trace: &Trace) {
        let is_lasting = |remark: &&Remark| match remark {
            // A make inside a recipe that is being watched cannot watch, and need not.
            Remark::Unwatched(Obstacle::AlreadyWatched) => {
                self.shared.tally.update(|it| it.watched == 0)
            }
            Remark::Unwatched(Obstacle::Refused(number)) => {
                ![libc::EMFILE, libc::EAGAIN].contains(number)
            }
            Remark::Unwatched(Obstacle::OtherSystem | Obstacle::NoPtrace) => true,
            Remark::Unreadable => trace.programs.is_empty(),
            _ => false,
        };
        if let Some(remark) = trace.remarks.iter().find(is_lasting)
            && !self
                .shared
                .tally
                .update(|it| std::mem::replace(&mut it.has_warned_of_watching, true))
        {
            self.shared.warn(format!("warning: the cache stores nothing, since a recipe {remark}"));
        }
    }

    fn explain(&self, target: &[u8], what: std::fmt::Arguments) {
        if self.finder.explains {
            self.shared.warn(format!("cache: '{}' {what}", show(target)));
        }
    }

    /// `None` if another thread does it, and `poll` will have the result.
    fn look_up(
        &mut self,
        action: &Action,
        subject: &Subject,
        console: &Console,
    ) -> Option<ActionId> {
        let job = CacheJob {
            names: subject.names.clone(),
            commands: action.commands.iter().map(|it| it.arguments.clone()).collect(),
            environment: Environment::new(action.environment.iter()),
            private_variables: subject.private_variables.clone(),
            layout: console.destinations().layout(),
            is_parallel: self.is_parallel,
        };
        // The main thread must stay free to notice a signal while a server is slow.
        let is_for_worker = action.is_parallel || self.finder.stores.server.is_some();
        let (id, finder) = (action.id, self.finder.clone());
        let look_up = move || {
            let key = job.key(&finder.stores.setting, Format::Two);
            let finding = finder.look_up(&job, key);
            (id, job, key, finding)
        };
        // A signal must not cut a restore short, and only a handler lets a worker end a sleep.
        signals::defer();
        let found = if is_for_worker { self.workers.start(look_up)? } else { look_up() };
        Some(self.plan(found))
    }

    fn plan(&mut self, (id, job, key, finding): Found) -> ActionId {
        self.shared.tally.update(|tally| match &finding {
            Finding::Restored(.., saved) => {
                tally.hits += 1;
                tally.saved += saved.as_micros() as u64;
            }
            Finding::ToVerify(_) => {
                (tally.hits, tally.watched) = (tally.hits + 1, tally.watched + 1)
            }
            Finding::Missed(_) => {
                (tally.misses, tally.watched) = (tally.misses + 1, tally.watched + 1)
            }
        });
        let neighbour = Neighbour::fresh();
        if let Finding::Restored(files, ..) = &finding
            && job.is_parallel
        {
            self.neighbours.note_whole_job(neighbour, &files.written);
        }
        let target = job.target();
        let watch = |to_verify| {
            let (began, since, seen) = (files::now(), self.neighbours.now(), Arc::default());
            let started = Some(0);
            Plan::Watch(Box::new(Watched {
                job,
                key,
                began,
                neighbour,
                since,
                seen,
                started,
                to_verify,
            }))
        };
        let plan = match finding {
            Finding::Restored(files, printed, _) => Plan::Replay(Some(files), printed.into_iter()),
            Finding::ToVerify(hit) => watch(Some(hit)),
            Finding::Missed(Miss(reason)) => {
                self.explain(target, format_args!("missed: {}", reason.unwrap_or_default()));
                watch(None)
            }
        };
        self.plans.insert(id, plan);
        id
    }

    fn finish(&mut self, watched: &Watched, outcome: &Outcome, trace: &Trace) {
        // Asking the server is worth a small share of the time that the build takes anyway.
        let share = Duration::from_nanos((files::now() - watched.began).max(0) as u64 / 10);
        self.finder.stores.server.iter().for_each(|server| server.credit(share));
        let (hit, target) = (watched.to_verify.as_ref(), watched.job.target());
        if let Some(hit) = hit {
            let project = Project(&self.finder.stores.setting.project);
            let mut found =
                verify::differences(&hit.entry, &hit.objects, project, trace, &outcome.printed);
            if outcome.exit != Exit::SUCCESS {
                found.insert(0, "its exit status".into());
            }
            if found.is_empty() {
                return self.finder.stores.note_use(hit);
            }
            let (target, found) = (show(target), found.join(", "));
            self.shared
                .warn(format!("cache: the hit for '{target}' would have differed in {found}"));
            self.shared.tally.update(|tally| tally.differing += 1);
        }
        if let Err(refusal) = self.store(watched, outcome, trace, hit.map(|it| it.id)) {
            self.shared.tally.update(|tally| tally.unstored += u32::from(hit.is_none()));
            self.explain(target, format_args!("was not stored: it {refusal}"));
        }
    }

    fn store(
        &mut self,
        Watched { job, key, began, neighbour, since, seen, started, .. }: &Watched,
        Outcome { exit, printed, .. }: &Outcome,
        trace: &Trace,
        instead_of: Option<ObjectId>,
    ) -> std::result::Result<(), Refusal> {
        if *exit != Exit::SUCCESS {
            return Err(Refusal::Failed);
        }
        if started.is_none() || printed.len() != job.commands.len() {
            return Err(Refusal::Unwatched);
        }
        let (stores, seen) = (&self.finder.stores, &*seen.lock().expect("no thread panics"));
        let (setting, hashes) = (&stores.setting, &*stores.hashes);
        let (began, neighbours, neighbour, since) = (*began, &*self.neighbours, *neighbour, *since);
        let run =
            WatchedRun { job, setting, hashes, trace, seen, began, neighbours, neighbour, since };
        let mut credentials = job.credentials();
        let given =
            bstr::concat(job.environment.iter().map(|it| it.1).chain([&*job.command_text()]));
        for value in self.shared.credentials_in(&given) {
            credentials.add_secret(b"a credential of an outer make", value);
        }
        let recorded = record(&run, *key, printed, (&mut self.searched, &mut credentials))?;
        if !stores.local.has_room_for(recorded.objects.iter().map(|it| it.0.size)) {
            return Err(Refusal::TooLarge);
        }
        if trace.asked.contains(Asked::CHANCE) && !storing::is_confirmed(&recorded.entry, stores) {
            return Err(Refusal::Unconfirmed);
        }
        storing::store(&recorded, job, instead_of, stores).map_err(|error| {
            let (folder, error) = (stores.local.folder().display(), describe(&error));
            if !self.shared.tally.update(|it| std::mem::replace(&mut it.has_warned_of_store, true))
            {
                self.shared
                    .warn(format!("warning: cannot write to the cache in {folder}: {error}"));
            }
            Refusal::Store(error)
        })
    }
}
