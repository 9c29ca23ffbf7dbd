//! A rule that has been found to work, and entering it into the database.

use super::candidates::Candidate;
use crate::db::{Edge, Modes, Prerequisite, RuleId, TargetFlags, TargetId};
use crate::events::Spelling;
use crate::graph::Graph;
use crate::text::Pattern;

pub(super) struct Plan {
    pub rule: RuleId,
    /// Which of its targets matched.
    pattern: usize,
    stem: &'static [u8],
    needs: Vec<Need>,
    peers: Vec<TargetId>,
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
    /// The links below a rule that works become targets at once. They stay even if a rule further
    /// up the chain then fails, as they do in GNU Make, where later searches can tell.
    pub(super) fn plan(&mut self, candidate: &Candidate, mut needs: Vec<Need>) -> Plan {
        if !self.search.in_use.is_empty() {
            needs.iter_mut().rev().for_each(|need| self.add_link(need));
        }
        let (rule, pattern, stem) = (candidate.rule, candidate.pattern, candidate.full_stem());
        let patterns = self.eval.db.rules[rule].clone();
        let others = patterns.targets.iter().enumerate().filter(|(index, _)| *index != pattern);
        let mut peers: Vec<_> = others.map(|(_, other)| self.enter_peer(other, stem)).collect();
        peers.reverse();
        Plan { rule, pattern, stem, needs, peers }
    }

    pub(super) fn carry_out(&mut self, id: TargetId, plan: Plan) {
        let rule = self.eval.db.rules[plan.rule].clone();
        for mut need in plan.needs.into_iter().rev() {
            self.add_link(&mut need);
            let target = self.eval.db.targets.enter(&need.name);
            if rule.is_terminal {
                self.target_mut(target).flags |= TargetFlags::IMPLICIT_SEARCH_DONE;
            }
            self.target_mut(id).prepend(&[Prerequisite { target, edge: need.edge }]);
        }
        let flags = self.flags_of_pattern(&rule.targets[plan.pattern]);
        let target = self.target_mut(id);
        (target.recipe, target.location, target.stem) =
            (rule.recipe.clone(), rule.location.or(target.location), Some(plan.stem));
        target.flags |= flags | TargetFlags::HAS_RULE;
        if !plan.peers.is_empty() {
            target.extras_mut().peers = [&plan.peers, target.peers()].concat().into();
        }
    }

    fn add_link(&mut self, need: &mut Need) {
        let Some(plan) = need.plan.take() else { return };
        let id = self.eval.db.targets.enter(&need.name);
        let target = self.target_mut(id);
        target.clear_prerequisites();
        target.extras.iter_mut().for_each(|extras| extras.peers = Default::default());
        self.carry_out(id, *plan);
        let targets = &mut self.eval.db.targets;
        for index in 0..targets[id].prerequisites.len() {
            let listed = targets[id].prerequisites[index].target;
            if targets[listed].first_rule.is_some() {
                let added = targets.enter_again(listed);
                targets.set_parent(added, id);
            }
        }
        self.reshuffle_link(id);

        let is_forbidden = self.eval.db.is(Modes::NO_INTERMEDIATES);
        let flags = &mut self.target_mut(id).flags;
        *flags |= TargetFlags::IMPLICIT_SEARCH_DONE;
        if need.is_explicit {
            *flags |= TargetFlags::EXPLICIT;
        }
        if is_forbidden {
            *flags |= TargetFlags::NOT_INTERMEDIATE;
        }
        if !flags.intersects(TargetFlags::EXPLICIT | TargetFlags::NOT_INTERMEDIATE) {
            *flags |= TargetFlags::INTERMEDIATE;
        }
    }

    fn enter_peer(&mut self, pattern: &Pattern, stem: &[u8]) -> TargetId {
        let mut name = Vec::new();
        pattern.fill(stem, &mut name);
        let (flags, named) = (self.flags_of_pattern(pattern), self.eval.db.targets.enter(&name));
        let peer = self.eval.db.targets.enter_again(named);
        self.target_mut(peer).flags |= flags | TargetFlags::HAS_RULE;
        peer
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
}
