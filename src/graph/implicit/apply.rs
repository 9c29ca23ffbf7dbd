//! Entering what a search has found into the database.

use super::findings::{Change, Changes, Link, Plan};
use crate::db::{Database, Modes, Prerequisite, RuleId, TargetFlags, TargetId, Targets};
use crate::graph::shuffle;
use crate::options::Options;
use crate::states::{Marks, States};

pub(super) fn apply(
    (plan, changes): (Option<Plan>, Changes),
    id: TargetId,
    db: &mut Database,
    states: &mut States,
    options: &Options,
) {
    let mut editor = Editor { db, states, peers: Vec::new(), links: Vec::new() };
    changes.list.into_iter().for_each(|change| editor.change(change));
    let has_rule = plan.is_some();
    plan.into_iter().for_each(|plan| editor.give_rule(id, plan, Targets::enter));
    editor.links.into_iter().for_each(|link| shuffle::reshuffle_link(link, db, options));
    if has_rule {
        shuffle::reshuffle(id, db, options);
    }
}

struct Editor<'a> {
    db: &'a mut Database,
    states: &'a mut States,
    /// The targets of the `Change::Peer`s so far.
    peers: Vec<TargetId>,
    /// The links (files in the middle of a chain) that have been given their rules, innermost first.
    links: Vec<TargetId>,
}

impl Editor<'_> {
    fn change(&mut self, change: Change) {
        match change {
            Change::Intermediate(name) => {
                let id = self.db.targets.enter(&name);
                self.db.targets[id].flags |= TargetFlags::INTERMEDIATE;
            }
            Change::Link(link) => _ = self.add_link(link),
            Change::Peer { name, rule, pattern } => {
                let flags = self.flags_from_rule(rule, pattern);
                let peer = self.db.targets.enter_with_new_rule(&name);
                self.db.targets[peer].flags |= flags;
                self.peers.push(peer);
            }
        }
    }

    /// `enter` gives the target for the name of a prerequisite.
    fn give_rule(&mut self, id: TargetId, plan: Plan, enter: fn(&mut Targets, &[u8]) -> TargetId) {
        let rule = self.db.rules[plan.rule].clone();
        let mut prerequisites = Vec::with_capacity(plan.needs.len());
        // The order in which targets are entered shows in `-p` and in the final `rm`.
        for mut need in plan.needs.into_iter().rev() {
            // A target that is a link of its own chain loses the prerequisites after that link.
            if need.take_link().is_some_and(|link| self.add_link(link) == id) {
                prerequisites.clear();
            }
            let target = enter(&mut self.db.targets, &need.name);
            if rule.is_terminal {
                self.states[target].marks |= Marks::SEARCHED;
            }
            prerequisites.push(Prerequisite { target, edge: need.edge });
        }
        prerequisites.reverse();
        let flags = self.flags_from_rule(plan.rule, plan.pattern);
        let target = &mut self.db.targets[id];
        target.prepend(&prerequisites);
        target.flags |= flags;
        (target.recipe, target.stem) = (rule.recipe.clone(), Some(plan.stem));
        target.location = rule.location.or(target.location);
        if !plan.peers.is_empty() {
            let peers = self.peers[plan.peers].iter().rev().chain(target.peers());
            target.extras_mut().peers = peers.copied().collect();
        }
    }

    /// A link has the prerequisites and the peers of its rule, and no others.
    fn add_link(&mut self, Link { name, is_explicit, plan }: Link) -> TargetId {
        let id = self.db.targets.enter(&name);
        let stand_in = plan.expanded_for.and_then(|it| self.db.targets[it].extras.as_ref());
        let automatics = stand_in.and_then(|extras| extras.automatic_scope);
        let target = &mut self.db.targets[id];
        if automatics.is_some() {
            target.extras_mut().automatic_scope = automatics;
        }
        target.clear_prerequisites();
        target.extras.iter_mut().for_each(|extras| extras.peers = Default::default());
        self.give_rule(id, plan, Targets::enter_with_new_rule);
        self.states[id].marks |= Marks::SEARCHED;
        self.links.push(id);

        let is_forbidden = self.db.is(Modes::NO_INTERMEDIATES);
        let flags = &mut self.db.targets[id].flags;
        if is_explicit {
            *flags |= TargetFlags::EXPLICIT;
        }
        if is_forbidden {
            *flags |= TargetFlags::NOT_INTERMEDIATE;
        }
        if !flags.intersects(TargetFlags::EXPLICIT | TargetFlags::NOT_INTERMEDIATE) {
            *flags |= TargetFlags::INTERMEDIATE;
        }
        id
    }

    /// `.PRECIOUS: %.o` and `.NOTINTERMEDIATE: %.o` apply to what a rule for `%.o` makes.
    fn flags_from_rule(&self, rule: RuleId, pattern: usize) -> TargetFlags {
        let mut flags = TargetFlags::HAS_RULE;
        if let Some(own) = self.db.targets.flags_of(self.db.rules[rule].targets[pattern].text()) {
            flags |= own & (TargetFlags::PRECIOUS | TargetFlags::NOT_INTERMEDIATE);
            if self.db.is(Modes::NO_INTERMEDIATES) {
                flags |= TargetFlags::NOT_INTERMEDIATE;
            }
        }
        flags
    }
}
