//! What is known of a target once it has been dealt with.

use super::Graph;
use super::timestamps::Looking;
use crate::db::{Outcome, Progress, TargetFlags, TargetId};
use crate::error::Result;
use crate::fs::Mtime;
use crate::text::show;

/// What was done for a target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Work {
    Nothing,
    /// Its recipe ran, so its time must be read again.
    Ran,
    /// Its recipe was only shown or skipped, and it counts as new.
    Pretended,
    /// `-t` dated it without looking at its recipe, which leaves its peers to be dated in turn.
    Touched,
}

impl Graph {
    pub fn complete(&mut self, id: TargetId, outcome: Outcome, work: Work) -> Result {
        let target = self.target_mut(id);
        let before = target.mtime;
        target.progress = Progress::Done(outcome);
        if work != Work::Nothing && !target.is(TargetFlags::PHONY) {
            target.mtime = (work != Work::Ran).then_some(Mtime::VeryNew);
        }
        if let Some(first) = target.first_rule {
            self.share_mtime_among_rules(first, id);
        }
        if matches!(work, Work::Ran | Work::Pretended) && !self.target(id).peers().is_empty() {
            self.complete_peers(id, outcome)?;
            let is_implicit = self.target(id).is(TargetFlags::IMPLICIT_SEARCH_DONE);
            if is_implicit && work == Work::Ran {
                self.check_peers(id, before);
            }
        }
        Ok(())
    }

    /// Each `::` rule is judged by the time that the file had before any of them ran.
    fn share_mtime_among_rules(&mut self, first: TargetId, done: TargetId) {
        let targets = &mut self.eval.db.targets;
        if targets.rules_of(done).all(|rule| targets[rule].is_done()) {
            let mut times = targets.rules_of(first).map(|rule| targets[rule].mtime);
            let latest = times.try_fold(Mtime::Missing, |latest, mtime| Some(latest.max(mtime?)));
            drop(times);
            targets.for_each_rule(first, |rule| rule.mtime = latest);
        }
    }

    fn complete_peers(&mut self, id: TargetId, outcome: Outcome) -> Result {
        for peer in self.target(id).peers().to_vec() {
            self.target_mut(peer).progress = Progress::Done(outcome);
            if !self.target(peer).is(TargetFlags::PHONY) {
                self.look_up_mtime(peer, Looking::InPlace)?;
            }
        }
        Ok(())
    }

    /// A pattern rule with several targets is taken to make them all.
    fn check_peers(&mut self, id: TargetId, before: Option<Mtime>) {
        let target = self.target(id);
        let (name, peers) = (target.name, target.peers().to_vec());
        let location = self.eval.reading.or(target.recipe.as_ref().and_then(|it| it.location));
        let now = target.mtime.unwrap_or_else(|| self.file_mtime(name));
        if !matches!(now, Mtime::At(_)) || Some(now) <= before {
            return;
        }
        for peer in peers {
            if self.target(peer).mtime == Some(Mtime::Missing) {
                let name = show(self.target(peer).name);
                let message =
                    format_args!("warning: pattern recipe did not update peer target '{name}'.");
                self.eval.console.warn_at(location, message);
            }
        }
    }
}
