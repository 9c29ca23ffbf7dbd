//! Whether edits change a plan in just the ways that they are meant to.

use std::collections::BTreeSet;

use super::plan::{Plan, Step};
use crate::advice::objection::Objection;
use crate::advice::proposal::Effect;
use crate::db::Edge;
use crate::text::{HashSet, depth_first};
use crate::tools::compilers::HEADER_LISTING;

/// What is wrong, and the target at which that shows.
pub type Fault<'a> = (Option<&'a str>, Objection);

/// The faults of the plan `after`. The `allowed` effects may appear in it, and the `due` effects must.
pub fn compare<'a>(
    before: &'a Plan,
    after: &'a Plan,
    allowed: &[&'a Effect],
    due: &[&'a Effect],
) -> Vec<Fault<'a>> {
    if before.default_goal != after.default_goal {
        return vec![(None, Objection::DefaultGoal)];
    }
    let (leeway, nothing) = (Leeway::of(allowed, &before.make), Step::default());
    let gone = before.steps.keys().filter(|name| !after.steps.contains_key(*name));
    let changed = after.steps.keys().chain(gone).filter_map(|name| {
        let [old, new] = [before, after].map(|plan| plan.steps.get(name));
        let objection = leeway.judge(name, old, new.unwrap_or(&nothing), after)?;
        Some((Some(name.as_str()), objection))
    });
    let lacking = due.iter().filter(|effect| !shows(effect, after));
    let usual = commands_of_default_goal(before);
    let unasked = commands_of_default_goal(after)
        .into_iter()
        .filter(|it| !usual.contains(it) && !leeway.phony.contains(it) && !leeway.may_run_more);
    let unasked = unasked.map(|name| (Some(name), Objection::NewRecipe(name.into())));
    changed
        .chain(unasked)
        .chain(lacking.map(|effect| (effect.target(), Objection::Ineffective)))
        .collect()
}

/// The phony targets whose recipes `make` runs without goals, apart from those that run make. Whatever the goals of
/// this run were, an edit must not cause the default goal to run `release` or `format`.
fn commands_of_default_goal(plan: &Plan) -> BTreeSet<&str> {
    let mut seen = HashSet::default();
    let below = |name| {
        let step = plan.steps.get(name).filter(|_| seen.insert(name))?;
        Some(step.needs.iter().map(|it| it.0.as_str()))
    };
    let is_command = |step: &Step| {
        let runs_make =
            |command: &String| command.contains(&plan.make) || command.contains("make ");
        step.is_phony() && !step.commands.is_empty() && !step.commands.iter().any(runs_make)
    };
    let reached = depth_first([plan.default_goal.as_str()], below).into_iter();
    reached.filter(|&name| plan.steps.get(name).is_some_and(is_command)).collect()
}

fn shows(effect: &Effect, plan: &Plan) -> bool {
    let Some(target) = effect.target() else { return true };
    plan.steps.get(target).is_some_and(|step| match effect {
        Effect::Needs { prerequisite, edge, .. } if edge.contains(Edge::ORDER_ONLY) => {
            step.needs.iter().any(|it| it.0 == *prerequisite)
        }
        Effect::Needs { prerequisite, .. } => step.depends_on(prerequisite),
        Effect::Phony(_) => step.is_phony(),
        Effect::Grouped(_) => !step.peers.is_empty(),
        Effect::Command { start, .. } => step.commands.iter().any(|it| it.starts_with(start)),
        Effect::WritesDependencies(_) => step.commands.iter().any(|it| it.contains(HEADER_LISTING)),
        Effect::NamesMake | Effect::RunsMore => true,
    })
}

/// The ways in which the plan may differ after the edits.
#[derive(Default)]
struct Leeway<'a> {
    prerequisites: HashSet<&'a str>,
    phony: HashSet<&'a str>,
    command_starts: HashSet<&'a str>,
    compilations: HashSet<&'a str>,
    /// The value of `$(MAKE)`, if it may take the place of `make`.
    make: Option<&'a str>,
    may_run_more: bool,
}

impl<'a> Leeway<'a> {
    fn of(effects: &[&'a Effect], make: &'a str) -> Self {
        let mut leeway = Self::default();
        for effect in effects {
            match effect {
                Effect::Needs { prerequisite, .. } => _ = leeway.prerequisites.insert(prerequisite),
                Effect::Phony(name) => _ = leeway.phony.insert(name),
                Effect::Command { start, .. } => _ = leeway.command_starts.insert(start),
                Effect::WritesDependencies(name) => _ = leeway.compilations.insert(name),
                Effect::NamesMake => leeway.make = Some(make),
                Effect::RunsMore => leeway.may_run_more = true,
                Effect::Grouped(_) => {}
            }
        }
        leeway
    }

    /// `old` is `None` for a target that the walk did not come to before.
    fn judge(&self, name: &str, old: Option<&Step>, new: &Step, after: &Plan) -> Option<Objection> {
        let loops =
            |step: &Step| step.needs.iter().filter(|it| it.1.contains(Edge::DROPPED)).count();
        if loops(new) > old.map_or(0, loops) {
            return Some(Objection::Loop(name.into()));
        }
        let Some(old) = old else {
            let runs_more = !new.commands.is_empty() && !self.may_run_more;
            return runs_more.then(|| Objection::NewRecipe(name.into()));
        };
        let [had, has] = [old, new].map(|step| {
            let names =
                step.needs.iter().map(|it| (it.0.as_str(), it.1.contains(Edge::ORDER_ONLY)));
            names.collect::<HashSet<_>>()
        });
        let is_lost = |&(name, is_order_only): &(&str, bool)| {
            !has.contains(&(name, false)) && !has.contains(&(name, is_order_only))
        };
        let gained = || has.difference(&had).map(|it| it.0);
        let is_unmakeable =
            |name: &&str| after.steps.get(*name).is_some_and(|it| !it.exists && !it.has_rule);
        // Of a group, whichever target comes first runs the recipe.
        let is_for_goals = old.turn.is_some() || !old.peers.is_empty() || self.may_run_more;
        Some(match () {
            _ if !self.has_same_commands(name, old, new) => Objection::Commands(name.into()),
            _ if old.environment.zip(new.environment).is_some_and(|(old, new)| old != new) => {
                Objection::Commands(name.into())
            }
            _ if new.turn.is_some() && !is_for_goals => Objection::NewRecipe(name.into()),
            _ if had.iter().any(is_lost)
                || gained().any(|it| !self.prerequisites.contains(it))
                || old.sort != new.sort && !(new.is_phony() && self.phony.contains(name)) =>
            {
                Objection::Graph(name.into())
            }
            _ => Objection::NoRule(gained().find(is_unmakeable)?.into()),
        })
    }

    fn has_same_commands(&self, name: &str, old: &Step, new: &Step) -> bool {
        let essence = |command: &String| {
            let command = self.make.map_or(command.clone(), |make| command.replace(make, "make"));
            match self.compilations.contains(name) {
                true => command.replace(&format!(" {HEADER_LISTING}"), ""),
                false => command,
            }
        };
        let may_be_added = |it: &str| self.command_starts.iter().any(|start| it.starts_with(start));
        let mut expected = old.commands.iter().map(essence).peekable();
        let mut commands = new.commands.iter().map(essence);
        commands.all(|it| expected.next_if_eq(&it).is_some() || may_be_added(&it))
            && expected.next().is_none()
    }
}
