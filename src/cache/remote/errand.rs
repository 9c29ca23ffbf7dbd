//! One job's way to the farm and back. It has a thread of its own.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bstr::BString;

use super::farm::Farm;
use super::judge::{harmless, judge, unlike_file};
use super::messages::{LastRun, Reply, Request};
use super::order::{Failure, Need, Report, Task};
use super::secrets::Secrets;
use super::stay::Stay;
use super::ticket::{Ticket, Whereabouts};
use crate::cache::disk::Project;
use crate::cache::format::{CacheEntry, CacheJob, Digest, Index, Input, InputState};
use crate::cache::hit::{Finding, Miss, Restored};
use crate::cache::miss::{Keeper, check_descriptors};
use crate::cache::sharing::Line;
use crate::cache::store::{GrpcError, Store};
use crate::os::signals::Ignored;
use crate::os::{streams, system};
use crate::shell::all_commands;
use crate::text::HashSet;
use crate::text::path::split_directory;
use crate::tools::farms::is_quick;
use crate::tools::is_of_system;

/// Each trip finds one more level of the files that version control does not track.
const MOST_TRIPS: u32 = 8;
/// A trip costs more than a job of this length.
const SHORT: Duration = Duration::from_millis(50);

/// All that is needed to send a job, besides what the cache knows of it.
pub struct Departure {
    pub farm: Arc<Farm>,
    pub keeper: Arc<Keeper>,
    pub ticket: Arc<Ticket>,
    /// The error says why the makefile keeps the job on this machine.
    pub prerequisites: Result<Vec<&'static [u8]>, Stay>,
    pub time_limit: Option<Duration>,
}

/// What has come of a job that might have been sent.
pub struct Sent {
    pub result: Result<Box<Restored>, Stay>,
    pub trips: u32,
    /// A path that the first trip has lacked.
    pub lacked: Option<BString>,
}

struct Errand<'a> {
    farm: &'a Farm,
    keeper: &'a Keeper,
    job: &'a CacheJob,
    key: Digest,
    ticket: &'a Ticket,
    trips: u32,
    lacked: Option<BString>,
}

impl Departure {
    /// For a job that has missed the cache. If its result is accepted, its files are in place.
    pub fn send(self, job: &CacheJob, key: Digest) -> Sent {
        let Self { farm, keeper, ticket, prerequisites, time_limit } = self;
        let mut errand = Errand {
            farm: &farm,
            keeper: &keeper,
            job,
            key,
            ticket: &ticket,
            trips: 0,
            lacked: None,
        };
        let result = prerequisites
            .and_then(|it| errand.run(it.into_iter().map(BString::from).collect(), time_limit));
        ticket.close();
        result.as_ref().map_or_else(|stay| farm.note_failure(stay), |_| farm.note_success());
        Sent { result, trips: errand.trips, lacked: errand.lacked }
    }
}

