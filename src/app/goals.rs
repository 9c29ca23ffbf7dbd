//! Making what the user asked for.

use super::engine::Engine;
use crate::db::TargetId;
use crate::error::{Outcome, Problem, Result, Status, Stop};
use crate::eval::{Evaluator, NameUse};
use crate::events::{Event, Phase};
use crate::graph::LookAhead;
use crate::options::Switches;
use crate::text::{NameList, VarName, show};
use crate::walk::Purpose;

impl Engine {
    /// The default goal is only guessed at here, since expanding it could have effects.
    pub(super) fn look_ahead(&mut self) {
        let Evaluator { db, goals, .. } = &self.eval;
        let default =
            db.variables.global(VarName::DEFAULT_GOAL).and_then(|it| db.targets.find(it.value()));
        let goals = if goals.is_empty() { Vec::from_iter(default) } else { goals.clone() };
        self.tables.dates.ahead = LookAhead::start(&goals, &mut self.eval, &self.tables.states);
    }

    pub(super) fn requested_goals(&mut self) -> Result<Vec<TargetId>> {
        let eval = &mut self.eval;
        Ok(if eval.goals.is_empty() { vec![default_goal(eval)?] } else { eval.goals.clone() })
    }

    pub(super) fn make(&mut self, targets: &[TargetId]) -> Result<Status> {
        self.eval.announce(Event::Phase(Phase::MakingGoals));
        let goals: Vec<_> = targets.iter().map(|&target| (target, Purpose::Requested)).collect();
        let outcome = self.report_held_back().max(self.builder().make(&goals)?);
        // After a failure, the end of the run says that it waits for them.
        if outcome == Outcome::Success {
            self.builder().await_all()?;
        }
        if self.tables.dates.has_seen_future {
            self.eval.console.warn("warning:  Clock skew detected.  Your build may be incomplete.");
        }
        Ok(outcome.into())
    }

    /// Says if a run that writes nothing has had to leave a makefile as it is.
    fn report_held_back(&mut self) -> Outcome {
        let held_back = self.tables.tracker.as_mut().and_then(|it| it.held_back.take());
        let Some(id) = held_back else { return Outcome::Success };
        if self.eval.options.has(Switches::QUESTION) {
            return Outcome::OutOfDate;
        }
        let name = show(self.eval.db.targets[id].name);
        self.eval.console.warn(format_args!(
            "warning: a build would first remake '{name}' and read the makefiles again"
        ));
        Outcome::Success
    }
}

/// For the queries that are content with a makefile that has no rules.
pub(super) fn unless_no_targets<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(stop) if matches!(&*stop, Stop::Fatal(it) if matches!(it.problem, Problem::NoTargets)) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}

pub(super) fn default_goal(eval: &mut Evaluator) -> Result<TargetId> {
    let text = eval.value_of(VarName::DEFAULT_GOAL)?;
    if let Some(goal) = eval.db.targets.find(&text) {
        return Ok(goal);
    }
    let mut names = NameList::default();
    eval.file_names(&text, NameUse::Rule, &mut names)?;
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
