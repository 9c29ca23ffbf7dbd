//! Remaking a target that is out of date, or complaining that nothing can.

use super::Builder;
use super::rehearsal::Rehearsal;
use crate::db::{Modes, Outcome, Progress, TargetFlags, TargetId};
use crate::error::{Problem, Result, Status, Stop};
use crate::events::Event;
use crate::graph::Work;
use crate::options::Switches;

impl Builder {
    pub(super) fn remake(&mut self, id: TargetId) -> Result {
        let target = self.graph.target(id);
        let Some(recipe) = target.recipe.clone() else {
            if target.is(TargetFlags::HAS_RULE) {
                return self.complete(id, Outcome::Success, Work::Nothing);
            }
            if self.rehearsal().is_some() {
                return self.complete(id, Outcome::Success, Work::Pretended);
            }
            if !self.mandate.is_optional {
                self.complain(id)?;
            }
            return self.complete(id, Outcome::Failure, Work::Nothing);
        };
        let one_shell = self.graph.eval.db.is(Modes::ONE_SHELL);
        if self.goals[self.mandate.goal].pretence.contains(Switches::TOUCH)
            && !recipe.has_recursive_line(one_shell)
        {
            let outcome = self.touch(id, self.mandate.goal)?;
            return self.complete(id, outcome, Work::Touched);
        }
        if recipe.is_blank() && self.forecasts() {
            return self.complete(id, Outcome::Success, Work::Ran);
        }
        if recipe.is_blank() || self.rehearsal() == Some(Rehearsal::Survey) {
            return self.finish_recipe(id, self.mandate.goal, Outcome::Success);
        }
        let first_rule = self.graph.eval.db.targets.first_rule(id);
        if self.graph.target(first_rule).is(TargetFlags::LOADED) {
            self.graph.eval.unload(first_rule);
        }
        self.start_job(id, recipe)
    }

    /// Completes a target whose recipe has been gone through.
    pub(super) fn finish_recipe(
        &mut self,
        id: TargetId,
        goal: usize,
        mut outcome: Outcome,
    ) -> Result {
        let (pretence, one_shell) =
            (self.goals[goal].pretence, self.graph.eval.db.is(Modes::ONE_SHELL));
        let recipe = self.graph.target(id).recipe.as_ref();
        if pretence.is_empty() || recipe.is_some_and(|recipe| recipe.is_all_recursive(one_shell)) {
            return self.complete(id, outcome, Work::Ran);
        }
        if pretence.contains(Switches::TOUCH) && outcome == Outcome::Success {
            outcome = self.touch(id, goal)?;
        }
        self.complete(id, outcome, Work::Pretended)
    }

    /// Whether a target failed unreported, for an optional makefile, and is now really needed.
    pub(super) fn is_complaint_due(&self, id: TargetId) -> bool {
        let target = self.graph.target(id);
        has_failed(target.progress)
            && target.is(TargetFlags::TRIED_QUIETLY)
            && !self.mandate.is_optional
    }

    #[cold]
    pub(super) fn repeat_complaint(&mut self, id: TargetId) -> Result {
        if self.is_complaint_due(id) { self.complain(id) } else { Ok(()) }
    }

    /// Says that there is no rule for a target, or for the prerequisite that made it fail.
    fn complain(&mut self, mut id: TargetId) -> Result {
        while self.graph.target(id).is(TargetFlags::TRIED_QUIETLY)
            && let Some(cause) = self
                .graph
                .target(id)
                .edges()
                .find(|it| has_failed(self.graph.target(it.target).progress))
        {
            id = cause.target;
        }
        self.report_unread_makefile(self.mandate.goal);
        let target = self.graph.target(id).name.into();
        let problem = match self.graph.target(id).parent {
            Some(parent) => Problem::NoRuleForPrerequisite {
                target,
                parent: self.graph.target(parent).name.into(),
            },
            None => Problem::NoRule(target),
        };
        let ending = if self.keeps_going() { "" } else { "  Stop." };
        self.graph.eval.console.warn(format_args!("*** {problem}.{ending}"));
        if self.graph.eval.options.extensions.gives_hints() {
            let near_misses = &self.graph.near_misses(id);
            self.graph.eval.deliver(Event::NoRule { target: id, near_misses });
        }
        if !self.keeps_going() {
            return Err(Box::new(Stop::Exit(Status::Failure)));
        }
        self.graph.target_mut(id).flags -= TargetFlags::TRIED_QUIETLY;
        Ok(())
    }
}

fn has_failed(progress: Progress) -> bool {
    matches!(progress, Progress::Done(outcome) if outcome != Outcome::Success)
}
