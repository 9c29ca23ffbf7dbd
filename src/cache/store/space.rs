//! Keeping the local store below its size, by dropping what was used least recently.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::SystemTime;

use walkdir::WalkDir;

use crate::cache::sharing::Ledger;

/// What a file of this size takes on a usual disk.
pub fn taken_by(size: u64) -> u64 {
    size.next_multiple_of(4096)
}

pub struct Space {
    folder: PathBuf,
    shelves: Vec<PathBuf>,
    limit: u64,
    /// An upper bound on the size of the store, which spares most builds a look at every file. It is `None` until the
    /// files have been counted.
    estimate: OnceLock<Ledger<Option<u64>>>,
}

impl Space {
    pub fn new(folder: &Path, shelves: Vec<PathBuf>, limit: u64) -> Self {
        Self { folder: folder.into(), shelves, limit, estimate: OnceLock::new() }
    }

    pub fn could_keep(&self, size: u64) -> bool {
        size <= self.limit
    }

    pub fn size_and_limit(&self) -> (u64, u64) {
        (self.files().iter().map(|file| file.1).sum(), self.limit)
    }

    /// `None` if the store does not exist, or may not be written.
    fn estimate(&self) -> Option<&Ledger<Option<u64>>> {
        self.estimate.get().or_else(|| {
            let ledger = Ledger::open(&self.folder.join("size")).ok()?;
            Some(self.estimate.get_or_init(|| ledger))
        })
    }

    pub fn add(&self, size: u64) {
        let add = |it: &mut Option<u64>| *it = it.map(|sum| sum.saturating_add(taken_by(size)));
        self.estimate().inspect(|estimate| estimate.update(add));
    }

    pub fn trim(&self) {
        let Some(estimate) = self.estimate() else { return };
        if estimate.update(|it| it.is_some_and(|size| size <= self.limit)) {
            return;
        }
        let Ok(lock) = File::create(self.folder.join("trimming")) else { return };
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return;
        }
        // If this make is killed meanwhile, the estimate still calls for trimming.
        let before = estimate.update(|it| *it.get_or_insert(u64::MAX / 2));
        let left = self.drop_oldest();
        estimate.update(|it| *it = it.map(|now| left + now.saturating_sub(before)));
        let _ = lock.unlock();
    }

    /// Returns the size of what is left.
    fn drop_oldest(&self) -> u64 {
        /// A large store goes a little below its limit, so that it is not counted after each job.
        const SMALL: u64 = 16 << 20;
        let mut files = self.files();
        let mut size: u64 = files.iter().map(|file| file.1).sum();
        let goal = match self.limit {
            limit if size <= limit => return size,
            limit if limit <= SMALL => limit,
            limit => limit - limit / 20,
        };
        // Among files with the same time, the largest is removed first, since a hit cannot do without it.
        files.sort_unstable_by_key(|file| (std::cmp::Reverse(file.0), file.1));
        while size > goal
            && let Some((_, taken, path)) = files.pop()
        {
            let _ = fs::remove_file(path);
            size -= taken;
        }
        size
    }

    /// Drafts are included, so that those of a killed make are removed in their turn.
    fn files(&self) -> Vec<(SystemTime, u64, PathBuf)> {
        let within = |shelf| WalkDir::new(shelf).min_depth(2).max_depth(2);
        let describe = |file: walkdir::DirEntry| {
            let metadata = file.metadata().ok()?;
            Some((metadata.modified().ok()?, taken_by(metadata.len()), file.into_path()))
        };
        self.shelves.iter().flat_map(within).flatten().filter_map(describe).collect()
    }
}
