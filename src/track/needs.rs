//! The prerequisites of a target or a group, each once, and which of them dependency files name.

use smallvec::SmallVec;

use crate::db::{Database, TargetId};
use crate::text::SourceFile;

#[derive(Clone, Copy)]
pub(super) struct Need {
    pub target: TargetId,
    /// If only a dependency file names it, the position of that file in `Needs::dependency_files`.
    pub listed_in: Option<u32>,
    /// How often it is named outside dependency files.
    mentions: u32,
}

#[derive(Default)]
pub(super) struct Needs {
    pub all: Vec<Need>,
    pub dependency_files: SmallVec<[SourceFile; 1]>,
}

/// Finds repeated prerequisites without a hash table.
#[derive(Default)]
pub(super) struct Gatherer {
    /// By target, its position in the last list that had it.
    positions: Vec<u32>,
}

impl Gatherer {
    /// Order-only prerequisites are left out.
    pub fn gather(&mut self, members: &[TargetId], db: &Database) -> Needs {
        self.positions.resize(db.targets.len(), 0);
        let mut needs = Needs::default();
        needs.all.reserve(db.targets[members[0]].prerequisites.len());
        let edges = members.iter().flat_map(|&member| db.targets[member].edges());
        for target in edges.filter(|it| !it.is_order_only()).map(|it| db.targets.current(it.target))
        {
            match self.find(target, &mut needs.all) {
                Some(need) => need.mentions += 1,
                None if members.contains(&target) => {}
                None => {
                    self.positions[target.index()] = needs.all.len() as u32;
                    needs.all.push(Need { target, listed_in: None, mentions: 1 });
                }
            }
        }
        for (file, listed) in members.iter().flat_map(|&member| db.dependency_rules.of(member)) {
            if needs.dependency_files.last() != Some(&file) {
                needs.dependency_files.push(file);
            }
            let position = needs.dependency_files.len() as u32 - 1;
            for &target in listed {
                if let Some(need) = self.find(db.targets.current(target), &mut needs.all) {
                    need.mentions = need.mentions.saturating_sub(1);
                    need.listed_in = (need.mentions == 0).then_some(position);
                }
            }
        }
        needs
    }

    #[inline]
    fn find<'a>(&self, target: TargetId, all: &'a mut [Need]) -> Option<&'a mut Need> {
        all.get_mut(self.positions[target.index()] as usize).filter(|need| need.target == target)
    }
}