impl Errand<'_> {
    fn run(
        &mut self,
        prerequisites: Vec<BString>,
        time_limit: Option<Duration>,
    ) -> Result<Box<Restored>, Stay> {
        self.farm.check()?;
        let (job, stores) = (self.job, &self.keeper.finder.stores);
        let last = stores.latest(job, self.key);
        let last_time = last
            .as_ref()
            .filter(|it| it.key == self.key)
            .map(|it| Duration::from_millis(it.milliseconds.into()));
        let is_quick =
            || last_time.is_none_or(|it| it < 20 * SHORT) && self.has_only_quick_programs();
        if last_time.is_some_and(|it| it < SHORT) || is_quick() {
            return Err(Stay::Short);
        }
        if last.is_none() && matches!(stores.local.find_index(self.note_of_refusal()), Ok(Some(_)))
        {
            return Err(Stay::KnownUnstorable);
        }
        check_descriptors(&job.command_text()).map_err(|it| Stay::Unstorable(it.to_string()))?;
        // A job that runs beside others cannot count on make's standard input, so only a serial one has to stay for it.
        if !job.is_parallel && streams::has_waiting_input() {
            return Err(Stay::Unstorable("may ask for the input that is waiting".into()));
        }
        let (secrets, environment) =
            Secrets::of(job, self.keeper.credentials(job), &stores.setting.volatile)?;
        let (setting, words) = (&stores.setting, |all: &Vec<Vec<u8>>| {
            Vec::from_iter(all.iter().cloned().map(BString::from))
        });
        let task = Task {
            project: setting.project.clone().into(),
            directory: job.directory.clone().into(),
            names: words(&job.names),
            commands: job.commands.iter().map(words).collect(),
            environment,
            is_vouched: job.is_vouched(),
            has_joined_output: job.layout.are_joined,
            is_known_steady: last.as_ref().is_some_and(|it| it.key == self.key),
            ignored_variables: setting.volatile.added.clone().into(),
            ignored_signals: Ignored::here(),
            umask: setting.umask,
            user: (setting.user, setting.group),
            host: rustix::system::uname().nodename().to_bytes().into(),
            time_limit,
        };
        let last_run = last.map(|it| self.last_run(&it));
        let request = Request { task, secrets, prerequisites, last_run };
        let line = Line::call(&self.farm.socket, &request);
        let line = Arc::new(line.map_err(|error| self.farm.link.without_first_make(&error))?);
        // A worker that has stopped looks just like one with a long job.
        let overdue =
            last_time.map_or(Duration::from_secs(60), |it| Duration::from_secs(10) + 4 * it);
        self.travel(&request.task, &line, overdue)
    }

    fn has_only_quick_programs(&self) -> bool {
        self.job.commands.iter().all(|words| match &words[..] {
            [_, option, script] if option.starts_with(b"-") && option.ends_with(b"c") => {
                all_commands(script).iter().all(|it| it.words.is_empty() || is_quick(it.program()))
            }
            _ => is_quick(split_directory(&words[0]).1),
        })
    }

    /// The name of the note which says that the job could not be stored, so that the next build does not send it.
    fn note_of_refusal(&self) -> Digest {
        Digest::of_parts([b"rmake cache 3 unsendable", self.key.as_ref()])
    }

    fn last_run(&self, entry: &CacheEntry) -> LastRun {
        let project = Project(&self.keeper.finder.stores.setting.project);
        let is_workers = |path: &[u8]| is_of_system(path) && !path.starts_with(b"/etc/");
        let inputs = || entry.inputs.iter().filter(|it| !is_workers(&it.path));
        let unopened = inputs().filter(|it| matches!(it.state, InputState::File { .. }));
        let unopened = HashSet::from_iter(unopened.map(|it| &it.path));
        let used = inputs().filter_map(|Input { path, state }| {
            let (need, digest) = match *state {
                InputState::Contents { digest, .. } if !unopened.contains(path) => {
                    (Need::Contents, Some(digest))
                }
                InputState::Listing { .. } | InputState::Matches { .. } => (Need::Listing, None),
                InputState::Absent
                | InputState::OverwrittenOrAbsent { .. }
                | InputState::FileOrAbsent => return None,
                _ => (Need::Status, None),
            };
            Some((project.path(path).into(), need, digest))
        });
        let missed =
            inputs().filter(|it| it.state == InputState::Absent && !it.path.starts_with(b"/"));
        let missed = missed.map(|it| project.path(&it.path).into()).collect();
        LastRun { used: used.collect(), missed, had_same_command: entry.key == self.key }
    }

    fn travel(
        &mut self,
        task: &Task,
        line: &Arc<Line>,
        overdue: Duration,
    ) -> Result<Box<Restored>, Stay> {
        let mut objection = Stay::Failed;
        while self.trips < MOST_TRIPS {
            let report = match self.next_reply(line, overdue, task.time_limit)? {
                Reply::Report(report) => {
                    postcard::from_bytes(&report).or(Err(GrpcError::Damage))?
                }
                Reply::Lacked(path) => {
                    self.lacked.get_or_insert(path);
                    continue;
                }
                Reply::Stay(stay) => return Err(stay),
                Reply::NothingLacking { unsendable: Some(path) }
                    if matches!(objection, Stay::Failed | Stay::OtherTools(_)) =>
                {
                    return Err(unlike_file(&path, "is missing there"));
                }
                _ => {
                    if let Stay::Unstorable(_) = objection {
                        let note = Index::note(self.note_of_refusal(), self.key);
                        let _ = self.keeper.finder.stores.local.put_index(&note);
                    }
                    return Err(objection);
                }
            };
            let Report { entry, sought, probes } = report;
            self.trips += 1;
            objection = match entry {
                Ok(stored) => {
                    match judge(
                        (&stored, &probes),
                        task,
                        (self.job, self.key),
                        &self.keeper.finder.stores,
                    ) {
                        Ok(entry) => {
                            line.hang_up();
                            return self.accept(entry);
                        }
                        Err(stay) => stay,
                    }
                }
                Err(Failure::Failed) => Stay::Failed,
                Err(Failure::Refused(words)) => Stay::Unstorable(harmless(&words)),
                Err(Failure::Unfit(why)) => return Err(GrpcError::Setup(harmless(&why)).into()),
            };
            let _ = (self.trips < MOST_TRIPS).then(|| line.send(&sought));
        }
        Err(Stay::TooManyTrips)
    }

    /// The next reply, skipping those that only say whether the job is queued or under way.
    fn next_reply(
        &self,
        line: &Arc<Line>,
        overdue: Duration,
        limit: Option<Duration>,
    ) -> Result<Reply, Stay> {
        let mut out_since = Some(Instant::now());
        loop {
            let time_out = out_since.map(|it| it.elapsed());
            if time_out.zip(limit).is_some_and(|(time, limit)| time > limit) {
                return Err(Stay::TimedOut);
            }
            let is_waiting = time_out.is_none_or(|it| it > overdue);
            let whereabouts = if is_waiting { Whereabouts::Waiting } else { Whereabouts::Out };
            self.ticket.note(whereabouts, line).then_some(()).ok_or(Stay::Recalled)?;
            if line.has_news_within(limit.unwrap_or(Duration::MAX).min(Duration::from_secs(1))) {
                out_since = match line.receive() {
                    Ok(Reply::Queued) => None,
                    Ok(Reply::UnderWay) => Some(Instant::now()),
                    Ok(reply) => return Ok(reply),
                    Err(_) if self.ticket.whereabouts() == Whereabouts::Recalled => {
                        return Err(Stay::Recalled);
                    }
                    Err(error) => return Err(self.farm.link.without_first_make(&error).into()),
                };
            }
        }
    }

    fn accept(&self, entry: CacheEntry) -> Result<Box<Restored>, Stay> {
        let (finder, start) = (&self.keeper.finder, system::microseconds());
        let hit = finder.stores.adopt(entry, self.job, &*self.farm.link);
        let hit = hit.map_err(|miss| match miss {
            Miss::Lost => self.farm.link.fault().into(),
            miss => Stay::Unlike(miss.to_string()),
        })?;
        match finder.use_hit(self.job, &hit, start) {
            Finding::Restored(mut restored) => {
                restored.files.is_remote = true;
                Ok(restored)
            }
            Finding::Missed(Some(miss)) => Err(Stay::Unlike(miss.to_string())),
            _ => Err(Stay::Recalled),
        }
    }
}
