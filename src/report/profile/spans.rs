//! The makes and jobs of a build, each with the time that it took.

use std::ops::Range;

use crate::os::journal::entries;
use crate::report::timeline::{Occurrence, OwnWork, Record, seen_from};
use crate::report::{JobId, MakeId, Node, Time};
use crate::text::HashMap;

pub(super) type Span = Range<Time>;

#[derive(Default)]
pub struct Profile {
    /// The makes in the order in which they began, so each comes after its parent.
    pub(super) makes: Vec<Make>,
    pub(super) jobs: Vec<TimedJob>,
    /// The make that was asked for the profile, once for each time that it started.
    pub(super) roots: Vec<usize>,
    pub(super) span: Span,
    /// `None` if there is no limit.
    pub(super) slots: Option<u32>,
    make_indexes: HashMap<MakeId, usize>,
    open_jobs: HashMap<JobId, usize>,
}

pub(super) struct Make {
    pub directory: String,
    /// The title names the target that the make runs for.
    pub title: String,
    pub span: Span,
    pub own_work: Vec<(OwnWork, Time)>,
    pub history: Vec<OrderingStep>,
}

/// What decides the order of a make's jobs.
pub(super) enum OrderingStep {
    Needs(Node, Vec<Node>),
    Job(Node, usize),
    /// All that follows had to wait for all that came before.
    Barrier,
}

pub(super) struct TimedJob {
    pub name: String,
    pub place: Option<String>,
    pub span: Span,
    pub sub_makes: Vec<usize>,
    pub way: Way,
}

/// How a job has got its result.
#[derive(Clone, Copy)]
pub enum Way {
    Local,
    Cached,
    Remote,
}

/// The end time of a span that is still open, or was cut short.
const OPEN: Time = Time::MAX;

impl Profile {
    /// Covers this process and the makes below it, up to `end`.
    pub fn from_journal(text: &[u8], end: Time) -> Self {
        let mut profile = Self { span: end..end, slots: Some(1), ..Self::default() };
        entries(text).for_each(|record| profile.take(record));
        profile.span.start = profile.makes.first().map_or(end, |make| make.span.start);
        profile.roots.clone().into_iter().for_each(|root| profile.close(root, end));
        profile
    }

    fn take(&mut self, Record { make: id, at, entry }: Record) {
        if let Occurrence::Began { process, parent, directory } = entry {
            let parent = parent.and_then(|parent| self.open_jobs.get(&parent).copied());
            if parent.is_some() || process == std::process::id() {
                self.make_indexes.insert(id, self.makes.len());
                self.begin_make(directory, parent, at);
            }
            return;
        }
        let Some(&index) = self.make_indexes.get(&id) else { return };
        let top = self.makes[0].directory.clone();
        let make = &mut self.makes[index];
        let from_top = |name: String| seen_from(&top, &make.directory, &name);
        let job_id = |node| JobId { make: id, node };
        match entry {
            Occurrence::MakingGoals { slots } => {
                self.slots = self.slots.zip(slots).map(|(most, slots)| most.max(slots));
                make.history.push(OrderingStep::Barrier);
            }
            Occurrence::Did(work) => {
                make.own_work.push((OwnWork { place: work.place.map(from_top), ..work }, at))
            }
            Occurrence::Needs { node, prerequisites } => {
                make.history.push(OrderingStep::Needs(node, prerequisites));
            }
            Occurrence::JobStarted { node, name, place } => {
                let (name, place) = (from_top(name), place.map(from_top));
                self.open_jobs.insert(job_id(node), self.jobs.len());
                make.history.push(OrderingStep::Job(node, self.jobs.len()));
                let (span, sub_makes) = (at..OPEN, Vec::new());
                self.jobs.push(TimedJob { name, place, span, sub_makes, way: Way::Local });
            }
            Occurrence::JobRestored(node) => {
                self.open_jobs.get(&job_id(node)).inspect(|&&job| self.jobs[job].way = Way::Cached);
            }
            Occurrence::JobRanRemotely(node) => {
                self.open_jobs.get(&job_id(node)).inspect(|&&job| self.jobs[job].way = Way::Remote);
            }
            Occurrence::JobEnded(node) => {
                self.open_jobs.remove(&job_id(node)).inspect(|&job| self.jobs[job].span.end = at);
            }
            Occurrence::Ended => make.span.end = at,
            Occurrence::Began { .. } | Occurrence::Expects(_) => {}
        }
    }

    fn begin_make(&mut self, directory: String, parent: Option<usize>, at: Time) {
        let title = parent.map_or("make".into(), |it| format!("make for {}", self.jobs[it].name));
        parent.map_or(&mut self.roots, |job| &mut self.jobs[job].sub_makes).push(self.makes.len());
        let (own_work, history) = Default::default();
        self.makes.push(Make { directory, title, span: at..OPEN, own_work, history });
    }

    /// Ends a make, its jobs and their sub-makes no later than `limit`. A make that was killed has
    /// not recorded its own end.
    fn close(&mut self, make: usize, limit: Time) {
        let end = self.makes[make].span.end.min(limit);
        self.makes[make].span.end = end;
        for job in self.makes[make].jobs().collect::<Vec<_>>() {
            let end = self.jobs[job].span.end.min(end);
            self.jobs[job].span.end = end;
            self.jobs[job].sub_makes.clone().into_iter().for_each(|it| self.close(it, end));
        }
    }

    /// The time in which a job ran no sub-make.
    pub(super) fn time_in_job(&self, job: &TimedJob) -> Time {
        uncovered(&job.span, job.sub_makes.iter().map(|&make| &self.makes[make].span))
    }

    /// The time in which a make ran no job.
    pub(super) fn time_in_make(&self, make: &Make) -> Time {
        uncovered(&make.span, make.jobs().map(|job| &self.jobs[job].span))
    }
}

impl Make {
    pub(super) fn jobs(&self) -> impl Iterator<Item = usize> {
        self.history.iter().filter_map(|step| match step {
            OrderingStep::Job(_, job) => Some(*job),
            _ => None,
        })
    }
}

pub(super) fn length(span: &Span) -> Time {
    span.end.saturating_sub(span.start)
}

/// How much of `whole` is in none of `parts`, which come in the order of their starts.
fn uncovered<'a>(whole: &Span, parts: impl Iterator<Item = &'a Span>) -> Time {
    let (mut gaps, mut reached) = (0, whole.start);
    for part in parts {
        gaps += length(&(reached..part.start));
        reached = reached.max(part.end);
    }
    gaps + length(&(reached..whole.end))
}
