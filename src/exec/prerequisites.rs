//! Going through the prerequisites of a target that is being visited.

use super::Builder;
use super::loops::Adoption;
use super::visit::{Descent, Report, Role, Stage, Visit};
use crate::db::{Edge, Outcome, Prerequisite, Progress, Target, TargetFlags, TargetId};
use crate::error::Result;
use crate::fs::Mtime;

impl Builder {
    /// The next prerequisite to enter.
    #[inline]
    pub(super) fn next_descent(&mut self, visit: &mut Visit) -> Result<Option<Descent>> {
        loop {
            let owner = match visit.stage {
                Stage::Peer(index) => self.graph.target(visit.target).peers()[index as usize],
                Stage::Own | Stage::Intermediates => visit.target,
            };
            self.pass_settled(visit, owner);
            let index = match visit.role {
                Role::Make { .. } => self.graph.target(owner).nth_visit(visit.passed),
                // GNU Make does not shuffle what it only looks through.
                Role::LookThrough { .. } => visit.passed,
            };
            // Under `--shuffle`, GNU Make drops the prerequisite that stands where the loop was met.
            let listed = |at: u32| self.graph.target(owner).prerequisites.get(at as usize).copied();
            let Some((Prerequisite { target, edge }, place)) =
                listed(index).zip(listed(visit.passed))
            else {
                self.adopt_rest(visit, owner);
                if self.next_stage(visit)? {
                    continue;
                }
                return Ok(None);
            };
            visit.passed += 1;
            if edge.contains(Edge::WAITS) && visit.is_blocked {
                visit.skip_rest_of_stage();
            } else if (!place.edge.contains(Edge::DROPPED)
                || std::mem::take(&mut visit.is_unlinked))
                && let Some(descent) = self.approach(visit, owner, index, target)?
            {
                visit.has_kept = true;
                return Ok(Some(descent));
            }
        }
    }

    /// Most prerequisites have been made for an earlier target, and only their times are of interest.
    #[inline]
    fn pass_settled(&mut self, visit: &mut Visit, owner: TargetId) {
        const UNSETTLED: TargetFlags = TargetFlags::INTERMEDIATE.union(TargetFlags::ON_PATH);
        let is_ordinary =
            visit.stage == Stage::Own && visit.outcome == Outcome::Success && !visit.is_blocked;
        if !is_ordinary || self.graph.eval.is_heard() || self.graph.target(owner).extras.is_some() {
            return;
        }
        let targets = &mut self.graph.eval.db.targets;
        while let Some(&Prerequisite { target, edge }) =
            targets[owner].prerequisites.get(visit.passed as usize)
            && let Target {
                progress: Progress::Done(Outcome::Success),
                mtime: Some(mtime @ Mtime::At(_)),
                first_rule: None,
                extras: None,
                flags,
                ..
            } = targets[target]
            && !flags.intersects(UNSETTLED)
            && edge.is_empty()
        {
            visit.standing.is_stale |= mtime > visit.standing.mtime;
            (visit.passed, visit.has_kept) = (visit.passed + 1, true);
        }
    }

    /// Returns whether there is one.
    fn next_stage(&mut self, visit: &mut Visit) -> Result<bool> {
        let next_peer = match (visit.role, visit.stage) {
            (Role::LookThrough { .. }, _) | (_, Stage::Intermediates) => return Ok(false),
            (_, Stage::Own) => 0,
            (_, Stage::Peer(index)) => index + 1,
        };
        (visit.passed, visit.has_kept, visit.is_unlinked) = (0, false, false);
        if let Some(&peer) = self.graph.target(visit.target).peers().get(next_peer as usize) {
            visit.stage = Stage::Peer(next_peer);
            self.graph.expand_prerequisites(peer)?;
            if peer == visit.target && visit.adoption == Adoption::Done {
                visit.skip_rest_of_stage();
            }
            return Ok(true);
        }
        visit.stage = Stage::Intermediates;
        Ok(visit.standing.is_stale || self.graph.always_make)
    }

