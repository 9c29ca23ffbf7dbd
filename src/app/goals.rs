//! Making what the user asked for.

use super::Run;
use crate::db::TargetId;
use crate::error::{Problem, Result, Status};
use crate::eval::{Evaluator, NameRules, Pretending};
use crate::events::{Event, Phase};
use crate::exec::Purpose;
use crate::text::{NameList, VarName};

impl Run {
    pub(super) fn make_goals(&mut self) -> Result<Status> {
        self.eval().publish_makeflags(Pretending::PassedOn);
        self.publish_rmakeflags(Pretending::PassedOn);
        self.builder.graph.always_make = self.eval().options.forces_goals();
        if self.restarts > 0 {
            self.assume_new_files()?;
        }
        if let Some(status) = self.answer_query() {
            return status;
        }
        let goals = self.requested_goals()?;
        self.make(&goals)
    }

    /// The default goal is only guessed at here, since expanding it could have effects.
    pub(super) fn look_ahead(&mut self) {
        let Evaluator { db, goals, .. } = self.eval();
        let default =
            db.variables.global(VarName::DEFAULT_GOAL).and_then(|it| db.targets.find(it.value()));
        let goals = if goals.is_empty() { Vec::from_iter(default) } else { goals.clone() };
        self.builder.graph.look_ahead(&goals);
    }

    pub(super) fn requested_goals(&mut self) -> Result<Vec<TargetId>> {
        let eval = self.eval();
        Ok(if eval.goals.is_empty() { vec![default_goal(eval)?] } else { eval.goals.clone() })
    }

    pub(super) fn make(&mut self, targets: &[TargetId]) -> Result<Status> {
        self.eval().announce(Event::Phase(Phase::MakingGoals));
        let goals =
            targets.iter().map(|&target| self.builder.goal(target, Purpose::Requested)).collect();
        let outcome = self.builder.make(goals)?;
        if self.builder.graph.saw_clock_skew() {
            self.eval()
                .console
                .warn("warning:  Clock skew detected.  Your build may be incomplete.");
        }
        Ok(outcome.into())
    }
}

pub(super) fn default_goal(eval: &mut Evaluator) -> Result<TargetId> {
    let text = eval.value_of(VarName::DEFAULT_GOAL)?;
    if let Some(goal) = eval.db.targets.find(&text) {
        return Ok(goal);
    }
    let mut names = NameList::default();
    eval.file_names(&text, NameRules::empty(), &mut names)?;
    if names.len() > 1 {
        return Err(Problem::SeveralDefaultGoals.into());
    }
    let list = eval.db.variables.global(VarName::MAKEFILE_LIST);
    match names.iter().next() {
        Some(name) => Ok(eval.db.targets.enter(name)),
        None if list.is_some_and(|list| !list.value().is_empty()) => Err(Problem::NoTargets.into()),
        None => Err(Problem::NoMakefile.into()),
    }
}
