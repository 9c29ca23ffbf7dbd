//! All that the walk may see and ask for.
//!
//! The walk writes to the states, and only reads the database. Whatever expands text or changes a
//! target is a request here, which `graph` or `track` carries out with the evaluator.

use crate::console::Console;
use crate::db::{Database, Edge, Target, TargetId, Targets};
use crate::error::{Outcome, Result};
use crate::eval::Evaluator;
use crate::events::{Details, Event, Step};
use crate::fs::Mtime;
use crate::graph::automatics::Newer;
use crate::graph::implicit::RuleFinder;
use crate::graph::{self, Dates, Files, second_expansion, shuffle};
use crate::options::Options;
use crate::states::States;
use crate::track::{Comparison, Tracker};
use crate::verdict::{Age, Newest};

/// What is learned in one walk and kept for the next, as from the makefiles to the goals.
#[derive(Default)]
pub struct Tables {
    pub states: States,
    pub dates: Dates,
    /// Present under `--track`.
    pub tracker: Option<Box<Tracker>>,

    rules: RuleFinder,
}

impl Tables {
    pub fn with<'a>(&'a mut self, eval: &'a mut Evaluator) -> Context<'a> {
        let Self { states, dates, tracker, rules } = self;
        Context { eval, states, tracker: tracker.as_deref_mut(), dates, rules }
    }
}

pub struct Context<'a> {
    pub states: &'a mut States,
    eval: &'a mut Evaluator,
    tracker: Option<&'a mut Tracker>,
    dates: &'a mut Dates,

    rules: &'a mut RuleFinder,
}

/// A file that has been looked for.
pub struct File {
    /// The target that was asked about, or the one that it has been merged into.
    pub target: TargetId,
    pub time: Mtime,
}

/// Reading the state of the build, and announcing events.
impl Context<'_> {
    pub fn db(&self) -> &Database {
        &self.eval.db
    }

    pub fn targets(&self) -> &Targets {
        &self.eval.db.targets
    }

    pub fn targets_and_states(&mut self) -> (&Targets, &mut States) {
        (&self.eval.db.targets, self.states)
    }

    #[inline]
    pub fn target(&self, id: TargetId) -> &Target {
        &self.eval.db.targets[id]
    }

    pub fn options(&self) -> &Options {
        &self.eval.options
    }

    pub fn console(&mut self) -> &mut Console {
        &mut self.eval.console
    }

    pub fn is_heard(&self) -> bool {
        self.eval.is_heard()
    }

    pub fn wants(&self, details: Details) -> bool {
        self.eval.wants(details)
    }

    #[inline]
    pub fn announce(&mut self, event: Event) {
        self.eval.announce_with(self.states, event);
    }

    #[inline]
    pub fn announce_step(&mut self, target: TargetId, depth: usize, step: Step) {
        self.announce(Event::Walk { target, depth, step });
    }

    pub fn report_no_rule(&mut self, id: TargetId) -> Result {
        graph::report_no_rule(id, self.rules, self.eval, self.states)
    }
}

/// Discovering the graph: files, recipes and prerequisites.
impl Context<'_> {
    fn files(&mut self) -> Files<'_> {
        Files { dates: self.dates, eval: self.eval, states: self.states }
    }

    /// Looks for a target's file, also along `vpath`, unless its time is known.
    #[inline]
    pub fn find_file(&mut self, id: TargetId) -> Result<File> {
        let time = self.states[id].time.map_or_else(|| self.files().find(id), Ok)?;
        Ok(File { target: self.targets().current(id), time })
    }

    /// Reads the time of a target's file again, without searching `vpath`.
    pub fn date(&mut self, id: TargetId) -> Result<Mtime> {
        self.files().date(id)
    }

    /// The time of a makefile. `vpath` does not apply to makefiles.
    pub fn date_makefile(&mut self, id: TargetId) -> Result<Mtime> {
        self.states[id].time.map_or_else(|| self.date(id), Ok)
    }

    /// The time of a target's file, without storing it in the states.
    pub fn file_time(&mut self, id: TargetId) -> Mtime {
        graph::file_time(self.target(id).name, self.eval)
    }

    pub fn keep_found_name(&mut self, id: TargetId) {
        self.eval.db.targets.keep_found_name(id);
    }

    #[inline]
    pub fn find_recipe(&mut self, id: TargetId, depth: usize) -> Result {
        match self.target(id).recipe {
            Some(_) => Ok(()),
            None => self.rules.give_recipe(id, depth, self.eval, self.states),
        }
    }

    /// The second expansion, if any is due.
    #[inline]
    pub fn expand_prerequisites(&mut self, id: TargetId) -> Result {
        if !self.target(id).deferred().is_empty() {
            let newer = Newer::unjudged(self.states.always_make);
            second_expansion::expand_deferred(id, newer, self.eval)?;
            shuffle::reshuffle(id, &mut self.eval.db, &self.eval.options);
        }
        Ok(())
    }

    /// The positions of `goals`, in the order that `--shuffle` asks for.
    pub fn order_goals(&mut self, goals: &[TargetId]) -> Vec<usize> {
        shuffle::order_goals(goals, &mut self.eval.db, &self.eval.options)
    }

    /// Points a prerequisite of `owner` at `current`, the target that it has been merged into, if any.
    #[inline]
    pub fn update_prerequisite(&mut self, owner: TargetId, index: u32, current: TargetId) {
        self.eval.db.targets[owner].prerequisites[index as usize].target = current;
    }

    pub fn drop_prerequisite(&mut self, owner: TargetId, index: u32) {
        self.eval.db.targets[owner].prerequisites[index as usize].edge |= Edge::DROPPED;
    }

    #[inline]
    pub fn set_parent(&mut self, id: TargetId, parent: TargetId) {
        self.eval.lineage.set_parent(id, Some(parent));
    }
}

/// Consulting the record of `--track`. Without that option, file times alone decide.
impl Context<'_> {
    #[inline]
    pub fn compare(&mut self, id: TargetId, times: (Age, Newest)) -> Result<Option<Comparison>> {
        self.tracker.as_mut().map_or(Ok(None), |it| it.compare(id, times, self.eval, self.states))
    }

    #[inline]
    pub fn needs_intermediates(
        &mut self,
        id: TargetId,
        (age, newest): (Age, Newest),
        is_blocked: bool,
    ) -> Result<bool> {
        let Some(tracker) = &mut self.tracker else { return Ok(newest.outdates(age)) };
        tracker.needs_intermediates(id, (age, newest), is_blocked, self.eval, self.states)
    }

    pub fn record_as_fresh(&mut self, comparison: Option<Comparison>) -> Result {
        let tracked = self.tracker.as_mut().zip(comparison);
        tracked.map_or(Ok(()), |(tracker, it)| tracker.keep(it, self.eval, self.states))
    }

    pub fn expect_job(&mut self, comparison: Option<Comparison>) {
        let Some((tracker, comparison)) = self.tracker.as_mut().zip(comparison) else { return };
        tracker.expect_job(comparison, self.eval, self.states);
    }

    pub fn end_job(&mut self, id: TargetId, outcome: Outcome) -> Result {
        self.tracker.as_mut().map_or(Ok(()), |it| it.end_job(id, outcome, self.eval, self.states))
    }
}