    #[inline]
    fn approach(
        &mut self,
        visit: &mut Visit,
        owner: TargetId,
        index: u32,
        listed: TargetId,
    ) -> Result<Option<Descent>> {
        let makes_intermediates = visit.stage == Stage::Intermediates;
        if makes_intermediates && !self.graph.target(listed).is(TargetFlags::INTERMEDIATE) {
            return Ok(None);
        }
        let mtime_before = match visit.role {
            Role::Make { .. } => self.graph.mtime(self.graph.current(listed))?,
            Role::LookThrough { .. } => Mtime::Missing,
        };
        let prerequisite = self.graph.current(listed);
        self.graph.target_mut(owner).prerequisites[index as usize].target = prerequisite;
        // Behind an intermediate file, GNU Make goes by the target that was listed.
        let is_as_listed = matches!(visit.role, Role::LookThrough { .. })
            && !self.graph.target(listed).is(TargetFlags::INTERMEDIATE);
        if self.is_on_path(if is_as_listed { listed } else { prerequisite }) {
            self.drop_circular(visit, owner, prerequisite);
            return Ok(None);
        }
        let targets = &mut self.graph.eval.db.targets;
        let target = &targets[prerequisite];
        let looks_through = !makes_intermediates
            && !is_as_listed
            && target.is(TargetFlags::INTERMEDIATE)
            && !target.is(TargetFlags::PHONY);
        // One that is under way keeps the variables of the parent that started it.
        if !matches!(
            target.progress,
            Progress::Waiting | Progress::Running | Progress::Done(Outcome::Success)
        ) {
            targets.set_parent(prerequisite, visit.target);
        }
        if makes_intermediates {
            self.considered.remove(&prerequisite);
        }
        Ok(Some(Descent { prerequisite, looks_through, owner, index, mtime_before }))
    }

    /// Takes in what became of a prerequisite.
    #[inline]
    pub(super) fn come_back(
        &mut self,
        visit: &mut Visit,
        descent: Descent,
        report: Report,
    ) -> Result {
        let mtime = self.graph.mtime(self.graph.current(descent.prerequisite))?;
        let prerequisite = self.graph.current(descent.prerequisite);
        visit.outcome = visit.outcome.max(report.outcome);
        visit.is_blocked |= report.is_blocked;
        if let Some(awaited) = self.last_in_flight(prerequisite) {
            self.waits.add(visit.dependent(), awaited);
            visit.is_blocked = true;
        }
        let is_cut_short = visit.outcome != Outcome::Success && !self.keeps_going();
        let is_changed = mtime != descent.mtime_before
            || match visit.stage {
                Stage::Intermediates => {
                    let target = self.graph.target(visit.target);
                    target.is(TargetFlags::PHONY) && target.recipe.is_some()
                }
                _ => !mtime.exists(),
            };

        let list = &mut self.graph.target_mut(descent.owner).prerequisites;
        let place = list.get(visit.passed as usize - 1);
        visit.is_unlinked = place.is_some_and(|it| it.edge.contains(Edge::DROPPED));
        // A loop may have shortened the list meanwhile.
        let Some(entry) = list.get_mut(descent.index as usize) else { return Ok(()) };
        entry.target = prerequisite;
        if !entry.edge.contains(Edge::ORDER_ONLY) && visit.stage != Stage::Intermediates {
            visit.standing.is_stale |= match descent.looks_through {
                true => report.found_newer,
                false => !mtime.exists() || mtime > visit.standing.mtime,
            };
        }
        if is_cut_short {
            visit.skip_rest_of_stage();
        } else if !visit.is_blocked && matches!(visit.role, Role::Make { .. }) {
            entry.edge.set(Edge::CHANGED, is_changed);
        }
        Ok(())
    }
}
