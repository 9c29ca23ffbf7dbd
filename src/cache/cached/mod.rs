//! The executor that looks a recipe up before it runs, and makes an entry of it afterwards.

mod planning;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use crate::cache::account::Account;
use crate::cache::announcement;
use crate::cache::compile::{Layouts, RecipeAttendant};
use crate::cache::format::{CacheJob, Credentials, Digest};
use crate::cache::hit::{Finder, Finding, Hit, Miss};
use crate::cache::miss::{Begun, Ended, Keeper, Refusal};
use crate::cache::queries::Queries;
use crate::cache::remote::{Farm, Sent, Tickets};
use crate::cache::sharing::{Bar, Neighbour, Neighbours, News, Shared, Workers};
use crate::cache::triage::{Triage, does_nothing, only_delegates};
use crate::console::Console;
use crate::error::Result;
use crate::exec::action::{
    Action, ActionId, Effects, Observation, Origin, Outcome, Restoration, Subject, SubjectKind,
};
use crate::exec::executors::{Elsewhere, Executor, Opening, Start, Wait, Wake, Wires};
use crate::fs::looks;
use crate::os::files;
use crate::os::observe::{Depth, Obstacle, Remark, Trace};
use crate::os::process::Exit;
use crate::os::streams::{Extent, Printed};
use crate::text::HashMap;
use crate::tools::compilation;
use crate::tools::generators::shows_progress;

pub struct Cached<E> {
    inner: E,
    finder: Arc<Finder>,
    shared: Arc<Shared>,
    workers: Workers<Found>,
    /// For each recipe that has been looked up.
    plans: HashMap<ActionId, Plan>,
    keeper: Arc<Keeper>,
    layouts: Arc<Layouts>,
    account: Account,
    triage: Triage,
    queries: Queries,
    farm: Option<Arc<Farm>>,
    tickets: Tickets,
    neighbours: Arc<Neighbours>,
    /// Whether any make of the build has run jobs side by side.
    is_parallel: bool,
}

/// The result of a look-up, and of the attempt to run the job on the farm after a miss.
type Found = (ActionId, CacheJob, Digest, Finding, Option<Sent>);

enum Plan {
    /// A hit. It has the restored files, until `open` hands them on, and the output of each command still to come.
    Replay(Option<Box<Restoration>>, std::vec::IntoIter<Printed>),
    Watch(Box<Watched>),
    /// The recipe runs unwatched beside other jobs, so it may write anything.
    Ignore(Neighbour),
}

/// A recipe that is running.
struct Watched {
    begun: Begun,
    attendant: Arc<RecipeAttendant>,
    reason: Option<Miss>,
    /// How many recipes of the build had begun, including this one. `None` if another was running.
    number: Option<u32>,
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
            && !action.commands.iter().all(|it| does_nothing(it, action.environment))
        {
            self.note_parallelism(action.is_parallel);
            self.tell_other_makes(&action, subject);
            if let Some(reason) = self.triage.bar(&action, subject, &console.program) {
                self.account.explain(target, format_args!("is never cached: {reason}"));
                if self.is_parallel && !only_delegates(&action, &console.program) {
                    self.plans.insert(action.id, Plan::Ignore(self.neighbours.note_unwatched()));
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
                let files = Some(Depth::Full(watched.attendant.clone()));
                action.observation = Observation {
                    files,
                    output: Some(Extent::Whole),
                    includes_makes: watched.begun.job.is_vouched(),
                };
            }
            Some(Plan::Ignore(_)) | None => {}
        }
        self.inner.open(action, console)
    }

    fn start(
        &mut self,
        mut action: Action,
        wires: Wires,
        console: &mut Console,
    ) -> io::Result<Start> {
        if let Origin::Shell = action.origin {
            // Inside a `--run` or `.CACHE` job, the command has to run, so that the watching make sees what it does.
            if self.triage == Triage::Outside
                && let Some(query) = self.queries.accept(&action, self.is_parallel, console)
                && let Some(start) = self.queries.start(query, &action, &mut self.inner, console)
            {
                return start;
            }
            looks::give_up();
            let job = (!self.plans.is_empty()).then(|| self.neighbours.note_unwatched());
            let start = self.inner.start(action, wires, console);
            job.into_iter().for_each(|it| self.neighbours.note_end(it));
            return start;
        }
        if action.observation.includes_makes {
            action.observation.files = Some(self.hosting());
        }
        match action.outer.and_then(|id| self.plans.get_mut(&id)) {
            Some(Plan::Replay(_, rest)) if rest.len() > 0 => {
                return Ok(replayed(rest.take(1).collect()));
            }
            Some(Plan::Watch(watched)) => {
                let is_next = |&it: &usize| {
                    watched.begun.job.commands.get(it) == Some(&action.commands[0].arguments)
                };
                // The recipe may have waited for a job slot since its look-up.
                if watched.started == Some(0) {
                    watched.begun.began = files::now();
                }
                watched.started = watched.started.filter(is_next).map(|it| it + 1);
            }
            _ if !matches!(action.origin, Origin::Recipe { subject: Some(_), .. }) => {}
            _ if does_nothing(&action.commands[0], action.environment)
                || announcement::stand_in(&action, console).is_some() =>
            {
                return Ok(replayed(Vec::new()));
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
                let was_at_work = !watched.attendant.has_guests();
                self.shared.tally.update(|tally| {
                    tally.watched = tally.watched.saturating_sub(1);
                    tally.at_work = tally.at_work.saturating_sub(was_at_work.into());
                });
                if let Effects::Observed(trace) = &outcome.effects {
                    self.warn_if_blind(trace);
                    self.finish(&watched, &outcome, trace);
                }
                if watched.begun.job.is_parallel {
                    self.neighbours.note_end(watched.attendant.witness.neighbour);
                }
            }
            Some(Plan::Ignore(job)) => self.neighbours.note_end(job),
            _ => {}
        }
        self.shared.print_warnings(console);
        outcome
    }

