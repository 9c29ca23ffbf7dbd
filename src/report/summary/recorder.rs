//! The listener that notes the failures of one make.

use std::fmt::Display;

use bstr::ByteSlice;

use super::causes::Summary;
use super::record::{FailedMake, Failure, Kind, NotedFailure};
use super::unmade;
use crate::db::{Database, TargetId};
use crate::events::{Event, Listener, Phase, Scene, Step};
use crate::exec::{self, JobStep};
use crate::os::process::Exit;
use crate::os::system;
use crate::report::{JobId, Place, Reporter, Time, unicode, unicode_message};
use crate::states::States;
use crate::text::{HashMap, Location};
use crate::tools::generators::{names_failed_test, sums_up_tests};

const MOST_LINES: usize = 20;

pub struct FailureRecorder {
    make: Reporter,
    running: HashMap<TargetId, JobLog>,
    faults: Vec<NotedFailure>,
    failed: Vec<TargetId>,
    /// What Automake's driver has said of failed tests. Their own recipes succeed.
    failed_tests: Vec<String>,
    /// The goals that the walk has come to, once the makefiles are up to date.
    goals: Option<Vec<TargetId>>,
}

#[derive(Default)]
struct JobLog {
    command: Vec<u8>,
    command_began: Time,
    output: Vec<String>,
}

impl FailureRecorder {
    pub fn new(make: Reporter) -> Self {
        let (running, faults, failed, failed_tests, goals) = Default::default();
        Self { make, running, faults, failed, failed_tests, goals }
    }

    /// Returns the summary in the top make. A sub-make adds its failures to the journal instead.
    pub fn end(&mut self, has_failed: bool, db: &Database, states: &States) -> Option<Summary> {
        let journal = &self.make.journal;
        if !has_failed {
            return journal.is_own().then(Summary::default);
        }
        let goals = self.goals.as_deref().unwrap_or_default();
        let make = FailedMake {
            parent: JobId::of_parent(),
            began: self.make.began,
            faults: std::mem::take(&mut self.faults),
            unmade: unmade::count(goals, &self.failed, db, states),
        };
        if journal.is_own() {
            return Some(Summary::new(make, &journal.read_from(0).unwrap_or_default()));
        }
        // If this entry is lost, the summary shows the failure of the parent's job instead.
        let _ = journal.add(&make);
        None
    }

    fn failure(&self, kind: Kind, at: Option<Location>, message: impl Display) -> Failure {
        let (target, command, status, signal, output) = Default::default();
        let (location, directory) = (at.map(Place::from), unicode(&self.make.directory));
        let message = unicode_message(message);
        Failure { kind, target, location, directory, command, status, signal, message, output }
    }

    fn add(&mut self, failure: Failure, id: Option<TargetId>, job: Option<Time>) {
        let job = id.map(|id| JobId { make: self.make.id, node: id.index() }).zip(job);
        self.failed.extend(id);
        self.faults.push(NotedFailure { job, at: system::microseconds(), failure });
    }

    fn hear_job(&mut self, id: TargetId, step: JobStep, db: &Database) {
        match step {
            JobStep::Command(text) => {
                let job = self.running.entry(id).or_default();
                (job.command, job.command_began) = (text.to_vec(), system::microseconds());
            }
            JobStep::Printed(text) => {
                let lines = &mut self.running.entry(id).or_default().output;
                let new = plain_lines(text);
                self.failed_tests.extend(new.iter().filter(|it| names_failed_test(it)).cloned());
                lines.extend(new);
                lines.drain(..lines.len().saturating_sub(MOST_LINES));
            }
            JobStep::Failed(at, fault) => {
                let job = self.running.remove(&id).unwrap_or_default();
                let mut failure = self.failure(Kind::Recipe, at, fault);
                failure.target = Some(unicode(db.targets[id].name));
                (failure.command, failure.output) = (Some(unicode(&job.command)), job.output);
                if sums_up_tests(&job.command) {
                    self.failed_tests.retain(|it| !failure.output.contains(it));
                    failure.output.splice(..0, self.failed_tests.drain(..).take(MOST_LINES));
                }
                match fault {
                    exec::Fault::Ended(Exit::Code(code)) => failure.status = Some(code),
                    exec::Fault::Ended(Exit::Killed { signal, .. }) => {
                        failure.signal = Some(signal.number());
                    }
                    exec::Fault::TimedOut(_) => failure.kind = Kind::Timeout,
                }
                self.add(failure, Some(id), Some(job.command_began));
            }
            JobStep::Finished => drop(self.running.remove(&id)),
            _ => {}
        }
    }
}

impl Listener for FailureRecorder {
    fn hear(&mut self, event: Event, scene: &mut Scene) {
        match event {
            Event::Phase(Phase::MakingGoals) => self.goals = Some(Vec::new()),
            Event::Walk { target, depth: 0, step: Step::Considering } => {
                self.goals.iter_mut().for_each(|goals| goals.push(target));
            }
            Event::Job { target, step } => self.hear_job(target, step, scene.db),
            Event::Error { target, at, problem } => {
                let kind = if target.is_some() { Kind::NoRule } else { Kind::Makefile };
                let needer = target.and_then(|id| scene.lineage.parent(id));
                let at = at.or_else(|| scene.db.targets[needer?].location);
                let name = target.map(|id| unicode(scene.db.targets[id].name));
                self.add(Failure { target: name, ..self.failure(kind, at, problem) }, target, None);
            }
            _ => {}
        }
    }
}

/// Keeps the last lines as a terminal would have shown them, less their colours.
fn plain_lines(text: &[u8]) -> Vec<String> {
    let plain = |line: &[u8]| {
        let shown = line.rsplit_str("\r").find(|part| !part.is_empty()).unwrap_or_default();
        let parts = shown.utf8_chunks().flat_map(|chunk| {
            [anstream::adapter::strip_str(chunk.valid()).to_string(), unicode(chunk.invalid())]
        });
        parts.collect()
    };
    text.lines().map(plain).collect()
}
