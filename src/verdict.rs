//! Whether a target is out of date, and why. This is section 1 of `docs/contributors/how-make-decides.md`.
//!
//! It is a function of facts that the walk has gathered, and reads nothing else. The walk, `$?`,
//! `-d`, `--trace` and `--why` all take their answer from here.

use crate::db::{Colons, TargetId};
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
    /// The target has no recipe, and making its prerequisites changed none of them.
    NothingChanged,
    /// The newer prerequisites still have the content that the target was built from.
    SameContent,
}

/// Why a target is remade. Where several hold, the verdict gives the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Phony,
    Missing,
    /// Another file that the target's recipe makes is missing.
    PeerMissing(TargetId),
    /// The target is a `::` rule without prerequisites.
    Unconditional,
    /// The record of `--track` shows a change that concerns the whole target, not one prerequisite.
    Changed(Change),
    PrerequisiteMissing(TargetId),
    PrerequisiteNewer(TargetId),
    /// A prerequisite has other content than the target was built from.
    PrerequisiteAltered(TargetId),
    /// An intermediate would be made from another recipe or source than last time.
    IntermediateStale(TargetId),
    /// `-B`.
    AlwaysMake,
}

/// What has happened since a target's last good run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// A job for the target began and never ended.
    Unfinished,
    /// A job failed after writing the target.
    Failed,
    Prerequisites,
    Shell,
    Recipe,
    /// The value of an exported variable that the recipe names.
    Exported,
}

/// What the record of `--track` says about a target. The lists are sorted.
#[derive(Clone, Debug, Default)]
pub struct Recalled {
    pub change: Option<Change>,
    pub difference: Option<Difference>,
    /// The prerequisites whose content has changed, whatever their times.
    pub altered: Vec<TargetId>,
    pub stale_intermediates: Vec<TargetId>,
    /// The prerequisites that are newer, but still have the content that the target was built from.
    pub excused: Vec<TargetId>,
}

/// The text that has changed. For a list, these are the names that only one side has.
#[derive(Clone, Debug)]
pub struct Difference {
    pub before: Vec<u8>,
    pub after: Vec<u8>,
}

impl Recalled {
    pub fn sort(&mut self) {
        for list in [&mut self.altered, &mut self.stale_intermediates, &mut self.excused] {
            list.sort_unstable();
            list.dedup();
        }
    }

    /// Whether the record calls for remaking the target, whatever the times.
    pub fn objects(&self) -> bool {
        self.change.is_some() || self.reason_in_prerequisites().is_some()
    }

    pub fn withdraw_objections(&mut self) {
        *self = Self { excused: std::mem::take(&mut self.excused), ..Self::default() };
    }

    fn reason_in_prerequisites(&self) -> Option<Reason> {
        let altered = self.altered.first().copied().map(Reason::PrerequisiteAltered);
        altered.or(self.stale_intermediates.first().copied().map(Reason::IntermediateStale))
    }

    fn relation(&self, id: TargetId) -> Option<Relation> {
        let holds = |list: &[TargetId]| list.binary_search(&id).is_ok();
        match () {
            _ if holds(&self.altered) || holds(&self.stale_intermediates) => {
                Some(Relation::Altered)
            }
            _ => holds(&self.excused).then_some(Relation::Touched),
        }
    }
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

    pub fn time(self) -> Option<Mtime> {
        self.0.map(|(_, time)| time)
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
    pub is_intermediate: bool,
    /// The prerequisite is missing, or making it changed its time.
    pub has_changed: bool,
}

/// How an input compares with a target that exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    OrderOnly,
    Missing,
    Newer,
    Older,
    /// The input is no newer, but its content is not what the target was built from.
    Altered,
    /// The input is newer, but its content is what the target was built from.
    Touched,
}