    fn note_write(&mut self, name: &[u8]) {
        self.neighbours.note_whole_job(files::real_path(name).as_slice());
    }

    fn elsewhere(&mut self) -> Elsewhere {
        self.tickets.overview(self.farm.as_ref().map_or(0, |it| it.room()))
    }

    fn recall(&mut self, id: ActionId) {
        self.tickets.recall(Some(id));
    }

    fn abandon(&mut self) {
        self.tickets.recall(None);
        *self.finder.may_restore.write().expect("no thread panics") = false;
    }
}

fn replayed(printed: Vec<Printed>) -> Start {
    Start::Ended(Outcome { printed, effects: Effects::Replayed, ..Outcome::of(Exit::SUCCESS) })
}

impl<E> Cached<E> {
    pub fn new(
        inner: E,
        keeper: Keeper,
        account: Account,
        triage: Triage,
        farm: Option<Arc<Farm>>,
    ) -> Self {
        let (plans, layouts, is_parallel) = Default::default();
        let keeper = Arc::new(keeper);
        Self {
            inner,
            queries: Queries::new(keeper.clone()),
            finder: keeper.finder.clone(),
            shared: keeper.shared.clone(),
            neighbours: keeper.neighbours.clone(),
            keeper,
            workers: Workers::new(farm.as_ref().map_or(0, |it| it.room())),
            farm,
            tickets: Tickets::default(),
            plans,
            layouts,
            account,
            triage,
            is_parallel,
        }
    }

    fn note_parallelism(&mut self, is_parallel_here: bool) {
        self.is_parallel = self.is_parallel
            || self.shared.tally.update(|tally| {
                tally.is_parallel |= is_parallel_here;
                tally.is_parallel
            });
    }

    /// Passes a job's credentials to the makes below this one. An enclosing `--run` or `.CACHE` job gets them too, and
    /// any reason why it must not be stored.
    fn tell_other_makes(&mut self, action: &Action, subject: &Subject) {
        if !action.runs_make && self.shared.enclosing.is_none() {
            return;
        }
        let credentials =
            Credentials::of(subject.private_variables.iter().map(|it| (it.0, &it.1[..])));
        self.shared.tell_credentials(&credentials);
        if action.runs_make {
            credentials.values().for_each(|it| self.shared.note_credential(&it.1));
        }
        match subject.kind {
            SubjectKind::Private => self.shared.tell(|| News::Bar(Bar::UnknownCredential)),
            SubjectKind::Excluded => self.shared.tell(|| News::Bar(Bar::Excluded)),
            _ => {}
        }
    }

    /// Warns, once for the build, if this system does not let commands be watched.
    fn warn_if_blind(&self, trace: &Trace) {
        let is_lasting = |remark: &&Remark| match remark {
            // A make inside a recipe that is being watched cannot watch, and need not.
            Remark::Unwatched(Obstacle::AlreadyWatched) => {
                self.shared.tally.update(|it| it.watched == 0)
            }
            Remark::Unwatched(Obstacle::Refused(number)) => {
                ![libc::EMFILE, libc::EAGAIN].contains(number)
            }
            Remark::Unwatched(
                Obstacle::OtherSystem
                | Obstacle::NoPtrace
                | Obstacle::Fakeroot
                | Obstacle::ForeignProcesses,
            ) => true,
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

    fn finish(&mut self, watched: &Watched, outcome: &Outcome, trace: &Trace) {
        let Watched { begun, attendant, reason, number, started, to_verify: hit } = watched;
        // Asking the server is worth a small share of the time that the build takes anyway.
        let share = Duration::from_nanos((files::now() - begun.began).max(0) as u64 / 10);
        self.finder.stores.server.iter().for_each(|server| server.credit(share));
        let (target, ended) =
            (begun.job.target(), Ended { exit: outcome.exit, trace, printed: &outcome.printed });
        for entry in attendant.steps().passes.iter().filter(|_| outcome.exit == Exit::SUCCESS) {
            let _ = self.keeper.publish(entry, None, None);
        }
        // A make within the recipe has counted its own compilations.
        let programs = if attendant.has_guests() { &[][..] } else { &trace.programs };
        let count = compilation::count(programs);
        let is_miss = match hit {
            Some(hit) if self.keeper.confirms(hit, (&begun.job, target), ended) => return,
            Some(_) => false,
            None => {
                !self.account.after_miss(&begun.job, reason.as_ref(), count, &attendant.steps())
            }
        };
        // A script may start two makes at once. From now on, the build counts as parallel.
        let has_overlapped = !begun.job.is_parallel
            && !attendant.has_guests()
            && self.shared.tally.update(|tally| {
                tally.is_parallel |= Some(tally.begun) != *number;
                Some(tally.begun) != *number
            });
        if *started == Some(0) {
            return self
                .account
                .explain(target, format_args!("did not run, since the build has ended"));
        }
        let result = match started {
            _ if has_overlapped => Err(Refusal::Overlapped),
            None if outcome.exit == Exit::SUCCESS => Err(Refusal::Unwatched),
            _ => self.keeper.keep(begun, ended, hit.as_ref().map(|it| it.id)),
        };
        if let Err(refusal) = result {
            self.account.refusal(target, &refusal, is_miss);
        }
    }
}
