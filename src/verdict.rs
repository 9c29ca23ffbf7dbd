//! Whether a target is out of date, and why. This is section 1 of `docs/how-make-decides.md`.
//!
//! It is a function of facts that the walk has gathered, and reads nothing else. The walk, `$?`,
//! `-d`, `--trace` and `--why` all take their answer from here.

use crate::db::TargetId;
use crate::fs::Mtime;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Fresh(Excuse),
    Stale(Reason),
}

/// Why a target is left alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excuse {
    NothingNewer,
    /// It has no recipe, and making its prerequisites changed none of them.
    NothingChanged,
}

/// Why a target is remade. Where several hold, the verdict gives the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Phony,
    Missing,
    /// Another file that its recipe makes is missing.
    PeerMissing(TargetId),
    /// It is a `::` rule without prerequisites.
    Unconditional,
    PrerequisiteMissing(TargetId),
    PrerequisiteNewer(TargetId),
    /// `-B`.
    AlwaysMake,
}

/// What the prerequisites of a target are compared with.
#[derive(Clone, Copy, Debug)]
pub struct Age {
    /// The oldest time among the target and its peers.
    pub time: Mtime,
    pub missing_peer: Option<TargetId>,
}

impl Age {
    pub fn is_missing(self) -> bool {
        !self.time.exists() || self.missing_peer.is_some()
    }
}

/// The prerequisite that counts most against a target: a missing one, or else the newest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Newest(Option<(TargetId, Mtime)>);

impl Newest {
    #[inline]
    pub fn add(&mut self, prerequisite: TargetId, time: Mtime) {
        if self.0.is_none_or(|(_, held)| held.exists() && (time > held || !time.exists())) {
            self.0 = Some((prerequisite, time));
        }
    }

    pub fn add_all(&mut self, other: Self) {
        other.0.into_iter().for_each(|(prerequisite, time)| self.add(prerequisite, time));
    }

    fn reason_against(self, age: Age) -> Option<Reason> {
        match self.0? {
            (id, Mtime::Missing) => Some(Reason::PrerequisiteMissing(id)),
            (id, time) => (time > age.time).then_some(Reason::PrerequisiteNewer(id)),
        }
    }

    /// Whether the times call for remaking. Only then are a target's intermediates made.
    pub fn outdates(self, age: Age) -> bool {
        age.is_missing() || self.reason_against(age).is_some()
    }
}

/// One of a target's own prerequisites, after all have been made.
#[derive(Clone, Copy, Debug)]
pub struct Input {
    pub target: TargetId,
    pub time: Mtime,
    pub is_order_only: bool,
    pub is_absent_intermediate: bool,
    /// It is missing, or making it gave it another time.
    pub has_changed: bool,
}

/// How an input stands to a target that exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    OrderOnly,
    Missing,
    Newer,
    Older,
}

/// The kind of rule that a target has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colons {
    NoRule,
    Single,
    Double,
}

#[derive(Clone, Copy, Debug)]
pub struct Facts<'a> {
    pub age: Age,
    pub colons: Colons,
    pub is_phony: bool,
    pub has_recipe: bool,
    /// `-B`.
    pub always_make: bool,
    /// Of the prerequisites of the whole group, and those behind its intermediates.
    pub newest: Newest,
    pub inputs: &'a [Input],
}

impl Facts<'_> {
    pub fn verdict(&self) -> Verdict {
        if let Some(reason) = self.reason_in_itself() {
            return Verdict::Stale(reason);
        }
        let counted = || self.inputs.iter().filter(|input| !input.is_order_only);
        let only_gathers = self.colons != Colons::NoRule && !self.has_recipe;
        if only_gathers && !self.always_make && !counted().any(|input| input.has_changed) {
            return Verdict::Fresh(Excuse::NothingChanged);
        }
        // The recipe for one prerequisite may have left an earlier one, its peer, missing.
        let vanished =
            || counted().find(|input| !input.time.exists() && !input.is_absent_intermediate);
        (self.newest.reason_against(self.age))
            .or_else(|| vanished().map(|input| Reason::PrerequisiteMissing(input.target)))
            .or((self.always_make && self.has_recipe).then_some(Reason::AlwaysMake))
            .map_or(Verdict::Fresh(Excuse::NothingNewer), Verdict::Stale)
    }

    /// A reason that holds whatever the times of the prerequisites.
    fn reason_in_itself(&self) -> Option<Reason> {
        match self.age {
            Age { time: Mtime::Missing, .. } if self.is_phony => Some(Reason::Phony),
            Age { time: Mtime::Missing, .. } => Some(Reason::Missing),
            Age { missing_peer: Some(peer), .. } => Some(Reason::PeerMissing(peer)),
            _ => self.is_unconditional().then_some(Reason::Unconditional),
        }
    }

    pub fn is_unconditional(&self) -> bool {
        self.colons == Colons::Double && self.inputs.is_empty()
    }

    /// For each input, whether it belongs in `$?`.
    pub fn newer(&self) -> Vec<bool> {
        let holds_all = self.always_make || self.age.is_missing();
        let is_newer = |input| holds_all || self.relation_by_time(input) == Relation::Newer;
        self.inputs.iter().map(is_newer).collect()
    }

    pub fn relation(&self, input: &Input) -> Relation {
        match input {
            Input { is_order_only: true, .. } => Relation::OrderOnly,
            Input { time: Mtime::Missing, .. } => Relation::Missing,
            _ => self.relation_by_time(input),
        }
    }

    fn relation_by_time(&self, input: &Input) -> Relation {
        if input.has_changed || input.time > self.age.time {
            Relation::Newer
        } else {
            Relation::Older
        }
    }
}

#[cfg(test)]
mod tests;
