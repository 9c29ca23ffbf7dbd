//! What the parts of the tracker work with, and the simple questions that they share.

use std::rc::Rc;

use super::needs::Gatherer;
use super::notices::Notices;
use super::places::Places;
use super::probe::{Probe, Probes};
use crate::db::{Database, Target, TargetFlags, TargetId};
use crate::eval::Evaluator;
use crate::options::TrackedBuild;
use crate::record::{Entry, Key, Origin, Records};
use crate::states::States;
use crate::text::HashMap;

/// What is kept for the whole run.
pub(super) struct Knowledge {
    pub records: Records,
    pub places: Places,
    pub probes: Probes,
    pub gatherer: Gatherer,
    /// The origins of the targets that have been compared. `None` if `-o` hides a part of the origin.
    pub origins: HashMap<TargetId, Option<Origin>>,
    /// The targets that are remade only because of `--track`, with their plain times (see `plain_make`).
    pub needless: HashMap<TargetId, i64>,
    pub notices: Notices,
    /// A moment before any file was looked at.
    pub began: i64,
    pub build: TrackedBuild,
}

pub(super) struct Scene<'a> {
    pub eval: &'a mut Evaluator,
    pub states: &'a States,
    pub known: &'a mut Knowledge,
}

impl Scene<'_> {
    #[inline]
    pub fn target(&self, id: TargetId) -> &Target {
        &self.eval.db.targets[id]
    }

    /// Until a target is done, its file is where `vpath` found it.
    #[inline]
    pub fn path_of(&self, id: TargetId) -> &'static [u8] {
        let target = self.target(id);
        if self.states[id].is_done() { target.name } else { target.key() }
    }

    #[inline]
    pub fn probe(&mut self, id: TargetId) -> &mut Probe {
        self.probe_at(id, self.path_of(id))
    }

    #[inline]
    pub fn probe_at(&mut self, id: TargetId, path: &'static [u8]) -> &mut Probe {
        self.known.probes.of_target(id, path, &self.eval.disk)
    }

    pub fn entry(&mut self, key: Key) -> Option<Entry<'static>> {
        self.known.records.get(key, self.eval.disk.epoch())
    }

    /// Whether the walk counts a prerequisite's own prerequisites in its place.
    #[inline]
    pub fn is_intermediate(&self, id: TargetId) -> bool {
        let flags = self.target(id).flags & (TargetFlags::INTERMEDIATE | TargetFlags::PHONY);
        flags == TargetFlags::INTERMEDIATE
    }
}

/// Whether a recipe makes the file. An empty recipe does not count, nor that of `.DEFAULT`, which every source gets.
#[inline]
pub(super) fn is_made_by_recipe(id: TargetId, db: &Database) -> bool {
    db.targets[id].recipe.as_ref().is_some_and(|recipe| {
        !recipe.is_blank() && !db.default_recipe().is_some_and(|it| Rc::ptr_eq(it, recipe))
    })
}
