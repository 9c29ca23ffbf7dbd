//! What the walk borrows.

use crate::db::{Target, TargetId};
use crate::error::Result;
use crate::eval::Evaluator;
use crate::events::{Event, Step};
use crate::fs::Mtime;
use crate::graph::implicit::RuleFinder;
use crate::graph::{Dates, Shuffler};
use crate::states::States;
use crate::track::Tracker;

/// What is learned in one walk and kept for the next, as from the makefiles to the goals.
#[derive(Default)]
pub struct Tables {
    pub states: States,
    pub dates: Dates,
    /// Present under `--track`.
    pub tracker: Option<Box<Tracker>>,
    rules: RuleFinder,
    shuffler: Shuffler,
}

impl Tables {
    pub fn with<'a>(&'a mut self, eval: &'a mut Evaluator) -> Context<'a> {
        let Self { states, dates, tracker, rules, shuffler } = self;
        Context { eval, states, tracker: tracker.as_deref_mut(), dates, rules, shuffler }
    }
}

pub struct Context<'a> {
    /// The walk needs all of it, since a second expansion can do what any expansion can.
    pub eval: &'a mut Evaluator,
    pub states: &'a mut States,
    pub tracker: Option<&'a mut Tracker>,
    pub(super) dates: &'a mut Dates,
    pub(super) rules: &'a mut RuleFinder,
    pub(super) shuffler: &'a mut Shuffler,
}

impl Context<'_> {
    #[inline]
    pub fn target(&self, id: TargetId) -> &Target {
        &self.eval.db.targets[id]
    }

    /// The target that `id` has become one with, or itself.
    #[inline]
    pub(super) fn current(&self, id: TargetId) -> TargetId {
        self.eval.db.targets.current(id)
    }

    #[inline]
    pub(super) fn date(&mut self, id: TargetId) -> Result<Mtime> {
        self.dates.date(id, self.eval, self.states)
    }

    /// `vpath` does not apply to makefiles.
    pub fn date_makefile(&mut self, id: TargetId) -> Result<Mtime> {
        match self.states[id].time {
            Some(time) => Ok(time),
            None => self.dates.date_in_place(id, self.eval, self.states),
        }
    }

    #[inline]
    pub(super) fn announce(&mut self, target: TargetId, depth: usize, step: Step) {
        self.eval.announce_with(self.states, Event::Walk { target, depth, step });
    }
}
