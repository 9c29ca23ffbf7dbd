//! `--explain`: finding the make whose recipe the question is about, and asking it.

use std::cell::RefCell;

use super::document::Answer;
use super::goals::default_goal;
use super::run::Run;
use crate::db::{Modes, Target, TargetFlags, TargetId};
use crate::error::{Problem, Result, Status, Stop};
use crate::options::{Switches, Topic};
use crate::query::{Explanation, History, SubMakeQuestion, Survey, recipe_uses};
use crate::report::near::{did_you_mean, near_matches};
use crate::report::safe::printable;
use crate::syntax::recipe::split_prefixes;
use crate::text::{VarName, trim};

impl Run {
    pub(super) fn explain(&mut self, history: &RefCell<History>) -> Result<Status> {
        let survey = &self.listen(Survey::default());
        if self.eval.options.extensions.has_journal(Topic::Query) {
            return self.answer_make_above(history, survey);
        }
        let explanation = match self.eval.goals.clone().split_last() {
            None => Explanation::new(&mut self.eval, history)?,
            Some((&target, starts)) => {
                // A target inherits from whatever asks for it first.
                let default =
                    starts.is_empty().then(|| default_goal(&mut self.eval).ok()).flatten();
                self.make(&[default.as_slice(), starts].concat())?;
                self.make(&[target])?;
                self.refuse_unknown(starts)?;
                let target = self.eval.db.targets.current(target);
                let name = history.borrow().name;
                let ways = match self.only_hands_on(target, name) {
                    true => vec![target],
                    false => self.ways_to_sub_makes(target, starts, default, &survey.borrow()),
                };
                if let Some(answer) = self.ask_sub_makes(target, &ways, starts)? {
                    self.eval.console.answer(answer.as_bytes());
                    return Ok(Status::Success);
                }
                self.refuse_unknown(&[target])?;
                Explanation::for_target(&mut self.eval, history, target, survey)?
            }
        };
        if explanation.is_blank() {
            return Err(self.unknown_variable(history.borrow().name));
        }
        self.print(Answer::Explain(Box::new(explanation)))
    }

    /// Whether the recipe of a file leaves it to a sub-make, and has no use for the variable itself.
    fn only_hands_on(&mut self, id: TargetId, name: VarName) -> bool {
        !self.eval.db.targets[id].is(TargetFlags::PHONY)
            && self.runs_make(id)
            && !recipe_uses(&mut self.eval, id, name)
    }

    /// The goals whose sub-makes may hold the real recipe of a target.
    fn ways_to_sub_makes(
        &self,
        id: TargetId,
        starts: &[TargetId],
        default: Option<TargetId>,
        survey: &Survey,
    ) -> Vec<TargetId> {
        let target = &self.eval.db.targets[id];
        let is_elsewhere = is_placeholder(target) || target.has_no_rule();
        let is_needed =
            self.eval.lineage.parent(id).is_some() || starts.contains(&id) || default == Some(id);
        let is_by_pattern = target.stem.is_some();
        match starts {
            [_, ..] if is_elsewhere => starts.to_vec(),
            [] if is_placeholder(target) => vec![id],
            _ if is_needed && !is_elsewhere => self.rival_sub_makes(id, survey),
            [] if !is_elsewhere && !is_by_pattern => Vec::new(),
            _ => survey.sub_makes_before(id, &self.eval.db),
        }
    }

    /// A pattern rule may match a file that an earlier sub-make has made by then.
    fn rival_sub_makes(&self, id: TargetId, survey: &Survey) -> Vec<TargetId> {
        let (db, target) = (&self.eval.db, &self.eval.db.targets[id]);
        let may_be_made = target.stem.is_some() && target.name.contains(&b'/');
        if may_be_made { survey.sub_makes_before(id, db) } else { Vec::new() }
    }

