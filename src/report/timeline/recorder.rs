//! The listener that writes one make's part of the timeline.

use super::forecast::Forecast;
use super::record::{Occurrence, OwnWork, OwnWorkKind, Record};
use crate::db::{Database, Modes, TargetId};
use crate::events::{Event, Listener, Phase, Scene, Step};
use crate::exec::JobStep;
use crate::options::{Jobs, Options};
use crate::os::system;
use crate::report::{JobId, Node, Reporter, place, printable};
use crate::text::{HashSet, Location};

pub struct TimelineRecorder {
    make: Reporter,
    /// Lines are held back until a job starts or ends, so that reading a makefile costs no write.
    unwritten: Vec<u8>,
    own_work: Vec<OwnWork>,
    /// The jobs, and the targets that had to wait for one.
    delayed: HashSet<TargetId>,
    last_job: Option<TargetId>,
    /// Only `--progress` needs a forecast.
    forecast: Option<Forecast>,
    expected: usize,
}

impl TimelineRecorder {
    pub fn new(make: Reporter, options: &Options) -> Self {
        let (unwritten, own_work, delayed, last_job) = Default::default();
        let forecast = options.extensions.shows_progress.then(Forecast::default);
        let directory = printable(&make.directory);
        let mut recorder =
            Self { make, unwritten, own_work, delayed, last_job, forecast, expected: 0 };
        let (process, parent) = (std::process::id(), JobId::of_parent());
        recorder.note(Occurrence::Began { process, parent, directory });
        recorder.flush();
        recorder
    }

    fn note(&mut self, entry: Occurrence) {
        let record = Record { make: self.make.id, at: system::microseconds(), entry };
        // Writing to memory cannot fail.
        let _ = serde_json::to_writer(&mut self.unwritten, &record);
        self.unwritten.push(b'\n');
    }

    fn flush(&mut self) {
        let expected = self.forecast.as_ref().map_or(0, |it| it.jobs.len());
        if std::mem::replace(&mut self.expected, expected) != expected {
            self.note(Occurrence::Expects(expected));
        }
        // A full disk spoils the report, but is no reason to stop the build.
        let _ = self.make.journal.append(self.unwritten.trim_ascii_end());
        self.unwritten.clear();
    }

    fn begin_own_work(&mut self, kind: OwnWorkKind, subject: &[u8], location: Option<Location>) {
        let (subject, place) = (printable(subject), location.map(place));
        self.own_work.push(OwnWork { kind, start: system::microseconds(), subject, place });
    }

    fn note_needs(&mut self, id: TargetId, needs: impl Iterator<Item = TargetId>) {
        let delaying = needs.filter(|it| *it != id && self.delayed.contains(it));
        let prerequisites: Vec<Node> = delaying.map(TargetId::index).collect();
        if !prerequisites.is_empty() {
            self.delayed.insert(id);
            self.note(Occurrence::Needs { node: id.index(), prerequisites });
        }
    }

    fn start_job(&mut self, id: TargetId, db: &Database) {
        let target = &db.targets[id];
        let before = self.last_job.replace(id).filter(|_| db.is(Modes::NOT_PARALLEL));
        self.note_needs(id, before.into_iter());
        self.delayed.insert(id);
        let place = target.recipe.as_ref().and_then(|recipe| recipe.location).map(place);
        self.note(Occurrence::JobStarted { node: id.index(), name: printable(target.name), place });
        target.peers().iter().for_each(|&peer| self.note_needs(peer, [id].into_iter()));
        self.flush();
    }

    fn end(&mut self) {
        while let Some(work) = self.own_work.pop() {
            self.note(Occurrence::Did(work));
        }
        self.forecast = None;
        self.note(Occurrence::Ended);
        self.flush();
    }
}

/// All that must be done before a target's recipe can run.
fn awaited_by(id: TargetId, db: &Database) -> impl Iterator<Item = TargetId> {
    let targets = &db.targets;
    let group = [id].into_iter().chain(targets[id].peers().iter().copied());
    let prerequisites =
        group.flat_map(|it| targets[it].edges()).map(|it| targets.current(it.target));
    // Of the `::` rules of a name, each waits for those before it.
    prerequisites.chain(targets[id].first_rule).flat_map(|it| targets.rules_of(it))
}

impl Listener for TimelineRecorder {
    fn hear(&mut self, event: Event, Scene { db, states, options, .. }: &mut Scene) {
        self.forecast.iter_mut().for_each(|forecast| forecast.hear(event, db, states, options));
        match event {
            Event::Reading { name, .. } => self.begin_own_work(OwnWorkKind::Reading, name, None),
            Event::Shell(command, location) => {
                self.begin_own_work(OwnWorkKind::Shell, command, location)
            }
            Event::ReadingEnded | Event::ShellEnded => {
                let work = self.own_work.pop();
                work.into_iter().for_each(|work| self.note(Occurrence::Did(work)));
            }
            Event::Phase(Phase::MakingGoals) => self.note(Occurrence::MakingGoals {
                slots: match options.jobs {
                    None => Some(1),
                    Some(Jobs::AtMost(count)) => Some(count),
                    Some(Jobs::Unlimited) => None,
                },
            }),
            Event::Phase(Phase::Restarting { .. } | Phase::Ending) => self.end(),
            Event::Walk { target, step: Step::PrerequisitesVisited, .. } => {
                self.note_needs(target, awaited_by(target, db));
            }
            Event::Starting { target, .. } => self.start_job(target, db),
            Event::Job { target, step: JobStep::Restored(files) } if files.is_remote => {
                self.note(Occurrence::JobRanRemotely(target.index()));
            }
            Event::Job { target, step: JobStep::Restored(_) } => {
                self.note(Occurrence::JobRestored(target.index()));
            }
            Event::Job { target, step: JobStep::Finished } => {
                self.note(Occurrence::JobEnded(target.index()));
                self.flush();
            }
            _ => {}
        }
    }
}
