//! Answering a runner's questions about its jobs, from the makefiles.

use super::jobs::{Job, Jobs};
use super::mode::{Interest, RunMode};
use super::query::{names_make, only_sets_up};
use crate::console::Console;
use crate::db::{Modes, TargetFlags, TargetId, Targets};
use crate::error::Result;
use crate::eval::{Audience, Evaluator};
use crate::events::Event;
use crate::exec::{Host, JobId, JobStep, Product, Treatment};
use crate::fs::Disk;
use crate::options::Options;
use crate::os::process::CStrings;
use crate::states::States;
use crate::syntax::recipe::LineFlags;
use crate::syntax::shell::Shell;
use crate::text::Location;
use crate::walk::no_rule::report_unread_makefile;

pub(super) struct JobHost<'a> {
    pub eval: &'a mut Evaluator,
    pub states: &'a States,
    pub jobs: &'a Jobs,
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
        let Job { target, recipe, automatics, .. } = &self.jobs[job];
        let shell = |eval: &mut Evaluator| eval.at(recipe.location, |eval| eval.shell(line));
        self.eval.for_target(*target, automatics, shell)
    }

    fn environment(&mut self, job: JobId) -> Result<CStrings> {
        let Job { target, recipe, automatics, .. } = &self.jobs[job];
        let runs_make = recipe.has_recursive_line(self.eval.db.is(Modes::ONE_SHELL));
        let audience = if runs_make { Audience::SubMake } else { Audience::Recipe };
        let mut environment =
            self.eval.for_target(*target, automatics, |eval| eval.environment(audience))?;
        if let Some(label) = &self.jobs.label {
            environment.push(&[label, target.index().to_string().as_bytes()]);
        }
        Ok(environment)
    }

    fn treatment(&self, job: JobId, command: &[u8], flags: LineFlags) -> Treatment {
        let Job { target, mode, .. } = self.jobs[job];
        let runs_make = flags.contains(LineFlags::RECURSIVE);
        match mode {
            RunMode::Query(Interest::Outcome) if only_sets_up(command) => Treatment::Show,
            RunMode::Query(_) => {
                let may_tell = self.eval.db.targets[target].is(TargetFlags::PHONY)
                    || names_make(command, &self.eval.console.program);
                if runs_make && may_tell { Treatment::Run } else { Treatment::Pretend }
            }
            _ if runs_make => Treatment::Run,
            RunMode::Build => Treatment::Run,
            RunMode::Print => Treatment::Pretend,
            RunMode::Question { .. } | RunMode::Touch { asks: true, .. } => Treatment::Stop,
            RunMode::Touch { asks: false, .. } => Treatment::Skip,
        }
    }

    fn products(&self, job: JobId) -> Vec<Product> {
        products(self.jobs[job].target, &self.eval.db.targets, self.states)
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
