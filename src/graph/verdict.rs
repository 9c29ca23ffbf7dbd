//! Whether a target is out of date.

use super::Graph;
use crate::db::{Edge, Modes, Prerequisite, TargetFlags, TargetId};
use crate::error::Result;
use crate::events::{Relation, Step};
use crate::fs::Mtime;
use crate::text::show;

/// What is known of a target's age, before and while its prerequisites are made.
#[derive(Clone, Copy)]
pub struct Standing {
    /// The time that prerequisites are compared with: the oldest in its group.
    pub mtime: Mtime,
    /// It, or another target of its group, does not exist.
    pub is_missing: bool,
    /// It is missing, or a newer prerequisite has been seen.
    pub is_stale: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    UpToDate,
    MustRemake,
}

impl Graph {
    pub fn standing(&mut self, id: TargetId, depth: usize) -> Result<Standing> {
        let mut mtime = self.mtime(id)?;
        let id = self.current(id);
        let mut is_missing = !mtime.exists();
        if is_missing {
            self.announce_step(id, depth, Step::Missing);
        } else if self.target(id).is(TargetFlags::LOW_RESOLUTION) {
            mtime = self.end_of_second(id, mtime);
        }
        for index in 0..self.target(id).peers().len() {
            if is_missing {
                break;
            }
            let peer = self.target(id).peers()[index];
            match self.mtime(peer)? {
                Mtime::Missing => {
                    is_missing = true;
                    self.announce_step(id, depth, Step::PeerMissing(self.current(peer)));
                }
                other => mtime = mtime.min(other),
            }
        }
        Ok(Standing { mtime, is_missing, is_stale: is_missing })
    }

    /// A time without a fraction may stand for any moment in its second.
    fn end_of_second(&mut self, id: TargetId, mtime: Mtime) -> Mtime {
        let Mtime::At(second) = mtime.whole_seconds() else { return mtime };
        if mtime != Mtime::At(second) {
            let name = show(self.target(id).name);
            self.eval.console.warn(format_args!(
                "*** Warning: .LOW_RESOLUTION_TIME file '{name}' has a high resolution time stamp"
            ));
        }
        Mtime::At(second.saturating_add(Mtime::SECOND - 1))
    }

    /// Gives a target that has no recipe that of an implicit rule, or else that of `.DEFAULT`.
    #[inline]
    pub fn find_recipe(&mut self, id: TargetId, depth: usize) -> Result {
        let target = self.target(id);
        if target.recipe.is_none()
            && !target.is(TargetFlags::PHONY | TargetFlags::IMPLICIT_SEARCH_DONE)
        {
            self.apply_implicit_rule(id, depth)?;
            self.target_mut(id).flags |= TargetFlags::IMPLICIT_SEARCH_DONE;
        }
        let target = self.target(id);
        if target.recipe.is_none()
            && !target.is(TargetFlags::HAS_RULE)
            && let Some(recipe) = self.last_resort.and_then(|it| self.target(it).recipe.clone())
        {
            self.announce_step(id, depth, Step::UsingDefaultRecipe);
            self.target_mut(id).recipe = Some(recipe);
        }
        Ok(())
    }

    /// Decides about a target whose prerequisites have all been made.
    pub fn judge(&mut self, id: TargetId, mut standing: Standing, depth: usize) -> Result<Verdict> {
        let has_changes = self.compare_prerequisites(id, &mut standing, depth + 1)?;
        let target = self.target(id);
        let has_recipe = target.recipe.is_some();
        let is_alias = !has_recipe && !standing.is_missing && target.is(TargetFlags::HAS_RULE);
        if target.first_rule.is_some() && target.edges().next().is_none() {
            standing.is_stale = true;
            self.announce_step(id, depth, Step::DoubleColonWithoutPrerequisites);
        } else if is_alias && !has_changes && !self.always_make {
            standing.is_stale = false;
            self.announce_step(id, depth, Step::NothingChangedAndNoRecipe);
        } else if !standing.is_stale && has_recipe && self.always_make {
            standing.is_stale = true;
            self.announce_step(id, depth, Step::Forced);
        }
        if standing.is_stale {
            self.announce_step(id, depth, Step::MustRemake);
            let target = self.target_mut(id);
            if target.name != target.key() {
                target.flags |= TargetFlags::IGNORES_SEARCH_PATH;
            }
            return Ok(Verdict::MustRemake);
        }
        self.announce_step(id, depth, Step::UpToDate);
        // Make did not create it, and so will not remove it.
        if !self.target(id).is(TargetFlags::NOT_INTERMEDIATE)
            && !self.eval.db.is(Modes::NO_INTERMEDIATES)
        {
            self.target_mut(id).flags |= TargetFlags::SECONDARY;
        }
        self.adopt_found_name(id);
        Ok(Verdict::UpToDate)
    }

    /// Marks the prerequisites that belong in `$?`. Returns whether making any of them changed it.
    fn compare_prerequisites(
        &mut self,
        id: TargetId,
        standing: &mut Standing,
        depth: usize,
    ) -> Result<bool> {
        let mut has_changes = false;
        for index in 0..self.target(id).prerequisites.len() {
            let Prerequisite { target: prerequisite, mut edge } =
                self.target(id).prerequisites[index];
            if edge.contains(Edge::DROPPED) {
                continue;
            }
            let mtime = self.mtime(prerequisite)?;
            if !edge.contains(Edge::ORDER_ONLY) {
                standing.is_stale |=
                    !mtime.exists() && !self.target(prerequisite).is(TargetFlags::INTERMEDIATE);
                has_changes |= edge.contains(Edge::CHANGED);
            }
            if standing.is_missing || mtime > standing.mtime {
                edge |= Edge::CHANGED;
                self.target_mut(id).prerequisites[index].edge = edge;
            }
            if self.eval.is_heard() && !standing.is_missing {
                let relation = match mtime {
                    _ if edge.contains(Edge::ORDER_ONLY) => Relation::OrderOnly,
                    Mtime::Missing => Relation::Missing,
                    _ if edge.contains(Edge::CHANGED) => Relation::Newer,
                    _ => Relation::Older,
                };
                self.announce_step(id, depth, Step::Compared { prerequisite, relation });
            }
        }
        Ok(has_changes)
    }
}
