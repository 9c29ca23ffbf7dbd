//! `--explain`: finding the make whose recipe the question is about, and asking it.

use std::cell::RefCell;
use std::slice;

use super::goals::default_goal;
use super::run::Run;
use crate::db::{Target, TargetFlags, TargetId};
use crate::error::{Problem, Result, Status, Stop};
use crate::graph::automatics;
use crate::report::near::{did_you_mean, near_matches};
use crate::report::safe::printable;
use crate::report::{Answer, Explanation, History, NewerLists, SubMakeQuestion};
use crate::syntax::recipe::split_prefixes;
use crate::text::{VarName, trim};

impl Run {
    pub(super) fn explain(&mut self, history: &RefCell<History>) -> Result<Status> {
        let newer = &self.listen(NewerLists::default());
        if self.eval.options.extensions.journal.is_some() {
            return self.answer_make_above(history, newer);
        }
        let explanation = match self.eval.goals.clone().split_last() {
            None => Explanation::new(&mut self.eval, history)?,
            Some((&target, starts)) => {
                // A target inherits from whatever asks for it first.
                let default =
                    starts.is_empty().then(|| default_goal(&mut self.eval).ok()).flatten();
                self.make(&[default.as_slice(), starts, &[target]].concat())?;
                self.refuse_unknown(starts)?;
                if let Some(answer) = self.ask_sub_makes(target, starts)? {
                    self.eval.console.answer(answer.as_bytes());
                    return Ok(Status::Success);
                }
                self.refuse_unknown(&[target])?;
                self.explain_for(target, history, newer)?
            }
        };
        if explanation.is_blank() {
            return Err(self.unknown_variable(history.borrow().name));
        }
        self.print(Answer::Explain(Box::new(explanation)))
    }

    fn explain_for(
        &mut self,
        target: TargetId,
        history: &RefCell<History>,
        newer: &RefCell<NewerLists>,
    ) -> Result<Explanation> {
        let target = self.eval.db.targets.current(target);
        let automatics =
            automatics::settle(target, None, newer.borrow().of(target), &mut self.eval);
        Explanation::for_target(&mut self.eval, history, target, &automatics)
    }

    /// If the target's real recipe is not in this make, a forced dry run looks for it below.
    fn ask_sub_makes(&mut self, id: TargetId, starts: &[TargetId]) -> Result<Option<String>> {
        let targets = &self.eval.db.targets;
        let target = &targets[targets.current(id)];
        let is_elsewhere = is_placeholder(target) || (target.has_no_rule() && !starts.is_empty());
        if !is_elsewhere {
            return Ok(None);
        }
        let (name, journal) = (target.name, self.share_journal()?);
        let complaint = |error| Problem::io(journal.name(), error);
        let directory = self.eval.console.directory.clone().unwrap_or_default();
        let question =
            SubMakeQuestion::ask(journal.clone(), name, &directory).map_err(complaint)?;
        self.reopen_targets();
        self.tables.states.always_make = true;
        let status =
            self.rehearse(if starts.is_empty() { slice::from_ref(&id) } else { starts })?;
        match question.answer().map_err(complaint)? {
            None if status != Status::Success => Err(Box::new(Stop::Exit(status))),
            answer => Ok(answer),
        }
    }

    fn answer_make_above(
        &mut self,
        history: &RefCell<History>,
        newer: &RefCell<NewerLists>,
    ) -> Result<Status> {
        let journal = self.share_journal()?;
        let complaint = |error| Problem::io(journal.name(), error);
        let question = self.listen(SubMakeQuestion::join(journal.clone()).map_err(complaint)?);
        let goals = self.requested_goals()?;
        let status = self.rehearse(&goals)?;
        let Some(target) = question.borrow().target() else { return Ok(status) };
        let explanation = self.explain_for(target, history, newer)?.in_sub_make();
        if !explanation.is_blank() {
            let text = self.render(&Answer::Explain(Box::new(explanation)));
            question.borrow().reply(&text).map_err(complaint)?;
        }
        Ok(status)
    }

    fn unknown_variable(&mut self, name: VarName) -> Box<Stop> {
        let db = &self.eval.db;
        let for_patterns = db.pattern_variables.sorted().into_iter().map(|it| it.name);
        let known = db.variables.names().chain(for_patterns).map(|it| db.spelling(it));
        let name = db.spelling(name);
        let mut recipes = db.targets.ids().filter_map(|id| db.targets[id].recipe.as_ref());
        let advice = "a sub-make may have it: ask that with -C or -f, or name a file that it makes";
        let advice = recipes.any(|it| it.has_recursive_line(false)).then(|| advice.to_owned());
        let suggestion = did_you_mean(&near_matches(name, known));
        let problem = Problem::UnknownVariable(printable(name).as_bytes().into());
        self.refuse(problem, suggestion.into_iter().chain(advice))
    }
}

/// Whether its recipe is empty or `@:`, as for a file that a prerequisite's sub-make brings about.
fn is_placeholder(target: &Target) -> bool {
    let does_nothing = |text| matches!(trim(split_prefixes(text).1), b"" | b":");
    !target.is(TargetFlags::PHONY)
        && target.has_prerequisites()
        && target.recipe.as_ref().is_some_and(|recipe| does_nothing(&recipe.text))
}
