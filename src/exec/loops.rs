//! Circular dependencies: a prerequisite that is on the path of the walk is dropped.

use super::Builder;
use super::visit::Visit;
use crate::db::{Edge, TargetFlags, TargetId};
use crate::text::show;

impl Builder {
    #[inline]
    pub(super) fn is_on_path(&self, id: TargetId) -> bool {
        let targets = &self.graph.eval.db.targets;
        targets[targets.first_rule(id)].is(TargetFlags::ON_PATH)
    }

    #[cold]
    pub(super) fn drop_circular(&mut self, visit: &mut Visit, owner: TargetId, dropped: TargetId) {
        if owner != visit.target && !visit.has_kept {
            visit.adopts_from = Some(visit.passed);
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

    pub(super) fn mark_path(&mut self, id: TargetId, is_on_path: bool) {
        let targets = &mut self.graph.eval.db.targets;
        let first = targets.first_rule(id);
        targets[first].flags.set(TargetFlags::ON_PATH, is_on_path);
    }
}
