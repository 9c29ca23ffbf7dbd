//! Answering a runner's questions about its jobs, from the makefiles.

use super::jobs::{Jobs, OpenJob};
use super::mode::RunMode;
use super::query::{self, may_start_make};
use crate::console::Console;
use crate::db::{Modes, TargetFlags, TargetId, Targets};
use crate::error::Result;
use crate::eval::{Audience, Evaluator};
use crate::events::{Details, Event};
use crate::exec::cache::{Subject, SubjectKind};
use crate::exec::preview::{self, Marking, Preview};
use crate::exec::{Host, JobId, JobStep, Product, Treatment};
use crate::fs::Disk;
use crate::graph::report_unread_makefile;
use crate::options::Options;
use crate::os::process::{CStrings, Command};
use crate::states::States;
use crate::syntax::recipe::LineFlags;
use crate::syntax::shell::Shell;
use crate::text::Location;
use crate::track::Tracker;

pub(super) struct JobHost<'a> {
    pub eval: &'a mut Evaluator,
    pub states: &'a States,
    pub jobs: &'a Jobs,
    pub tracker: Option<&'a mut Tracker>,
}

impl Host for JobHost<'_> {
    fn options(&self) -> &Options {
        &self.eval.options
    }

    fn console(&mut self) -> &mut Console {
        &mut self.eval.console
    }

    fn disk(&mut self) -> &mut Disk {
        &mut self.eval.disk
    }

    fn shell(&mut self, job: JobId, line: LineFlags) -> Result<Shell> {
        let OpenJob { target, recipe, automatics, .. } = &self.jobs[job];
        let shell = |eval: &mut Evaluator| eval.at(recipe.location, |eval| eval.shell(line));
        self.eval.for_target(*target, automatics, shell)
    }

    fn environment(&mut self, job: JobId) -> Result<CStrings> {
        let OpenJob { target, recipe, automatics, mode, .. } = &self.jobs[job];
        // Only sub-makes are started, and each has an environment of its own.
        if matches!(mode, RunMode::Query(_)) {
            return Ok(CStrings::default());
        }
        let runs_make = recipe.has_recursive_line(self.eval.db.is(Modes::ONE_SHELL));
        let audience = if runs_make { Audience::SubMake } else { Audience::Recipe };
        let mut environment =
            self.eval.for_target(*target, automatics, |eval| eval.environment(audience))?;
        if let Some(label) = &self.jobs.label {
            environment.push(&[label, target.index().to_string().as_bytes()]);
        }
        Ok(environment)
    }

    fn before_first_command(&mut self, job: JobId) {
        if let Some(tracker) = &mut self.tracker {
            tracker.before_command(self.jobs[job].target, self.eval, self.states);
        }
    }

    fn note_overlooked_failure(&mut self, job: JobId) {
        let (db, id) = (&self.eval.db, self.jobs[job].target);
        // With `.IGNORE`, the makefile itself says that the result is good.
        let is_meant = db.is(Modes::IGNORE_ERRORS) || db.targets[id].is(TargetFlags::IGNORE_ERRORS);
        if let Some(tracker) = self.tracker.as_mut().filter(|_| !is_meant) {
            tracker.note_failure(id);
        }
    }

    fn treatment(&self, job: JobId, command: &[u8], flags: LineFlags) -> Treatment {
        let mode = self.jobs[job].mode;
        let runs_make = flags.contains(LineFlags::RECURSIVE);
        match mode {
            RunMode::Query(_) => {
                query::treatment(mode, may_start_make(command, flags, &self.eval.console.program))
            }
            _ if runs_make => Treatment::Run,
            RunMode::Build => Treatment::Run,
            RunMode::Print => Treatment::Pretend,
            RunMode::Question { .. } | RunMode::Touch { asks: true, .. } => Treatment::Stop,
            RunMode::Touch { asks: false, .. } => Treatment::Skip,
        }
    }

    fn preview(
        &mut self,
        job: JobId,
        command: &Command,
        text: &[u8],
        flags: LineFlags,
        at: Option<Location>,
    ) -> Result<Preview> {
        let OpenJob { target, automatics, .. } = &self.jobs[job];
        let console = &self.eval.console;
        let (directory, program) =
            (&console.directory.clone().unwrap_or_default(), &console.program.clone());
        let ignores_errors = flags.contains(LineFlags::IGNORE_ERRORS);
        let line = preview::Line { command, text, directory, program, ignores_errors };
        if !may_start_make(text, flags, program) {
            return Ok(Preview { impact: line.impact(), ..Preview::default() });
        }
        let marking = match self.eval.db.targets[*target].is(TargetFlags::PHONY) {
            _ if !flags.contains(LineFlags::RECURSIVE) => Marking::None,
            true => Marking::ForPhony,
            false => Marking::ForFile,
        };
        let environment = self
            .eval
            .for_target(*target, automatics, |eval| eval.environment(Audience::SubMake))?;
        let mut preview = line.preview(&environment, marking, self.eval.unwritten_files());
        query::pass_on(&self.eval.options.extensions, &mut preview);
        preview.doubt.iter().for_each(|&doubt| self.eval.announce(Event::Doubt(at, doubt)));
        Ok(preview)
    }

    fn products(&self, job: JobId) -> Vec<Product> {
        match self.jobs[job].mode {
            // The times are imagined, and a file that differs from them has not been changed.
            RunMode::Query(_) => Vec::new(),
            _ => products(self.jobs[job].target, &self.eval.db.targets, self.states),
        }
    }

    fn subject(&self, job: JobId) -> Option<Subject> {
        let (OpenJob { target, mode, .. }, targets) = (&self.jobs[job], &self.eval.db.targets);
        let all = || [target].into_iter().chain(targets[*target].peers()).map(|&id| &targets[id]);
        let kind = match () {
            _ if all().any(|it| it.is(TargetFlags::PHONY)) => SubjectKind::Phony,
            _ if all().any(|it| it.is(TargetFlags::NO_CACHING)) => SubjectKind::Excluded,
            _ => SubjectKind::File,
        };
        (*mode == RunMode::Build)
            .then(|| Subject { names: all().map(|it| it.name).collect(), kind })
    }

    fn note_recursive(&mut self, job: JobId, line: usize) {
        self.jobs[job].recipe.lines(self.eval.db.is(Modes::ONE_SHELL))[line].mark_recursive();
    }

    fn note_line(&mut self, job: JobId, line: Option<usize>) {
        self.jobs[job].recipe.note_line(line);
    }

    fn before_error(&mut self, job: JobId) -> Option<Location> {
        report_unread_makefile(self.eval, self.states);
        self.jobs[job].recipe.reached_location()
    }

    fn hear(&mut self, job: JobId, step: JobStep) {
        if self.eval.wants(Details::ENVIRONMENTS)
            && matches!(step, JobStep::Command(text) if text.iter().any(|it| b"$~".contains(it)))
            && let OpenJob { target, automatics, .. } = &self.jobs[job]
            && let Ok(environment) =
                self.eval.for_target(*target, automatics, |eval| eval.environment(Audience::Recipe))
        {
            self.eval.deliver(self.states, Event::Environment(&environment));
        }
        if self.eval.is_heard() {
            self.eval.deliver(self.states, Event::Job { target: self.jobs[job].target, step });
        }
    }
}

/// The files of a target and its peers that make may remove.
pub(super) fn products(id: TargetId, targets: &Targets, states: &States) -> Vec<Product> {
    let peers = targets[id].peers().iter().map(|&peer| (peer, Some(targets[id].name)));
    let all = [(id, None)].into_iter().chain(peers);
    all.filter(|it| !targets[it.0].is(TargetFlags::PRECIOUS | TargetFlags::PHONY))
        .map(|(id, peer_of)| Product { name: targets[id].name, time: states[id].time, peer_of })
        .collect()
}
