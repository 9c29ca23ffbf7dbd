//! `--explain`: finding the make whose recipe the question is about, and asking it.

use std::cell::RefCell;

use super::engine::{Engine, refuse};
use super::goals::default_goal;
use super::query::{print, refuse_unknown, rehearse, render, reopen_targets};
use crate::db::{Modes, Target, TargetFlags, TargetId};
use crate::error::{Problem, Result, Status, Stop};
use crate::eval::Evaluator;
use crate::options::{Switches, Topic};
use crate::query::{Explanation, History, SubMakeQuestion, Survey, recipe_uses};
use crate::report::{did_you_mean, near_matches, printable};
use crate::syntax::recipe::split_prefixes;
use crate::text::{VarName, trim};

pub(super) fn explain(engine: &mut Engine, history: &RefCell<History>) -> Result<Status> {
    let survey = &engine.listen(Survey::default());
    if engine.eval.options.extensions.has_journal(Topic::Query) {
        return answer_make_above(engine, history, survey);
    }
    let explanation = match engine.eval.goals.clone().split_last() {
        None => Explanation::new(&mut engine.eval, history)?,
        Some((&target, starts)) => {
            // A target inherits from whatever asks for it first.
            let default = starts.is_empty().then(|| default_goal(&mut engine.eval).ok()).flatten();
            engine.make(&[default.as_slice(), starts].concat())?;
            engine.make(&[target])?;
            refuse_unknown(&mut engine.eval, starts)?;
            let target = engine.eval.db.targets.current(target);
            let name = history.borrow().name;
            let ways = match only_hands_on(&mut engine.eval, target, name) {
                true => vec![target],
                false => ways_to_sub_makes(&engine.eval, target, starts, default, &survey.borrow()),
            };
            if let Some(answer) = ask_sub_makes(engine, target, &ways, starts)? {
                engine.eval.console.answer(answer.as_bytes());
                return Ok(Status::Success);
            }
            refuse_unknown(&mut engine.eval, &[target])?;
            Explanation::for_target(&mut engine.eval, history, target, survey)?
        }
    };
    if explanation.is_blank() {
        return Err(unknown_variable(&mut engine.eval, history.borrow().name));
    }
    print(&mut engine.eval, "explain", explanation);
    Ok(Status::Success)
}

/// Whether the recipe of a file leaves it to a sub-make, and has no use for the variable itself.
fn only_hands_on(eval: &mut Evaluator, id: TargetId, name: VarName) -> bool {
    !eval.db.targets[id].is(TargetFlags::PHONY)
        && runs_make(eval, id)
        && !recipe_uses(eval, id, name)
}

/// The goals whose sub-makes may hold the real recipe of a target.
fn ways_to_sub_makes(
    eval: &Evaluator,
    id: TargetId,
    starts: &[TargetId],
    default: Option<TargetId>,
    survey: &Survey,
) -> Vec<TargetId> {
    let target = &eval.db.targets[id];
    let is_elsewhere = is_placeholder(target) || target.has_no_rule();
    let is_needed =
        eval.lineage.parent(id).is_some() || starts.contains(&id) || default == Some(id);
    let is_by_pattern = target.stem.is_some();
    match starts {
        [_, ..] if is_elsewhere => starts.to_vec(),
        [] if is_placeholder(target) => vec![id],
        _ if is_needed && !is_elsewhere => rival_sub_makes(eval, id, survey),
        [] if !is_elsewhere && !is_by_pattern => Vec::new(),
        _ => survey.sub_makes_before(id, &eval.db),
    }
}

/// A pattern rule may match a file that an earlier sub-make has made by then.
fn rival_sub_makes(eval: &Evaluator, id: TargetId, survey: &Survey) -> Vec<TargetId> {
    let (db, target) = (&eval.db, &eval.db.targets[id]);
    let may_be_made = target.stem.is_some() && target.name.contains(&b'/');
    if may_be_made { survey.sub_makes_before(id, db) } else { Vec::new() }
}

/// A forced dry run of `ways` looks for the target below. If those were only a guess, its
/// failure does not keep this make from answering.
fn ask_sub_makes(
    engine: &mut Engine,
    id: TargetId,
    ways: &[TargetId],
    starts: &[TargetId],
) -> Result<Option<String>> {
    if ways.is_empty() {
        return Ok(None);
    }
    let (name, journal) = (engine.eval.db.targets[id].name, engine.share(Topic::Query)?);
    let question = SubMakeQuestion::ask(journal, name, &engine.directory())?;
    let status = rehearse_again(engine, ways)?;
    let target = &engine.eval.db.targets[id];
    let had_to_succeed = is_placeholder(target) || target.has_no_rule() && !starts.is_empty();
    match question.answer()? {
        None if status != Status::Success && had_to_succeed => Err(Box::new(Stop::Exit(status))),
        answer => Ok(answer),
    }
}

