//! Circular dependencies: a prerequisite that is on the path of the walk is dropped.

use super::Builder;
use super::visit::Visit;
use crate::db::{Edge, TargetFlags, TargetId};
use crate::text::show;

/// If the head of a peer's list closes a loop, GNU Make puts the rest of that list in place of the
/// target's own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Adoption {
    None,
    Due { start: u32 },
    Done,
}

impl Builder {
    #[inline]
    pub(super) fn is_on_path(&self, id: TargetId) -> bool {
        let targets = &self.graph.eval.db.targets;
        targets[targets.first_rule(id)].is(TargetFlags::ON_PATH)
    }

    #[cold]
    pub(super) fn drop_circular(&mut self, visit: &mut Visit, owner: TargetId, dropped: TargetId) {
        if owner != visit.target && !visit.has_kept {
            visit.adoption = Adoption::Due { start: visit.passed };
        } else {
            self.graph.target_mut(owner).prerequisites[visit.passed as usize - 1].edge |=
                Edge::DROPPED;
        }
        let [target, dropped] = [visit.target, dropped].map(|id| show(self.graph.target(id).name));
        self.graph
            .eval
            .console
            .warn(format_args!("Circular {target} <- {dropped} dependency dropped."));
    }

    /// To be called at the end of the list of `peer`.
    #[inline]
    pub(super) fn adopt_rest(&mut self, visit: &mut Visit, peer: TargetId) {
        if let Adoption::Due { start } = visit.adoption {
            let rest = self.graph.target(peer).prerequisites.iter().skip(start as usize);
            self.graph.target_mut(visit.target).prerequisites = rest.copied().collect();
            visit.adoption = Adoption::Done;
        }
    }

    pub(super) fn mark_path(&mut self, id: TargetId, is_on_path: bool) {
        let targets = &mut self.graph.eval.db.targets;
        let first = targets.first_rule(id);
        targets[first].flags.set(TargetFlags::ON_PATH, is_on_path);
    }
}
