//! The edits that change what kind of rule a target has, or add a line to its recipe.

use super::advisor::{Advisor, Candidate, Task};
use super::texts::recipe_line;
use super::wishes::Wish;
use crate::advice::{Edit, Effect, Objection, Plan, Proposal};
use crate::audit::build::Spot;
use crate::audit::record::{FileId, Traits, Use};
use crate::written::outline::Rule;

/// An edit, its effects, and the line that stands for it.
type Draft = (Edit, Vec<Effect>, String);

pub fn propose(wishes: &[(Task, Wish)], advisor: &mut Advisor) {
    let mut candidates = Vec::new();
    for (task, wish) in wishes {
        let target = match *wish {
            Wish::Needs(_) => continue,
            Wish::Group(it) | Wish::Phony(it) | Wish::Touch(it) => it,
            Wish::Folder(_, _, it) => it,
        };
        match draft(wish, target, advisor) {
            Ok((edit, effects, line)) => {
                let proposal = Proposal {
                    edits: vec![edit],
                    effects,
                    make: Some(target.make),
                    ..Proposal::default()
                };
                candidates.push(Candidate { proposal, grants: vec![(*task, line)] });
            }
            Err(objection) => advisor.decline(*task, objection),
        }
    }
    advisor.submit(candidates);
}

fn draft(wish: &Wish, target: Spot, advisor: &mut Advisor) -> Result<Draft, Objection> {
    let (plan, node) = (advisor.plan(target.make)?, &advisor.build[target]);
    let rule = advisor
        .texts
        .rule(target.make, plan.steps.get(&node.name).and_then(|it| it.recipe.as_ref()));
    let written = rule
        .filter(|it| !it.recipe.is_empty())
        .ok_or(Objection::Choice("the recipe is not written out in a rule"));
    let command =
        |start: &str| vec![Effect::Command { target: node.name.clone(), start: start.into() }];
    match *wish {
        Wish::Group(_) => group(written?, target, &plan, advisor),
        // Make looks for no pattern rule for a phony target, so a target of a pattern rule must not become phony.
        Wish::Phony(_) if !node.is(Traits::BY_PATTERN) => {
            let name = plan.spell(&node.name)?.text;
            let line = format!(".PHONY: {name}");
            let edit = match advisor.texts.own_rule(target.make, node.place.as_ref()) {
                Some(rule) => Edit::phony(rule, &name),
                None => advisor.texts.add_with(target.make, &[], &line)?,
            };
            Ok((edit, vec![Effect::Phony(node.name.clone())], line))
        }
        Wish::Folder(folder, ..) if written.clone()?.has_recipe_below() => {
            let (rule, text) =
                (written?, format!("@mkdir -p {}", folder_word(folder, target, &plan, advisor)?));
            Ok((
                Edit::insert(rule.recipe[0], &recipe_line(rule, &text)),
                command("mkdir -p"),
                format!("\t{text}"),
            ))
        }
        Wish::Touch(_) => {
            let (rule, text) = (written?, "@touch -c $@");
            is_one_word(&node.name)?;
            let edit =
                Edit::insert_after(rule.recipe[rule.recipe.len() - 1], &recipe_line(rule, text));
            Ok((edit, command("touch -c"), format!("\t{text}")))
        }
        _ => Err(Objection::Ineffective),
    }
}

fn group(rule: &Rule, target: Spot, plan: &Plan, advisor: &Advisor) -> Result<Draft, Objection> {
    let build = advisor.build;
    let nodes = &build.makes[target.make].nodes;
    let members: Vec<_> = nodes
        .iter()
        .filter(|it| it.place == build[target].place && it.is(Traits::HAS_RECIPE))
        .collect();
    let mut jobs = members.iter().filter_map(|it| it.job.as_ref());
    if !jobs.any(|job| members.iter().all(|it| job.use_of(it.file).contains(Use::WROTE))) {
        return Err(Objection::Choice(
            "one run of the recipe makes only some of the rule's targets",
        ));
    }
    let names = members.iter().map(|it| plan.spell(&it.name).map(|it| it.text));
    let line = names.collect::<Result<Vec<_>, _>>()?.join(" ") + " &:";
    let effects = members.iter().map(|it| Effect::Grouped(it.name.clone())).collect();
    Ok((Edit::group(rule).ok_or(Objection::Ineffective)?, effects, line))
}

fn folder_word(
    folder: FileId,
    target: Spot,
    plan: &Plan,
    advisor: &Advisor,
) -> Result<String, Objection> {
    let name = advisor.build.name_in(target.make, folder);
    is_one_word(&name)?;
    match advisor.build[target].name.rsplit_once('/') {
        Some((own, _)) if own == name => Ok("$(@D)".into()),
        _ => Ok(plan.spellings.of_file(&[&name])?.text),
    }
}

/// Fails unless the shell reads the name literally without quotes.
fn is_one_word(name: &str) -> Result<(), Objection> {
    let is_plain = name.chars().all(|it| it.is_alphanumeric() || "-_./+,@".contains(it));
    (is_plain && !name.starts_with('-'))
        .then_some(())
        .ok_or_else(|| Objection::Unspellable(name.into()))
}
