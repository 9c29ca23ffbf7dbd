//! Answering a runner's questions about its jobs, from the makefiles.

use super::jobs::{Jobs, OpenJob};
use super::mode::{Interest, RunMode};
use crate::db::{Modes, TargetFlags, TargetId, Targets};
use crate::error::Result;
use crate::eval::{Audience, DryRun, Evaluator};
use crate::events::{Details, Event};
use crate::exec::preview::Preview;
use crate::exec::{Host, JobId, JobStep, Parts, Product};
use crate::graph::report_unread_makefile;
use crate::os::process::CStrings;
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
    fn parts(&mut self) -> Parts<'_> {
        let Evaluator { options, console, disk, executor, .. } = &mut *self.eval;
        Parts { options, console, disk, executor: &mut **executor }
    }

    fn shell(&mut self, job: JobId, line: LineFlags) -> Result<Shell> {
        let OpenJob { target, recipe, automatics, .. } = &self.jobs[job];
        let shell = |eval: &mut Evaluator| eval.at(recipe.location, |eval| eval.shell(line));
        self.eval.for_target(*target, automatics, shell)
    }

    fn environment(&mut self, job: JobId) -> Result<CStrings> {
        let OpenJob { target, recipe, mode, .. } = &self.jobs[job];
        if let Some(tracker) = &mut self.tracker {
            tracker.before_command(*target, self.eval, self.states);
        }
        // A query starts only sub-makes, and gives each of them its own environment.
        if matches!(mode, RunMode::Query(_)) {
            return Ok(CStrings::default());
        }
        let runs_make = recipe.has_recursive_line(self.eval.db.is(Modes::ONE_SHELL));
        let audience = if runs_make { Audience::SubMake } else { Audience::Recipe };
        let mut environment = self.exported(job, audience)?;
        if let Some(label) = &self.jobs.label {
            environment.push(&[label, target.index().to_string().as_bytes()]);
        }
        Ok(environment)
    }

    fn imagined_surroundings(&mut self, job: JobId) -> Result<(CStrings, Vec<Vec<u8>>)> {
        let environment = self.exported(job, Audience::SubMake)?;
        Ok((environment, self.eval.dry_run.iter().flat_map(DryRun::unwritten_files).collect()))
    }

    fn products(&self, job: JobId) -> Vec<Product> {
        match self.jobs[job].mode {
            // A query's file times are imagined, so a file whose real time differs must not be
            // taken for half made.
            RunMode::Query(_) => Vec::new(),
            _ => products(self.jobs[job].target, &self.eval.db.targets, self.states),
        }
    }

    fn before_error(&mut self, job: JobId) -> Option<Location> {
        report_unread_makefile(self.eval, self.states);
        self.jobs[job].recipe.reached_location()
    }

    fn hear(&mut self, job: JobId, step: JobStep) {
        let (OpenJob { target, recipe, .. }, db) = (&self.jobs[job], &self.eval.db);
        match step {
            JobStep::ReachedLine(line) => recipe.note_line(line),
            JobStep::FoundRecursive(line) => {
                recipe.lines(db.is(Modes::ONE_SHELL))[line].mark_recursive()
            }
            // With `.IGNORE`, the makefile itself says that the result is good.
            JobStep::OverlookedFailure
                if !db.is(Modes::IGNORE_ERRORS)
                    && !db.targets[*target].is(TargetFlags::IGNORE_ERRORS) =>
            {
                self.tracker.iter_mut().for_each(|tracker| tracker.note_failure(*target));
            }
            JobStep::Previewed(at, &Preview { doubt: Some(doubt), .. }) => {
                self.eval.announce(Event::Doubt(at, doubt));
            }
            JobStep::Command(text)
                if self.eval.wants(Details::ENVIRONMENTS)
                    && (text.iter().any(|it| b"$~".contains(it))
                        || self.jobs[job].mode == RunMode::Query(Interest::Recipes))
                    && let Ok(environment) = self.exported(job, Audience::Recipe) =>
            {
                self.eval.deliver(self.states, Event::Environment(&environment));
            }
            _ => {}
        }
        self.eval.announce_with(self.states, Event::Job { target: *target, step });
    }
}

impl JobHost<'_> {
    fn exported(&mut self, job: JobId, audience: Audience) -> Result<CStrings> {
        let OpenJob { target, automatics, .. } = &self.jobs[job];
        self.eval.for_target(*target, automatics, |eval| eval.environment(audience))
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
