//! A chain of waiting targets below the goal, which is kept from one pass to the next.
//!
//! Under `-j`, each pass would go down a chain of waiting targets and up again, which takes
//! quadratic time for a long chain. If each target waits only for the next and no other goal is
//! left, those visits change nothing, so the next pass can resume at the bottom of the chain.

use super::visit::{Descent, Visit};
use crate::context::Context;
use crate::db::TargetId;
use crate::events::Details;

#[derive(Default)]
pub(super) struct WaitingChain {
    /// All other goals have ended.
    pub is_only_goal: bool,
    /// How many targets from the goal down wait for nothing but the next.
    length: usize,
    /// A target with peers has had a job. That job may finish a waiting target, which only a full
    /// pass would notice.
    has_met_peers: bool,
}

impl WaitingChain {
    /// To be called as the walk goes down from a visit that has `depth` others above it.
    #[inline]
    pub fn go_down(&mut self, depth: usize, visit: &Visit, descent: Descent, cx: &Context) {
        self.length = self.length.min(depth);
        if visit.was_waiting && self.length == depth && visit.waits_only_for(descent, cx) {
            self.length += 1;
        }
    }

    pub fn note_task(&mut self, target: TargetId, cx: &Context) {
        self.has_met_peers |= !cx.target(target).peers().is_empty();
    }

    /// Whether the pass may end here and keep its path. The walk has just returned from `descent`,
    /// and `depth` visits are open.
    #[inline]
    pub fn may_stop(&self, depth: usize, descent: Descent, cx: &Context) -> bool {
        const WORTH_KEEPING: usize = 32;
        (WORTH_KEEPING..=self.length).contains(&depth)
            && cx.states[descent.prerequisite].is_under_way()
            && self.is_only_goal
            && !self.has_met_peers
            && !cx.wants(Details::VISITS)
    }
}
