//! A job: one run of one recipe.

use std::rc::Rc;

use super::command::Launch;
use super::{Builder, Mandate};
use crate::db::{Modes, Outcome, Progress, Recipe, TargetId};
use crate::error::{Frame, Result};
use crate::eval::Automatics;
use crate::events::{Event, JobStep};
use crate::graph::Work;
use crate::options::Switches;
use crate::os::process::{CStrings, Child, Exit};
use crate::os::streams::Capture;
use crate::syntax::recipe::{LineFlags, join_inside_references};
use crate::text::{Location, VarName};

pub(super) struct Job {
    pub target: TargetId,
    pub mandate: Mandate,
    pub recipe: Rc<Recipe>,
    pub automatics: Automatics,
    /// The expanded lines, less the commands that have been taken from them.
    pub lines: Vec<Vec<u8>>,
    /// The line of the current command.
    pub line: usize,
    /// The prefixes of the current command.
    pub flags: LineFlags,
    /// The latest command, if there was one, really ran.
    pub has_just_run: bool,
    /// Computed for the first command that really runs.
    pub environment: Option<CStrings>,
    pub capture: Option<Rc<Capture>>,
    /// `-n` has left out a command that would do something.
    pub has_pretended: bool,
}

/// A job with a command under way.
pub(super) struct Running {
    pub job: Job,
    pub child: Child,
    /// Only one job at a time may read make's standard input.
    pub has_stdin: bool,
}

impl Job {
    /// Where the current command was written. Continuations are not counted.
    pub fn location(&self) -> Option<Location> {
        self.recipe.location.map(|first| first.below(self.line))
    }
}

impl Builder {
    #[inline]
    pub(super) fn announce_job(&mut self, target: TargetId, step: JobStep) {
        self.graph.eval.announce(Event::Job { target, step });
    }

    /// Expands a recipe, waits for a slot and starts it. In a serial build, waits for its end too.
    pub(super) fn start_job(&mut self, target: TargetId, recipe: Rc<Recipe>) -> Result {
        self.reap_ended()?;
        self.await_descriptors()?;
        if self.goals[self.mandate.goal].pretence.is_empty() {
            self.abort_if_interrupted(target, |this| this.begin_job(target, recipe))?;
        } else {
            self.begin_job(target, recipe)?;
        }
        if let Some(Running { child, .. }) =
            self.running.last().filter(|it| it.job.target == target)
        {
            self.announce_job(target, JobStep::Launched(child.pid));
        }
        while self.is_serial() && self.graph.target(target).progress == Progress::Running {
            self.await_command()?;
        }
        Ok(())
    }

    fn begin_job(&mut self, target: TargetId, recipe: Rc<Recipe>) -> Result {
        let job = self.prepare_job(target, recipe)?;
        self.await_slot(target)?;
        self.graph.eval.console.capture = job.capture.clone();
        self.announce_job(
            target,
            JobStep::Starting { newer: job.automatics.get(VarName::NEWER_PREREQUISITES) },
        );
        self.advance(job)
    }

    fn prepare_job(&mut self, target: TargetId, recipe: Rc<Recipe>) -> Result<Job> {
        let capture = self.graph.eval.new_capture();
        let automatics = self.graph.automatics(target, None);
        let eval = &mut self.graph.eval;
        eval.console.capture = capture.clone();
        let lines = eval.for_target(target, &automatics, |eval| {
            let lines = recipe.lines(eval.db.is(Modes::ONE_SHELL)).iter().enumerate();
            let expand = |(index, line)| {
                let location = recipe.location.map(|first| first.below(index));
                let text = recipe.text_of(line);
                eval.expand_at(location, &join_inside_references(text)).map_err(|stop| {
                    let target = eval.db.targets[target].name;
                    stop.within(Frame::Recipe { target, location, text: text.to_vec() })
                })
            };
            lines.map(expand).collect()
        })?;
        eval.console.capture = None;
        let (mandate, flags) = (self.mandate, LineFlags::empty());
        Ok(Job {
            target,
            mandate,
            recipe,
            automatics,
            lines,
            line: 0,
            has_just_run: false,
            flags,
            environment: None,
            has_pretended: false,
            capture,
        })
    }

    /// Goes on with a job until a command is under way or the recipe ends.
    pub(super) fn advance(&mut self, mut job: Job) -> Result {
        loop {
            match self.launch_next(&mut job)? {
                Launch::Skipped => job.has_just_run = false,
                Launch::Started { child, has_stdin } => {
                    self.graph.eval.console.capture = None;
                    self.mark_running(job.target);
                    job.has_just_run = true;
                    self.running.push(Running { job, child, has_stdin });
                    return Ok(());
                }
                Launch::Failed => match self.assess(&job, Exit::NOT_RUN)? {
                    Outcome::Success => {}
                    failure => return self.fail_job(job, failure),
                },
                Launch::WouldRun if self.graph.target(job.target).progress != Progress::Running => {
                    self.release(&job);
                    return self.complete(job.target, Outcome::OutOfDate, Work::Nothing);
                }
                Launch::WouldRun => {
                    // Its `+` lines have run and the others will not, so it is half made.
                    let target = job.target;
                    self.retire(job, Outcome::OutOfDate)?;
                    self.delete_products(target);
                    return Ok(());
                }
                Launch::NoMoreCommands => return self.retire(job, Outcome::Success),
            }
        }
    }

    fn mark_running(&mut self, id: TargetId) {
        self.graph.target_mut(id).progress = Progress::Running;
        for peer in self.graph.target(id).peers().to_vec() {
            if !self.graph.target(peer).is_done() {
                self.graph.target_mut(peer).progress = Progress::Running;
            }
        }
    }

    pub(super) fn retire(&mut self, job: Job, outcome: Outcome) -> Result {
        self.release(&job);
        if !job.has_pretended && self.forecasts() {
            return self.complete(job.target, outcome, Work::Ran);
        }
        // GNU Make finishes a recipe twice if its last command was skipped, which `-t` shows.
        if !job.has_just_run && self.goals[job.mandate.goal].pretence.contains(Switches::TOUCH) {
            self.finish_recipe(job.target, job.mandate.goal, outcome)?;
            if self.graph.target(job.target).progress != Progress::Done(Outcome::Success) {
                return Ok(());
            }
        }
        self.finish_recipe(job.target, job.mandate.goal, outcome)
    }

    /// Prints the output that a job held back, and frees its slot.
    pub(super) fn release(&mut self, job: &Job) {
        let console = &mut self.graph.eval.console;
        console.capture = None;
        job.capture.iter().for_each(|capture| console.release(capture));
        self.announce_job(job.target, JobStep::Finished);
        if self.slots.shrink_to(self.running.len()) {
            self.announce_job(job.target, JobStep::ReleasedToken);
        }
    }
}
