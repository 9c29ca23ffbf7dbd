//! Having the times and listings that the walk will need read on a second thread.

use super::Graph;
use crate::db::TargetId;
use crate::fs::look_ahead::{Answers, in_background};
use crate::fs::{Epoch, Mtime};
use crate::text::HashMap;
use crate::text::path::split_directory;

pub(super) struct LookAhead {
    times: Answers<Mtime>,
    /// By target, its position in `times`.
    positions: Vec<Option<u32>>,
    epoch: Epoch,
}

impl Graph {
    /// Starts on all that `goals` are known to need, if that is enough to repay a thread.
    pub fn look_ahead(&mut self, goals: &[TargetId]) {
        const LEAST_FILES: usize = 400;
        if self.eval.db.targets.len() < LEAST_FILES {
            return;
        }
        let undated = self.undated_below(goals);
        if undated.len() < LEAST_FILES {
            return;
        }
        let mut positions = vec![None; self.eval.db.targets.len()];
        (0..).zip(&undated).for_each(|(position, id)| positions[id.index()] = Some(position));
        let names: Vec<_> = undated.iter().map(|&id| self.target(id).name).collect();
        let (times, read_times) = self.eval.disk.mtimes_ahead(names);
        let makefiles = self.eval.db.makefiles.iter().map(|makefile| makefile.target);
        let searched = self.searched_directories(makefiles.chain(undated));
        let list_directories = self.eval.disk.list_ahead(searched);
        in_background(|| {
            list_directories();
            read_times();
        });
        self.look_ahead = Some(LookAhead { times, positions, epoch: self.eval.disk.epoch() });
    }

    fn undated_below(&self, goals: &[TargetId]) -> Vec<TargetId> {
        let mut is_seen = vec![false; self.eval.db.targets.len()];
        let (mut undated, mut unvisited) =
            (Vec::new(), Vec::from_iter(goals.iter().rev().copied()));
        while let Some(id) = unvisited.pop() {
            let target = self.target(id);
            undated.extend(target.mtime.is_none().then_some(id));
            let next =
                target.prerequisites.iter().rev().map(|it| it.target).chain(target.next_rule);
            unvisited.extend(next.filter(|it| !std::mem::replace(&mut is_seen[it.index()], true)));
        }
        undated
    }

    /// Where enough files lack a recipe for the search for implicit rules to want a listing.
    fn searched_directories(&self, files: impl Iterator<Item = TargetId>) -> Vec<Vec<u8>> {
        const LEAST_SEARCHES: u32 = 8;
        let (mut searches, mut directories) = (HashMap::<_, u32>::default(), Vec::new());
        let has_general_rules = self.eval.db.rules.iter().any(|(_, rule)| rule.matches_anything());
        let targets = files.filter(|_| has_general_rules).map(|id| self.target(id));
        for target in targets.filter(|target| target.recipe.is_none()) {
            let directory = split_directory(target.name).0;
            let count = searches.entry(directory).or_default();
            *count += 1;
            directories.extend((*count == LEAST_SEARCHES).then(|| directory.to_vec()));
        }
        directories
    }

    /// The time of a target's file, if it has been read since the disk could last have changed.
    #[inline]
    pub(super) fn foreseen_mtime(&mut self, id: TargetId) -> Option<Mtime> {
        self.look_ahead.take_if(|ahead| ahead.epoch != self.eval.disk.epoch());
        // A target that `vpath` has found may go by another name now.
        let ahead = self.look_ahead.as_ref().filter(|_| self.target(id).extras.is_none())?;
        ahead.times.get((*ahead.positions.get(id.index())?)? as usize)
    }
}
