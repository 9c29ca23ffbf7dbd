//! Having the times and listings that the walk will need read on a second thread.

use crate::db::{Database, TargetId};
use crate::fs::look_ahead::{Answers, in_background};
use crate::fs::{Disk, Epoch, Mtime};
use crate::states::States;
use crate::text::HashMap;
use crate::text::path::split_directory;

pub(super) struct LookAhead {
    times: Answers<Mtime>,
    /// By target, its position in `times`.
    positions: Vec<Option<u32>>,
    epoch: Epoch,
}

impl LookAhead {
    /// Starts on all that `goals` are known to need, if that is enough to repay a thread.
    pub fn start(
        goals: &[TargetId],
        db: &Database,
        states: &States,
        disk: &mut Disk,
    ) -> Option<Self> {
        const LEAST_FILES: usize = 400;
        let undated = (db.targets.len() >= LEAST_FILES).then(|| undated_below(goals, db, states));
        let undated = undated.filter(|undated| undated.len() >= LEAST_FILES)?;
        let mut positions = vec![None; db.targets.len()];
        (0..).zip(&undated).for_each(|(position, id)| positions[id.index()] = Some(position));
        let names: Vec<_> = undated.iter().map(|&id| db.targets[id].name).collect();
        let (times, read_times) = disk.mtimes_ahead(names);
        let makefiles = db.makefiles.iter().map(|makefile| makefile.target);
        let list_directories = disk.list_ahead(searched_directories(makefiles.chain(undated), db));
        in_background(|| {
            list_directories();
            read_times();
        });
        Some(Self { times, positions, epoch: disk.epoch() })
    }

    /// Whether the disk is still as it was read.
    #[inline]
    pub fn is_current(&self, disk: &Disk) -> bool {
        self.epoch == disk.epoch()
    }

    #[inline]
    pub fn time(&self, id: TargetId) -> Option<Mtime> {
        self.times.get((*self.positions.get(id.index())?)? as usize)
    }
}

/// In about the order in which the walk will come to them.
fn undated_below(goals: &[TargetId], db: &Database, states: &States) -> Vec<TargetId> {
    let mut is_seen = vec![false; db.targets.len()];
    let (mut undated, mut unvisited) = (Vec::new(), Vec::from_iter(goals.iter().rev().copied()));
    while let Some(id) = unvisited.pop() {
        let target = &db.targets[id];
        undated.extend(states[id].time.is_none().then_some(id));
        let next = target.prerequisites.iter().rev().map(|it| it.target).chain(target.next_rule);
        unvisited.extend(next.filter(|it| !std::mem::replace(&mut is_seen[it.index()], true)));
    }
    undated
}

/// Where enough files lack a recipe for the search for implicit rules to want a listing.
fn searched_directories(files: impl Iterator<Item = TargetId>, db: &Database) -> Vec<Vec<u8>> {
    const LEAST_SEARCHES: u32 = 8;
    let (mut searches, mut directories) = (HashMap::<_, u32>::default(), Vec::new());
    let has_general_rules = db.rules.iter().any(|(_, rule)| rule.matches_anything());
    let targets = files.filter(|_| has_general_rules).map(|id| &db.targets[id]);
    for target in targets.filter(|target| target.recipe.is_none()) {
        let directory = split_directory(target.name).0;
        let count = searches.entry(directory).or_default();
        *count += 1;
        directories.extend((*count == LEAST_SEARCHES).then(|| directory.to_vec()));
    }
    directories
}
