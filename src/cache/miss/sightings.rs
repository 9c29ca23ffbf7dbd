//! What inputs held at the moment when a recipe used them. Afterwards it may have changed them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use serde::{Deserialize, Serialize};

use crate::cache::disk::{Hashes, Listing, Project};
use crate::cache::format::{Digest, Fact};
use crate::cache::sharing::{Neighbour, Neighbours, News};
use crate::os::files;
use crate::os::observe::machine::is_virtual;
use crate::os::observe::{Attendant, Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::tools::version_control::is_history;

#[derive(Default, Serialize, Deserialize)]
pub struct Sightings {
    pub contents: BTreeMap<Box<[u8]>, Sighting>,
    pub listings: BTreeMap<Box<[u8]>, Listing>,
    /// The facts of the entries that have been replayed for parts of the job.
    pub facts: BTreeSet<Fact>,
    /// All else that the makes within it have told.
    pub news: Vec<News>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sighting {
    pub status: Status,
    pub digest: Digest,
    /// It was so new that a further change might not show in its status.
    pub was_fresh: bool,
}

/// The uses after which a file's contents may show in what the recipe leaves.
pub const TAKING_CONTENTS: Uses =
    Uses::NEEDING_CONTENTS.difference(Uses::LINKED).union(Uses::TOUCHED);

/// The uses that make a file's contents an input. A look counts, since it shows the file's time, which many programs
/// take as a sign of its contents.
pub const REVEALING: Uses = TAKING_CONTENTS.union(Uses::LOOKED).union(Uses::TIME_SET);

impl Sightings {
    pub fn add_later(&mut self, later: Self) {
        self.facts.extend(later.facts);
        self.news.extend(later.news);
        later
            .contents
            .into_iter()
            .for_each(|(path, it)| _ = self.contents.entry(path).or_insert(it));
        later
            .listings
            .into_iter()
            .for_each(|(path, it)| _ = self.listings.entry(path).or_insert(it));
    }
}

/// Takes the sightings of one job, and tells the other jobs what it writes.
pub struct Witness {
    seen: Mutex<Sightings>,
    hashes: Arc<Hashes>,
    project: Vec<u8>,
    pub neighbour: Neighbour,
    /// If other jobs may be running.
    neighbours: Option<Arc<Neighbours>>,
    /// The witness of the job that this one is a part of.
    outer: Option<Arc<Self>>,
    has_left: AtomicBool,
}

impl Witness {
    pub fn new(
        hashes: Arc<Hashes>,
        project: Vec<u8>,
        neighbour: Neighbour,
        neighbours: Option<Arc<Neighbours>>,
    ) -> Self {
        let (seen, outer, has_left) = Default::default();
        Self { seen, hashes, project, neighbour, neighbours, outer, has_left }
    }

    pub fn within(self, outer: Option<Arc<Self>>) -> Self {
        Self { outer, ..self }
    }

    pub fn for_step(self: &Arc<Self>) -> Self {
        Self::new(self.hashes.clone(), Vec::new(), self.neighbour, None).within(Some(self.clone()))
    }

    /// Notes news for this job and for the jobs around it.
    pub fn take_news(&self, news: &News) {
        self.outer.iter().for_each(|it| it.take_news(news));
        match news {
            News::Facts(facts) => self.seen().facts.extend(facts.iter().cloned()),
            _ => self.seen().news.push(news.clone()),
        }
    }

    /// For the witness of a step, the witness of its recipe.
    pub fn of_recipe(self: &Arc<Self>) -> Arc<Self> {
        self.outer.as_ref().unwrap_or(self).clone()
    }

    pub fn seen(&self) -> MutexGuard<'_, Sightings> {
        self.seen.lock().expect("no thread panics")
    }

    /// From now on the job counts as ended, and nothing more is noted.
    pub fn leave(&self) {
        self.has_left.store(true, Ordering::Relaxed);
        self.neighbours.iter().for_each(|it| it.note_end(self.neighbour));
    }

    pub fn has_left(&self) -> bool {
        self.has_left.load(Ordering::Relaxed)
    }
}

impl Attendant for Witness {
    fn before_use(&self, file @ Touched { path, early, before, .. }: &Touched) {
        self.outer.iter().for_each(|it| it.before_use(file));
        if self.has_left() {
            return;
        }
        if early.intersects(Uses::CHANGING) && Project(&self.project).holds(path) {
            self.neighbours.iter().for_each(|it| it.note_write(self.neighbour, path));
        }
        let Some(status) = before.filter(|_| !is_virtual(path) && !is_history(path)) else {
            return;
        };
        let (mut seen, hashes) = (self.seen(), &self.hashes);
        if status.kind == Kind::File
            && early.intersects(REVEALING)
            && !seen.contents.contains_key(path)
        {
            let was_fresh = !status.is_settled(files::now());
            let sighting =
                hashes.digest(path, &status).map(|digest| Sighting { status, digest, was_fresh });
            seen.contents.extend(sighting.map(|it| (path.clone(), it)));
        }
        if status.kind == Kind::Folder
            && early.contains(Uses::LISTED)
            && !seen.listings.contains_key(path)
        {
            seen.listings.extend(Listing::of(path).map(|it| (path.clone(), it)));
        }
    }
}
