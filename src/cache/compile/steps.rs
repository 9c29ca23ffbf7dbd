//! What the steps of a recipe have in common, whether they compile a source or only scan it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::cache::disk::Project;
use crate::cache::format::{CacheEntry, CacheJob, Effect, Fact, InputState};
use crate::cache::hit::{Finding, Hit};
use crate::cache::miss::{Keeper, Witness};
use crate::os::observe::Uses;
use crate::os::streams::Printed;
use crate::os::{files, program};
use crate::text::path::{absolute, split_directory};

/// What has come of the steps of one recipe.
#[derive(Default, Serialize, Deserialize)]
pub struct Steps {
    /// How many of its compilations were hits.
    pub hits: u32,
    pub saved: Duration,
    /// Why a compilation missed although its text was known, or was not stored. Each is printed after the word "has".
    pub notes: Vec<String>,
    /// The tests that were hits.
    pub replayed: Vec<BString>,
    /// The entries of the tests that have run. CTest may fail a test for what it has printed, so they count only if the
    /// whole recipe succeeds.
    pub passes: Vec<CacheEntry>,
}

impl Steps {
    pub fn add(&mut self, more: Self) {
        (self.hits, self.saved) = (self.hits + more.hits, self.saved + more.saved);
        self.notes.extend(more.notes);
        self.replayed.extend(more.replayed);
        self.passes.extend(more.passes);
    }
}

/// The recipe, as one of its steps sees it.
pub struct Recipe {
    pub keeper: Arc<Keeper>,
    pub steps: Arc<Mutex<Steps>>,
    /// The witness of the step, not that of the recipe.
    pub witness: Arc<Witness>,
}

impl Recipe {
    pub fn add(&self, steps: Steps) {
        self.steps.lock().expect("no thread panics").add(steps);
    }

    pub fn note(&self, text: String) {
        self.add(Steps { notes: vec![text], ..Steps::default() });
    }

    /// `start` is when the look-up began, in microseconds.
    pub fn restore(&self, job: &CacheJob, hit: &Hit, start: u64) -> Option<Printed> {
        let Finding::Restored(mut restored) = self.keeper.finder.use_hit(job, hit, start) else {
            return None;
        };
        self.keeper.shared.tally.update(|tally| tally.restored += restored.size);
        let (hits, saved) = (job.is_compilation().into(), restored.saved);
        self.add(Steps { hits, saved, ..Steps::default() });
        // For a compilation, the recipe has the trace of the preprocessor.
        if !job.is_compilation() {
            restored.news.iter().for_each(|it| self.witness.take_news(it));
        }
        restored.printed.pop()
    }
}

/// The uses of files that the entry's run would show in a trace.
pub fn uses(entry: &CacheEntry, job: &CacheJob, project: Project) -> Vec<(Vec<u8>, Uses)> {
    let inputs = entry.inputs.iter().filter_map(|input| {
        let uses = match input.state {
            InputState::Contents { .. } => Uses::READ,
            InputState::Listing { .. } | InputState::Matches { .. } => Uses::LISTED,
            InputState::Link { .. } | InputState::File { .. } => Uses::LINK_READ,
            InputState::Absent
            | InputState::Folder { .. }
            | InputState::Special
            | InputState::Present { .. } => Uses::LOOKED,
            InputState::FileOrAbsent => Uses::REMOVED,
            _ => return None,
        };
        Some((project.path(&input.path), uses))
    });
    let outputs = entry.outputs.iter().map(|output| {
        let uses = if output.effect == Effect::Removed { Uses::REMOVED } else { Uses::WRITTEN };
        (project.path(&output.path), uses)
    });
    let names = entry.facts.iter().filter_map(|it| match &it.0 {
        Fact::Program(name) => Some(name),
        _ => None,
    });
    let places = names.flat_map(|name| program::places(name, job.environment.get(b"PATH")));
    let places = places.map(|place| {
        let (folder, name) = split_directory(&place);
        (absolute(name, &files::real_path(folder).unwrap_or(folder.into())), Uses::LINK_READ)
    });
    let all = inputs.chain(places).chain(outputs);
    all.map(|(path, uses)| (absolute(&path, b""), uses)).collect()
}
