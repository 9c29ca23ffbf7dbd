//! A chain of rules that has been found to work, and entering it into the database.

use smallvec::SmallVec;

use crate::db::{Edge, Modes, PatternRule, Prerequisite, RuleId, TargetFlags, TargetId};
use crate::events::Spelling;
use crate::graph::Graph;
use crate::text::Pattern;

pub(super) struct Plan {
    pub rule: RuleId,
    /// Which of its targets matched.
    pub pattern: usize,
    pub stem: &'static [u8],
    pub needs: Vec<Need>,
}

/// A prerequisite of a pattern rule, with the stem filled in.
pub(super) struct Need {
    pub name: Vec<u8>,
    pub edge: Edge,
    pub spelling: Spelling,
    /// Some rule spells it out, so it is no intermediate.
    pub is_explicit: bool,
    /// How to make it, if it is not there.
    pub plan: Option<Box<Plan>>,
}

impl Need {
    pub fn new(name: Vec<u8>, edge: Edge, spelling: Spelling) -> Self {
        Self { name, edge, spelling, is_explicit: spelling == Spelling::Literal, plan: None }
    }
}

impl Graph {
    pub(super) fn carry_out(&mut self, id: TargetId, plan: Plan) {
        let mut links = Vec::new();
        self.give_rule(id, plan, &mut links);
        while let Some((link, plan, is_explicit)) = links.pop() {
            self.target_mut(link).clear_prerequisites();
            self.give_rule(link, *plan, &mut links);
            self.mark_link(link, is_explicit);
        }
        self.reshuffle(id);
    }

    /// Adds the prerequisites that have plans of their own to `links`.
    fn give_rule(
        &mut self,
        id: TargetId,
        plan: Plan,
        links: &mut Vec<(TargetId, Box<Plan>, bool)>,
    ) {
        let rule = self.eval.db.rules[plan.rule].clone();
        let mut prerequisites = SmallVec::<[Prerequisite; 4]>::new();
        for need in plan.needs.into_iter().rev() {
            let target = self.eval.db.targets.enter(&need.name);
            match need.plan {
                Some(plan) => links.push((target, plan, need.is_explicit)),
                None if rule.is_terminal => {
                    self.target_mut(target).flags |= TargetFlags::IMPLICIT_SEARCH_DONE
                }
                None => {}
            }
            prerequisites.push(Prerequisite { target, edge: need.edge });
        }
        prerequisites.reverse();
        let flags = self.flags_of_pattern(&rule.targets[plan.pattern]);
        let target = self.target_mut(id);
        target.prepend(&prerequisites);
        (target.recipe, target.location, target.stem) =
            (rule.recipe.clone(), rule.location, Some(plan.stem));
        target.flags |= flags | TargetFlags::HAS_RULE;
        if rule.targets.len() > 1 {
            self.add_peers(id, &rule, plan.pattern, plan.stem);
        }
    }

    /// `.PRECIOUS: %.o` and `.NOTINTERMEDIATE: %.o` apply to what a rule for `%.o` makes.
    fn flags_of_pattern(&self, pattern: &Pattern) -> TargetFlags {
        let Some(id) = self.eval.db.targets.find(pattern.text()) else {
            return TargetFlags::empty();
        };
        let mut flags =
            self.target(id).flags & (TargetFlags::PRECIOUS | TargetFlags::NOT_INTERMEDIATE);
        if self.eval.db.is(Modes::NO_INTERMEDIATES) {
            flags |= TargetFlags::NOT_INTERMEDIATE;
        }
        flags
    }

    fn add_peers(&mut self, id: TargetId, rule: &PatternRule, matched: usize, stem: &[u8]) {
        let mut peers = self.target(id).peers().to_vec();
        for (_, pattern) in rule.targets.iter().enumerate().filter(|(index, _)| *index != matched) {
            let mut name = Vec::new();
            pattern.fill(stem, &mut name);
            let (flags, peer) = (self.flags_of_pattern(pattern), self.eval.db.targets.enter(&name));
            self.target_mut(peer).flags |= flags | TargetFlags::HAS_RULE;
            peers.insert(0, peer);
        }
        self.target_mut(id).extras_mut().peers = peers.into();
    }

    fn mark_link(&mut self, id: TargetId, is_explicit: bool) {
        let is_forbidden = self.eval.db.is(Modes::NO_INTERMEDIATES);
        let flags = &mut self.target_mut(id).flags;
        *flags |= TargetFlags::IMPLICIT_SEARCH_DONE;
        if is_explicit {
            *flags |= TargetFlags::EXPLICIT;
        }
        if is_forbidden {
            *flags |= TargetFlags::NOT_INTERMEDIATE;
        }
        if !flags.intersects(TargetFlags::EXPLICIT | TargetFlags::NOT_INTERMEDIATE) {
            *flags |= TargetFlags::INTERMEDIATE;
        }
    }
}