#[derive(Clone, Copy, Debug)]
pub struct Facts<'a> {
    pub age: Age,
    pub colons: Option<Colons>,
    pub is_phony: bool,
    pub has_recipe: bool,
    /// `-B`.
    pub always_make: bool,
    /// The newest prerequisite of the target and its peers. The prerequisites of intermediates count too.
    pub newest: Newest,
    pub inputs: &'a [Input],
    /// `None` without `--track`. With that option, `newest` leaves out the prerequisites in
    /// `Recalled::excused`.
    pub recalled: Option<&'a Recalled>,
}

impl Facts<'_> {
    pub fn verdict(&self) -> Verdict {
        if let Some(reason) = self.reason_in_itself() {
            return Verdict::Stale(reason);
        }
        let counted = || self.inputs.iter().filter(|input| !input.is_order_only);
        let only_gathers = self.colons.is_some() && !self.has_recipe;
        if only_gathers && !self.always_make && !counted().any(|input| input.has_changed) {
            return Verdict::Fresh(Excuse::NothingChanged);
        }
        // An earlier prerequisite may be missing by now, if it is a peer of a later one whose
        // recipe did not leave it.
        let vanished = || counted().find(|input| !input.time.exists() && !input.is_intermediate);
        (self.newest.reason_against(self.age))
            .or_else(|| vanished().map(|input| Reason::PrerequisiteMissing(input.target)))
            .or_else(|| self.recalled?.reason_in_prerequisites())
            .or((self.always_make && self.has_recipe).then_some(Reason::AlwaysMake))
            .map_or(Verdict::Fresh(self.excuse()), Verdict::Stale)
    }

    fn excuse(&self) -> Excuse {
        match self.recalled {
            Some(recalled) if !recalled.excused.is_empty() => Excuse::SameContent,
            _ => Excuse::NothingNewer,
        }
    }

    fn change(&self) -> Option<Change> {
        self.recalled?.change
    }

    /// A reason that holds whatever the times of the prerequisites.
    fn reason_in_itself(&self) -> Option<Reason> {
        match self.age {
            Age { time: Mtime::Missing, .. } if self.is_phony => Some(Reason::Phony),
            Age { time: Mtime::Missing, .. } => Some(Reason::Missing),
            Age { missing_peer: Some(peer), .. } => Some(Reason::PeerMissing(peer)),
            _ if self.is_unconditional() => Some(Reason::Unconditional),
            _ => self.change().map(Reason::Changed),
        }
    }

    pub fn is_unconditional(&self) -> bool {
        self.colons == Some(Colons::Double) && self.inputs.is_empty()
    }

    /// For each input, whether it belongs in `$?`.
    pub fn newer(&self) -> Vec<bool> {
        let holds_all = self.always_make || self.age.is_missing() || self.change().is_some();
        let is_newer =
            |input| holds_all || matches!(self.compare(input), Relation::Newer | Relation::Altered);
        self.inputs.iter().map(is_newer).collect()
    }

    pub fn relation(&self, input: &Input) -> Relation {
        match input {
            Input { is_order_only: true, .. } => Relation::OrderOnly,
            Input { time: Mtime::Missing, .. } => Relation::Missing,
            _ => self.compare(input),
        }
    }

    /// Whether `input` is an intermediate that is made for a phony target, and so counts as newer.
    /// This makes a difference only if `-W` has given the phony target a time.
    fn is_made_for_phony(&self, input: &Input) -> bool {
        let makes_intermediates = || self.always_make || self.newest.outdates(self.age);
        self.is_phony && self.has_recipe && input.is_intermediate && makes_intermediates()
    }

    fn compare(&self, input: &Input) -> Relation {
        match self.recalled.and_then(|recalled| recalled.relation(input.target)) {
            _ if input.has_changed || self.is_made_for_phony(input) => Relation::Newer,
            Some(Relation::Touched) => Relation::Touched,
            _ if input.time > self.age.time => Relation::Newer,
            recalled => recalled.unwrap_or(Relation::Older),
        }
    }
}

#[cfg(test)]
mod tests;
