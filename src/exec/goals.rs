//! Making a list of goals, and saying when there was nothing to do.

use super::{Builder, Mandate};
use crate::db::{Makefile, Outcome, Progress, TargetFlags, TargetId};
use crate::error::Result;
use crate::events::Step;
use crate::options::Switches;
use crate::os;
use crate::text::show;

/// Why a goal is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Requested,
    /// It is the makefile at this position in the database.
    Makefile(usize),
}

pub struct Goal {
    target: TargetId,
    pub(super) purpose: Purpose,
    /// Those of `-n`, `-q` and `-t` that apply to it.
    pub(super) pretence: Switches,
    pub(super) has_run_commands: bool,
}

impl Builder {
    pub fn goal(&self, target: TargetId, purpose: Purpose) -> Goal {
        let eval = &self.graph.eval;
        // A makefile must really be remade for the rest to be right, unless it was asked for.
        let pretends =
            purpose == Purpose::Requested || self.graph.target(target).is(TargetFlags::GOAL);
        Goal {
            target,
            purpose,
            pretence: if pretends {
                eval.options.switches & Switches::PRETEND
            } else {
                Switches::empty()
            },
            has_run_commands: false,
        }
    }

    /// Returns how the first goal that did not succeed ended.
    pub fn make(&mut self, goals: Vec<Goal>) -> Result<Outcome> {
        let targets: Vec<_> = goals.iter().map(|goal| goal.target).collect();
        let mut open = match goals.iter().all(|goal| goal.purpose == Purpose::Requested) {
            true => self.graph.shuffle_goals(&targets),
            false => (0..goals.len()).collect(),
        };
        self.goals = goals;
        self.considered.clear();
        let mut result = Outcome::Success;
        loop {
            let mut unfinished = Vec::new();
            for goal in open {
                match self.pursue(goal)? {
                    Some(outcome) if result == Outcome::Success => result = outcome,
                    Some(_) => {}
                    None => unfinished.push(goal),
                }
            }
            if unfinished.is_empty() {
                self.close_goals()?;
                return Ok(result);
            }
            open = unfinished;
            self.make_progress()?;
        }
    }

    /// The recipe of a peer can finish a goal while work for its prerequisites is still under way.
    fn close_goals(&mut self) -> Result {
        while !self.running.is_empty() || self.waits.has_ready() {
            self.make_progress()?;
        }
        self.waits.abandon(&mut self.graph.eval.db.targets);
        self.goals.clear();
        Ok(())
    }

    /// Those of `-n`, `-q` and `-t` that are in force.
    pub(super) fn pretence(&self) -> Switches {
        let general = self.graph.eval.options.switches & Switches::PRETEND;
        self.goals.get(self.mandate.goal).map_or(general, |goal| goal.pretence)
    }

    /// Walks from a goal. Returns its outcome, once it has one.
    fn pursue(&mut self, goal: usize) -> Result<Option<Outcome>> {
        let Goal { target, purpose, .. } = self.goals[goal];
        if self.last_in_flight(self.graph.current(target)).is_some() {
            return Ok(None);
        }
        let makefiles = &self.graph.eval.db.makefiles;
        let is_optional =
            matches!(purpose, Purpose::Makefile(at) if makefiles[at].role.is_optional());
        self.mandate = Mandate { goal, is_optional };
        let depth = usize::from(purpose != Purpose::Requested);
        let outcome = self.walk(self.graph.current(target), depth)?;
        let target = self.graph.current(target);
        if self.last_in_flight(target).is_some() {
            return Ok(None);
        }
        for _ in 1..self.graph.eval.db.targets.rules_of(target).count() {
            self.graph.announce_step(target, depth, Step::Pruned);
        }
        if purpose == Purpose::Requested {
            self.look_back(goal, target)?;
        }
        Ok(Some(outcome))
    }

    /// Dates a goal whose first rule has succeeded, and says if nothing had to be done for it.
    fn look_back(&mut self, goal: usize, target: TargetId) -> Result {
        if self.graph.target(target).progress != Progress::Done(Outcome::Success) {
            return Ok(());
        }
        self.graph.mtime(target)?;
        // GNU Make says nothing of a goal that turned out to be another target.
        if target == self.goals[goal].target {
            self.report_if_idle(goal, target);
        }
        Ok(())
    }

    fn make_progress(&mut self) -> Result {
        if !self.waits.has_ready() {
            if self.running.is_empty() {
                // The waits form a loop, which a new walk from the goals will find and drop.
                self.waits.abandon(&mut self.graph.eval.db.targets);
                return Ok(());
            }
            self.await_command()?;
        }
        while let Some(resumed) = self.waits.next_ready(&mut self.graph.eval.db.targets) {
            self.mandate = resumed.mandate;
            self.walk(resumed.target, resumed.depth)?;
        }
        Ok(())
    }

    fn report_if_idle(&mut self, goal: usize, target: TargetId) {
        let goal = &self.goals[goal];
        if goal.has_run_commands || goal.pretence.contains(Switches::QUESTION) || self.is_silent() {
            return;
        }
        let target = self.graph.target(target);
        let name = show(target.name);
        if target.is(TargetFlags::PHONY) || target.recipe.is_none() {
            self.graph.eval.console.say(format_args!("Nothing to be done for '{name}'."));
        } else {
            self.graph.eval.console.say(format_args!("'{name}' is up to date."));
        }
    }

    /// An included makefile that cannot be read is reported only if it cannot be made either.
    pub(super) fn report_unread_makefile(&mut self, goal: usize) {
        let Purpose::Makefile(position) = self.goals[goal].purpose else { return };
        let eval = &mut self.graph.eval;
        let Makefile { target, role, .. } = eval.db.makefiles[position];
        let mut requests = eval.db.makefiles.iter_mut().filter(|it| it.target == target);
        if let Some(makefile) = requests.next().filter(|_| role.is_required_include())
            && let Some(error) = makefile.error.take()
        {
            let name = show(eval.db.targets[makefile.target].name);
            eval.console
                .warn_at(makefile.requested_at, format_args!("{name}: {}", os::describe(&error)));
        }
    }
}
