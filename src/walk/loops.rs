//! What a loop does to lists of prerequisites.
//!
//! It usually takes one prerequisite off one list. But a loop at the head of a peer's list gives the
//! target the rest of that list, and the two then share their end: what one loses there, both do.

use crate::db::{Edge, SharedEnd, TargetId, Targets};

/// Takes the prerequisite at `place` off the list of `owner`.
pub(super) fn drop_place(owner: TargetId, place: usize, targets: &mut Targets) {
    let is_kept = |id: TargetId, at: usize| !targets[id].prerequisites[at].is_dropped();
    // Another list loses it only if that comes to it by way of the same prerequisite.
    let before = (0..place).rfind(|&at| is_kept(owner, at));
    let twins = before.into_iter().flat_map(|before| {
        let sharers = targets.twins(owner, before).filter(|&(other, at)| is_kept(other, at));
        sharers.map(move |(other, at)| (other, at + place - before))
    });
    for (id, at) in twins.chain([(owner, place)]).collect::<Vec<_>>() {
        targets[id].prerequisites[at].edge |= Edge::DROPPED;
    }
}

/// Gives `id` the list of `peer` from the place `start` on, instead of its own.
pub(super) fn take_over(id: TargetId, peer: TargetId, start: usize, targets: &mut Targets) {
    for SharedEnd { with, .. } in std::mem::take(&mut targets[id].extras_mut().shared_ends) {
        targets[with].extras_mut().shared_ends.retain(|it| it.with != id);
    }
    let rest = targets[peer].prerequisites.get(start..).unwrap_or_default().to_vec();
    let mut ends = targets[peer].extras_mut().shared_ends.clone();
    ends.push(SharedEnd { with: peer, length: rest.len() });
    for SharedEnd { with, length } in &mut ends {
        *length = rest.len().min(*length);
        targets[*with].extras_mut().shared_ends.push(SharedEnd { with: id, length: *length });
    }
    targets[id].extras_mut().shared_ends = ends;
    targets[id].prerequisites = rest;
}