    /// A forced dry run of `ways` looks for the target below. If those were only a guess, its
    /// failure does not keep this make from answering.
    fn ask_sub_makes(
        &mut self,
        id: TargetId,
        ways: &[TargetId],
        starts: &[TargetId],
    ) -> Result<Option<String>> {
        if ways.is_empty() {
            return Ok(None);
        }
        let (name, journal) = (self.eval.db.targets[id].name, self.share(Topic::Query)?);
        let complaint = |error| Problem::io(journal.name(), error);
        let directory = self.eval.console.directory.clone().unwrap_or_default();
        let question =
            SubMakeQuestion::ask(journal.clone(), name, &directory).map_err(complaint)?;
        let status = self.rehearse_again(ways)?;
        let target = &self.eval.db.targets[id];
        let had_to_succeed = is_placeholder(target) || target.has_no_rule() && !starts.is_empty();
        match question.answer().map_err(complaint)? {
            None if status != Status::Success && had_to_succeed => {
                Err(Box::new(Stop::Exit(status)))
            }
            answer => Ok(answer),
        }
    }

    fn rehearse_again(&mut self, goals: &[TargetId]) -> Result<Status> {
        self.reopen_targets();
        self.tables.states.always_make = true;
        self.rehearse(goals)
    }

    /// Walks the goals as the first make does: nothing is forced, and no recipe is expanded.
    fn walk_unforced(&mut self, goals: &[TargetId]) -> Result<Status> {
        let journal = self.eval.options.extensions.journals[Topic::Query as usize].take();
        self.tables.states.always_make = self.eval.options.has(Switches::ALWAYS_MAKE);
        let status = self.make(goals);
        self.eval.options.extensions.journals[Topic::Query as usize] = journal;
        status
    }

    fn answer_make_above(
        &mut self,
        history: &RefCell<History>,
        survey: &RefCell<Survey>,
    ) -> Result<Status> {
        let journal = self.share(Topic::Query)?;
        let complaint = |error| Problem::io(journal.name(), error);
        let question = SubMakeQuestion::join(journal.clone()).map_err(complaint)?;
        let is_answered = || question.answer().map(|it| it.is_some()).map_err(complaint);
        if is_answered()? {
            return Ok(Status::Success);
        }
        let goals = self.requested_goals()?;
        self.walk_unforced(&goals)?;
        let target = self.target_with_recipe(&question, &survey.borrow());
        let own = target.filter(|&id| !self.runs_make(id));
        let ways = own.map_or(goals, |id| self.rival_sub_makes(id, &survey.borrow()));
        let status = if ways.is_empty() { Status::Success } else { self.rehearse_again(&ways)? };
        let (Some(target), false) = (target, is_answered()?) else { return Ok(status) };
        let explanation =
            Explanation::for_target(&mut self.eval, history, target, survey)?.in_sub_make();
        if !explanation.is_blank() {
            let text = self.render(&Answer::Explain(Box::new(explanation)));
            question.reply(&text).map_err(complaint)?;
        }
        Ok(status)
    }

    /// The file that is asked about, if this make needs it and has a recipe for it.
    fn target_with_recipe(&self, question: &SubMakeQuestion, survey: &Survey) -> Option<TargetId> {
        let (db, directory) = (&self.eval.db, self.eval.console.directory.as_deref()?);
        let mut files = survey.judged().flat_map(|id| {
            std::iter::once(id)
                .chain(db.targets[id].peers().iter().copied())
                .map(move |it| (id, it))
        });
        let has_commands = |target: &Target| target.recipe.is_some() && !is_placeholder(target);
        let (_, file) = files.find(|&(maker, file)| {
            has_commands(&db.targets[maker]) && question.is_about(db.targets[file].name, directory)
        })?;
        Some(db.targets.first_rule(file))
    }

    fn runs_make(&self, id: TargetId) -> bool {
        let db = &self.eval.db;
        let mut recipes = db.targets.rules_of(id).filter_map(|it| db.targets[it].recipe.as_ref());
        recipes.any(|it| it.has_recursive_line(db.is(Modes::ONE_SHELL)))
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
        self.refuse(&problem, &Vec::from_iter(suggestion.into_iter().chain(advice)))
    }
}

/// Whether its recipe is empty or `@:`, as for a file that a prerequisite's sub-make brings about.
fn is_placeholder(target: &Target) -> bool {
    let does_nothing = |text| matches!(trim(split_prefixes(text).1), b"" | b":");
    !target.is(TargetFlags::PHONY)
        && target.has_prerequisites()
        && target.recipe.as_ref().is_some_and(|recipe| does_nothing(&recipe.text))
}
