//! Who has written each target, as the model sees it from outside.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::time::SystemTime;

/// The targets that exist, with their times and contents.
pub struct Snapshot(BTreeMap<String, (SystemTime, Vec<u8>)>);

impl Snapshot {
    pub fn of(tree: &Path, names: impl Iterator<Item = String>) -> Self {
        let look = |name: String| {
            let path = tree.join(&name);
            Some((name, (path.metadata().ok()?.modified().ok()?, fs::read(path).ok()?)))
        };
        Self(names.filter_map(look).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The files that have been written, created or removed.
    pub fn changed_since(&self, earlier: &Self) -> Vec<String> {
        let names: BTreeSet<_> = self.0.keys().chain(earlier.0.keys()).collect();
        names.into_iter().filter(|&it| self.0.get(it) != earlier.0.get(it)).cloned().collect()
    }

    fn content(&self, name: &str) -> Option<&Vec<u8>> {
        self.0.get(name).map(|(_, content)| content)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Author {
    /// The file holds what the last tracked job left.
    TrackedJob,
    /// A person, or a plain make.
    Someone,
    /// Either answer keeps the promise, as for a file that was written just after a kill.
    Doubtful,
}

#[derive(Default)]
pub struct Authors {
    left_by_jobs: BTreeMap<String, Vec<u8>>,
    /// Someone else has written these since, though perhaps with the same content.
    rewritten: BTreeSet<String>,
    doubtful: BTreeSet<String>,
    /// What a file's own rule last left in it, if the job of another rule has replaced that.
    replaced: BTreeMap<String, Vec<u8>>,
}

impl Authors {
    pub fn of(&self, name: &str, now: &Snapshot) -> Author {
        match () {
            _ if self.doubtful.contains(name) => Author::Doubtful,
            _ if self.left_by_jobs.get(name) == now.content(name) => Author::TrackedJob,
            // A plain make has brought back just what a tracked job once left.
            _ if self.replaced.get(name).is_some_and(|it| Some(it) == now.content(name)) => {
                Author::Doubtful
            }
            _ => Author::Someone,
        }
    }

    pub fn by(&self, author: Author, now: &Snapshot) -> Vec<String> {
        now.0.keys().filter(|name| self.of(name, now) == author).cloned().collect()
    }

    pub fn are_all_jobs(&self, now: &Snapshot) -> bool {
        now.0.keys().all(|it| self.is_jobs_alone(it, now))
    }

    pub fn is_jobs_alone(&self, name: &str, now: &Snapshot) -> bool {
        self.of(name, now) == Author::TrackedJob && !self.rewritten.contains(name)
    }

    pub fn note_job(&mut self, name: &str, now: &Snapshot) {
        self.left_by_jobs.extend(now.content(name).map(|it| (name.to_owned(), it.clone())));
        self.rewritten.remove(name);
        self.doubtful.remove(name);
        self.replaced.remove(name);
    }

    /// The tracked job of another rule may have written a file since `before`.
    pub fn note_other_rule(&mut self, name: &str, before: &Snapshot, left_before: Author) {
        let left = before.content(name).filter(|_| left_before == Author::TrackedJob);
        self.replaced.extend(left.map(|it| (name.to_owned(), it.clone())));
    }

    /// A tracked job has touched a file and not written it.
    pub fn note_touch(&mut self, name: &str, now: &Snapshot) {
        if self.of(name, now) != Author::TrackedJob {
            self.doubtful.insert(name.to_owned());
        }
    }

    pub fn note_other(&mut self, name: &str, is_after_kill: bool) {
        self.rewritten.insert(name.to_owned());
        if is_after_kill {
            self.doubtful.insert(name.to_owned());
        }
    }
}
