//! What a build would do on its way to a target, from the verdicts of a walk that runs nothing.

use crate::db::{Database, Modes, TargetId};
use crate::eval::{Automatics, Evaluator};
use crate::events::{Event, Listener, Scene};
use crate::graph::automatics::{self, Newer};
use crate::text::{HashMap, HashSet};
use crate::verdict::Verdict;

struct Judgement {
    /// For each prerequisite, whether it belongs in `$?`.
    newer: Vec<bool>,
    is_stale: bool,
}

/// The verdicts of a walk. Only the first verdict on a target counts, since a later walk forces every target.
#[derive(Default)]
pub struct Survey {
    order: Vec<TargetId>,
    judgements: HashMap<TargetId, Judgement>,
    /// The targets whose recipes have been expanded.
    expanded: HashSet<TargetId>,
}

impl Survey {
    /// The targets that were judged, in the order of the build.
    pub fn judged(&self) -> impl Iterator<Item = TargetId> {
        self.order.iter().copied()
    }

    fn before(&self, target: TargetId) -> impl Iterator<Item = TargetId> {
        self.judged().take_while(move |&id| id != target)
    }

    fn is_stale(&self, id: TargetId) -> bool {
        self.judgements.get(&id).is_some_and(|it| it.is_stale)
    }

    /// The rule whose recipe makes `target`: one of its `::` rules, or that of the member of its
    /// group that the build comes to first.
    pub fn maker_of(&self, target: TargetId, db: &Database) -> TargetId {
        let targets = &db.targets;
        let makes_it = |&id: &TargetId| {
            targets[id].recipe.is_some()
                && (targets.first_rule(id) == target || targets[id].peers().contains(&target))
        };
        let running = self.judged().filter(|&id| self.is_stale(id)).find(makes_it);
        running.or_else(|| targets.rules_of(target).find(makes_it)).unwrap_or(target)
    }

    /// The targets before `target` whose recipes run make.
    pub fn sub_makes_before(&self, target: TargetId, db: &Database) -> Vec<TargetId> {
        let runs_make = |&id: &TargetId| {
            let recipe = db.targets[id].recipe.as_ref();
            recipe.is_some_and(|it| it.has_recursive_line(db.is(Modes::ONE_SHELL)))
        };
        self.before(target).filter(runs_make).map(|id| db.targets.first_rule(id)).collect()
    }

    /// The recipes that a build would expand up to that of `target`, and that nothing has expanded.
    pub(super) fn pending_recipes(&self, target: TargetId) -> impl Iterator<Item = TargetId> {
        let earlier = self.before(target).filter(|&id| self.is_stale(id));
        earlier.chain([target]).filter(|id| !self.expanded.contains(id))
    }

    pub(super) fn automatics(&self, target: TargetId, eval: &mut Evaluator) -> Automatics {
        let newer = self.judgements.get(&target).map_or(Newer::None, |it| Newer::Judged(&it.newer));
        automatics::settle(target, None, newer, eval)
    }
}

impl Listener for Survey {
    fn hear(&mut self, event: Event, _: &mut Scene) {
        match event {
            Event::Verdict { target, facts, verdict, .. } => {
                self.judgements.entry(target).or_insert_with(|| {
                    self.order.push(target);
                    let is_stale = matches!(verdict, Verdict::Stale(_));
                    Judgement { newer: facts.newer(), is_stale }
                });
            }
            Event::Starting { target, .. } => drop(self.expanded.insert(target)),
            _ => {}
        }
    }
}
