//! Spelling out a verdict: every reason that holds, and whether it holds whatever recipes do.
//!
//! The dry run takes each file that a recipe may change to be new, so that it leaves nothing out. A
//! reason that rests only on such a guess is not certain.

use super::journal::WhyJournal;
use super::recalled::reason_for;
use super::record::{Change, Kind, Reason};
use crate::db::{Database, Modes, Target, TargetFlags, TargetId};
use crate::fs::Mtime;
use crate::os::files;
use crate::report::unicode;
use crate::states::{Lineage, Marks, States};
use crate::text::{HashMap, HashSet};
use crate::verdict::{self, Facts, Recalled, Relation};

/// What the dry run has found for a target that has work to do, or leads to one that has.
#[derive(Clone, Copy)]
pub(super) struct Prediction {
    pub change: Change,
    /// The target's time before its recipe.
    pub time_before: Mtime,
    /// A real build reaches the target whatever recipes do. An intermediate file may not be needed.
    pub is_needed: bool,
}

pub(super) struct Inquiry<'a> {
    pub db: &'a Database,
    pub states: &'a States,
    pub lineage: &'a Lineage,
    pub journal: &'a WhyJournal,
    pub predictions: &'a HashMap<TargetId, Prediction>,
}

impl Inquiry<'_> {
    /// Every reason that holds, where the verdict gives only the `first`. `needed_by` is the target
    /// that asks for this one.
    pub fn reasons(
        &self,
        id: TargetId,
        needed_by: Option<TargetId>,
        facts: &Facts,
        first: verdict::Reason,
    ) -> Vec<Reason> {
        let mut reasons = match first {
            _ if self.target(id).has_no_rule() => return vec![Reason::plain(Kind::NoRule)],
            verdict::Reason::Phony => vec![Reason::plain(Kind::Phony)],
            verdict::Reason::Missing if self.is_intermediate(id) => {
                self.reasons_of_intermediate(id, needed_by)
            }
            verdict::Reason::Missing => vec![Reason::plain(Kind::Missing)],
            verdict::Reason::PeerMissing(peer) => {
                vec![Reason::about(Kind::Missing, self.path(peer))]
            }
            verdict::Reason::Changed(_)
            | verdict::Reason::PrerequisiteNewer(_)
            | verdict::Reason::PrerequisiteMissing(_)
            | verdict::Reason::PrerequisiteAltered(_)
            | verdict::Reason::IntermediateStale(_) => {
                let mut reasons = self.reasons_in_prerequisites(id, facts);
                if let Some(recalled) = facts.recalled {
                    self.add_recalled(recalled, facts.age.time, &mut reasons);
                }
                reasons
            }
            verdict::Reason::Unconditional | verdict::Reason::AlwaysMake => Vec::new(),
        };
        let missing = match first {
            verdict::Reason::Missing => Some(id),
            verdict::Reason::PeerMissing(peer) => Some(peer),
            _ => None,
        };
        if missing.is_some_and(|it| self.may_be_made(it)) {
            reasons.iter_mut().for_each(|reason| reason.certain = false);
        }
        reasons.extend(facts.is_unconditional().then(|| Reason::plain(Kind::DoubleColon)));
        let has_news = reasons.iter().any(|it| it.certain && !it.kind.is_permanent());
        let is_forced = first == verdict::Reason::AlwaysMake
            || (facts.always_make && facts.has_recipe && !facts.is_phony && !has_news);
        reasons.extend(is_forced.then(|| Reason::plain(Kind::AlwaysMake)));
        reasons
    }

    /// The reasons for a target that looks up to date only because another make may have changed
    /// its file. They hold if that make leaves the file alone.
    pub fn hidden_reasons(&self, id: TargetId) -> Vec<Reason> {
        let target = self.target(id);
        let is_guess = self.time(id) == Mtime::VeryNew
            && target.recipe.as_ref().is_some_and(|recipe| !recipe.is_blank())
            && self.journal.change_of(&self.path(id)) == Some(Change::Maybe);
        let reasons = match is_guess.then(|| files::mtime(target.name)) {
            Some(Ok(Mtime::Missing)) => vec![Reason::plain(Kind::Missing)],
            Some(Ok(time)) => self.newer_than(id, time),
            _ => Vec::new(),
        };
        reasons.into_iter().map(|reason| Reason { certain: false, ..reason }).collect()
    }

    fn reasons_in_prerequisites(&self, id: TargetId, facts: &Facts) -> Vec<Reason> {
        let counts = |input: &&verdict::Input| {
            matches!(facts.relation(input), Relation::Newer | Relation::Missing)
        };
        let blame = |input: &verdict::Input| self.blame(input.target, facts.age.time);
        let mut reasons: Vec<_> = facts.inputs.iter().filter(counts).map(blame).collect();
        // The verdict also counts the prerequisites of peers, and those behind intermediates.
        if !reasons.iter().any(|reason| reason.certain) {
            let further = self.newer_than(id, facts.age.time);
            let is_new = |it: &Reason| !reasons.iter().any(|known| known.file == it.file);
            reasons.extend(further.into_iter().filter(is_new).collect::<Vec<_>>());
        }
        reasons
    }

    fn add_recalled(&self, recalled: &Recalled, age: Mtime, reasons: &mut Vec<Reason>) {
        let path = |id: &TargetId| self.path(*id);
        let excused: HashSet<_> = recalled.excused.iter().map(path).collect();
        reasons.retain(|it| it.file.as_ref().is_none_or(|file| !excused.contains(file)));
        reasons.splice(..0, recalled.change.map(|change| reason_for(change, recalled)));
        // A prerequisite that is also newer already has a reason.
        let altered = recalled.altered.iter().filter(|&&id| self.time(id) <= age);
        reasons.extend(altered.map(|id| Reason::about(Kind::ContentChanged, path(id))));
        let is_explained = |id: &&TargetId| {
            let mut edges = self.target(**id).edges().filter(|it| !it.is_order_only());
            edges.any(|it| self.time(it.target) > age && !recalled.excused.contains(&it.target))
        };
        let stale = recalled.stale_intermediates.iter().filter(|id| !is_explained(id));
        reasons.extend(stale.map(|id| Reason::about(Kind::IntermediateChanged, path(id))));
    }

    /// An intermediate is normally missing, so the blame goes to what outdates the target that needs it.
    fn reasons_of_intermediate(&self, id: TargetId, needed_by: Option<TargetId>) -> Vec<Reason> {
        let Self { db, states, lineage, .. } = *self;
        let is_passed = |&it: &TargetId| self.is_intermediate(it) && !self.time(it).exists();
        let ancestors = std::iter::successors(needed_by, |&it| lineage.parent(it));
        let user = ancestors.take(db.targets.len()).find(|it| !is_passed(it));
        let than = user.and_then(|it| states[it].time).filter(|than| than.exists());
        let newer = self.target(id).edges().filter(|it| !it.is_order_only());
        let newer = newer.filter(|it| than.is_some() && states[it.target].time > than);
        let mut reasons: Vec<_> =
            newer.filter_map(|it| Some(self.blame(it.target, than?))).collect();
        let is_kept = self.target(id).is(TargetFlags::SECONDARY) || db.is(Modes::ALL_SECONDARY);
        // If the target that needs the intermediate is no file, it has no reasons of its own to show.
        let stands_alone = user.is_none_or(|it| is_mere_name(self.target(it)));
        if !reasons.iter().any(|reason| reason.certain) {
            let is_cause = reasons.is_empty() && (is_kept || stands_alone);
            reasons.push(Reason::plain(if is_cause { Kind::Missing } else { Kind::Intermediate }));
        }
        reasons
    }

    /// Whether a build comes to this target whatever recipes do. It comes to an intermediate file
    /// only if each target on the way from an ordinary one is out of date.
    pub fn is_needed(&self, mut id: TargetId, mut needed_by: Option<TargetId>) -> bool {
        let Self { db, states, lineage, .. } = *self;
        for _ in 0..db.targets.len() {
            let Some(user) = needed_by.filter(|_| self.is_intermediate(id)) else { break };
            let group = self.target(user).peers().iter().chain([&user]);
            let time =
                |&it: &TargetId| if self.may_be_made(it) { Mtime::VeryNew } else { self.time(it) };
            let age = group.map(time).min().unwrap_or(Mtime::Missing);
            let is_outdated = || self.newer_than(user, age).iter().any(|reason| reason.certain);
            let is_stale = states.always_make || states[user].is(Marks::STALE_BY_RECORD);
            if age.exists() && !is_stale && !is_outdated() {
                return false;
            }
            (id, needed_by) = (user, lineage.parent(user));
        }
        true
    }

    /// The prerequisites that count against a target of this age, as the walk gathers them.
    fn newer_than(&self, id: TargetId, age: Mtime) -> Vec<Reason> {
        let (mut reasons, mut seen) = (Vec::new(), HashSet::default());
        let mut owners = [self.target(id).peers(), &[id]].concat();
        while let Some(owner) = owners.pop() {
            let edges = self.target(owner).edges().filter(|it| !it.is_order_only());
            for prerequisite in edges.map(|it| it.target).filter(|&it| seen.insert(it)) {
                let (time, is_intermediate) =
                    (self.time(prerequisite), self.is_intermediate(prerequisite));
                if time > age || (!time.exists() && !is_intermediate) {
                    reasons.push(self.blame(prerequisite, age));
                }
                owners.extend(is_intermediate.then_some(prerequisite));
            }
        }
        reasons
    }

    /// Why a prerequisite makes a target with the time `than` out of date.
    fn blame(&self, id: TargetId, than: Mtime) -> Reason {
        let prerequisite = self.target(id);
        let path = self.path(id);
        let targets = &self.db.targets;
        let predictions =
            || targets.rules_of(targets.first_rule(id)).filter_map(|it| self.predictions.get(&it));
        let (prediction, is_intermediate) = (predictions().next(), self.is_intermediate(id));
        let change = predictions().map(|it| it.change).chain(self.journal.change_of(&path)).max();
        let newer = |time, path| Reason {
            newer_by_seconds: seconds_between(than, time),
            ..Reason::about(Kind::Newer, path)
        };
        let remade = |certain| Reason { certain, ..Reason::about(Kind::Remade, path.clone()) };
        match (self.time(id), change) {
            (Mtime::Missing, _) if than == Mtime::VeryNew && self.may_be_made(id) => remade(false),
            // Nothing is newer than a file that is itself taken for new.
            (Mtime::VeryNew, _) if than == Mtime::VeryNew => remade(false),
            (Mtime::Missing, _) if is_intermediate => {
                remade(prediction.is_some_and(|it| it.is_needed))
            }
            (Mtime::Missing, _) if prediction.is_none() || is_mere_name(prerequisite) => {
                Reason::about(Kind::Forced, unicode(prerequisite.name))
            }
            (Mtime::Missing, _) | (Mtime::VeryNew, Some(Change::Surely)) => remade(true),
            (Mtime::VeryNew, Some(Change::Maybe)) => {
                let on_disk = || files::mtime(prerequisite.name).unwrap_or(Mtime::VeryOld);
                let before = prediction.map(|it| it.time_before).filter(|&it| it != Mtime::VeryNew);
                match before.unwrap_or_else(on_disk) {
                    time if time > than => newer(time, path),
                    time => remade(!time.exists() && !is_intermediate),
                }
            }
            (Mtime::VeryNew, _) if prerequisite.has_no_rule() && prediction.is_some() => {
                remade(true)
            }
            (Mtime::VeryNew, _) => Reason::about(Kind::AssumedNew, path),
            (time, _) if time > than => newer(time, path),
            // Making the prerequisite changed its time, which puts it in `$?` but outdates nothing.
            _ => remade(false),
        }
    }

    /// Whether a file that the walk finds missing may have been made by then. Two makefiles may have
    /// a rule for one name, and only a build shows whether the first recipe leaves a file.
    fn may_be_made(&self, id: TargetId) -> bool {
        !self.target(id).is(TargetFlags::PHONY)
            && self.journal.change_of(&self.path(id)) > Some(Change::No)
    }

    fn path(&self, id: TargetId) -> String {
        self.journal.path(self.target(id).name)
    }

    fn target(&self, id: TargetId) -> &Target {
        &self.db.targets[id]
    }

    fn time(&self, id: TargetId) -> Mtime {
        self.states[id].time.unwrap_or(Mtime::Missing)
    }

    fn is_intermediate(&self, id: TargetId) -> bool {
        self.target(id).is(TargetFlags::INTERMEDIATE) && !self.target(id).is(TargetFlags::PHONY)
    }
}

fn seconds_between(earlier: Mtime, later: Mtime) -> Option<f64> {
    let (Mtime::At(earlier), Mtime::At(later)) = (earlier, later) else { return None };
    Some(later.saturating_sub(earlier) as f64 / Mtime::SECOND as f64)
}

/// Whether making the target creates no file.
fn is_mere_name(target: &Target) -> bool {
    target.is(TargetFlags::PHONY) || target.recipe.is_none()
}
