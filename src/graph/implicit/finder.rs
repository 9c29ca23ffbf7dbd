//! Giving a target of the walk its pattern rule, and what is kept from one search to the next.

use std::cell::OnceCell;

use super::apply::apply;
use super::candidates::RuleIndex;
use super::search::{Memory, Search};
use super::surroundings::Surroundings;
use crate::db::{TargetFlags, TargetId};
use crate::error::Result;
use crate::eval::Evaluator;
use crate::events::{Details, Event, Step};
use crate::fs::Epoch;
use crate::graph::automatics::Newer;
use crate::states::{Marks, States};
use crate::text::HashSet;

#[derive(Default)]
pub struct RuleFinder {
    pub(super) index: OnceCell<RuleIndex>,
    pub(super) memory: Memory,
    /// The epoch of the disk in which the contents of `memory` were true.
    epoch: Epoch,
}

impl RuleFinder {
    /// Gives a target without a recipe the recipe of a pattern rule, or else that of `.DEFAULT`.
    pub fn give_recipe(
        &mut self,
        id: TargetId,
        depth: usize,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Result {
        if !eval.db.targets[id].is(TargetFlags::PHONY) && !states[id].is(Marks::SEARCHED) {
            if !self.is_ruled_out(id, eval) {
                let index = self.index.get_or_init(|| RuleIndex::new(eval.db.rules.in_force()));
                let around = Surroundings::Build(eval, Newer::unjudged(states.always_make));
                let findings =
                    Search::new(around, index, &mut self.memory).for_target(id, depth)?;
                apply(findings, id, &mut eval.db, states, &eval.options);
            }
            states[id].marks |= Marks::SEARCHED;
        }
        if let Some(recipe) = eval.db.default_recipe().filter(|_| eval.db.targets[id].has_no_rule())
        {
            eval.db.targets[id].recipe = Some(recipe.clone());
            let step = Step::UsingDefaultRecipe;
            eval.announce_with(states, Event::Walk { target: id, depth, step });
        }
        Ok(())
    }

    /// Whether the search is sure to fail, and no listener wants to hear its steps.
    fn is_ruled_out(&mut self, id: TargetId, eval: &mut Evaluator) -> bool {
        if std::mem::replace(&mut self.epoch, eval.disk.epoch()) != eval.disk.epoch() {
            self.memory.impossible = HashSet::default();
            self.memory.shortcut.forget_disk();
        }
        let name = eval.db.targets[id].name;
        !eval.wants(Details::SEARCH)
            && self.memory.shortcut.rules_out(name, &eval.db, &mut eval.disk)
    }
}