fn rehearse_again(engine: &mut Engine, goals: &[TargetId]) -> Result<Status> {
    reopen_targets(engine);
    engine.tables.states.always_make = true;
    rehearse(engine, goals)
}

/// Walks the goals as the first make does: nothing is forced, and no recipe is expanded.
fn walk_unforced(engine: &mut Engine, goals: &[TargetId]) -> Result<Status> {
    let journal = engine.eval.options.extensions.journals[Topic::Query as usize].take();
    engine.tables.states.always_make = engine.eval.options.has(Switches::ALWAYS_MAKE);
    let status = engine.make(goals);
    engine.eval.options.extensions.journals[Topic::Query as usize] = journal;
    status
}

fn answer_make_above(
    engine: &mut Engine,
    history: &RefCell<History>,
    survey: &RefCell<Survey>,
) -> Result<Status> {
    let question = SubMakeQuestion::join(engine.share(Topic::Query)?)?;
    if question.answer()?.is_some() {
        return Ok(Status::Success);
    }
    let goals = engine.requested_goals()?;
    walk_unforced(engine, &goals)?;
    let target = target_with_recipe(&engine.eval, &question, &survey.borrow());
    let own = target.filter(|&id| !runs_make(&engine.eval, id));
    let ways = own.map_or(goals, |id| rival_sub_makes(&engine.eval, id, &survey.borrow()));
    let status = if ways.is_empty() { Status::Success } else { rehearse_again(engine, &ways)? };
    let (Some(target), None) = (target, question.answer()?) else { return Ok(status) };
    let explanation =
        Explanation::for_target(&mut engine.eval, history, target, survey)?.in_sub_make();
    if !explanation.is_blank() {
        question.reply(&render(&engine.eval, "explain", explanation))?;
    }
    Ok(status)
}

/// The file that is asked about, if this make needs it and has a recipe for it.
fn target_with_recipe(
    eval: &Evaluator,
    question: &SubMakeQuestion,
    survey: &Survey,
) -> Option<TargetId> {
    let (db, directory) = (&eval.db, eval.console.directory.as_deref()?);
    let with_peers =
        |id: TargetId| std::iter::once(id).chain(db.targets[id].peers().iter().copied());
    let has_commands = |target: &Target| target.recipe.is_some() && !is_placeholder(target);
    let mut files =
        survey.judged().filter(|&id| has_commands(&db.targets[id])).flat_map(with_peers);
    let file = files.find(|&id| question.is_about(db.targets[id].name, directory))?;
    Some(db.targets.first_rule(file))
}

fn runs_make(eval: &Evaluator, id: TargetId) -> bool {
    let db = &eval.db;
    let mut recipes = db.targets.rules_of(id).filter_map(|it| db.targets[it].recipe.as_ref());
    recipes.any(|it| it.has_recursive_line(db.is(Modes::ONE_SHELL)))
}

fn unknown_variable(eval: &mut Evaluator, name: VarName) -> Box<Stop> {
    let db = &eval.db;
    let for_patterns = db.pattern_variables.sorted().into_iter().map(|it| it.name);
    let known = db.variables.names().chain(for_patterns).map(|it| db.spelling(it));
    let name = db.spelling(name);
    let mut recipes = db.targets.ids().filter_map(|id| db.targets[id].recipe.as_ref());
    let advice = "a sub-make may have it: ask that with -C or -f, or name a file that it makes";
    let advice = recipes.any(|it| it.has_recursive_line(false)).then(|| advice.to_owned());
    let suggestion = did_you_mean(&near_matches(name, known));
    let problem = Problem::UnknownVariable(printable(name).as_bytes().into());
    refuse(eval, &problem, &Vec::from_iter(suggestion.into_iter().chain(advice)))
}

/// Whether its recipe is empty or `@:`, as for a file that a prerequisite's sub-make brings about.
fn is_placeholder(target: &Target) -> bool {
    let does_nothing = |text| matches!(trim(split_prefixes(text).1), b"" | b":");
    !target.is(TargetFlags::PHONY)
        && target.has_prerequisites()
        && target.recipe.as_ref().is_some_and(|recipe| does_nothing(recipe.text))
}
