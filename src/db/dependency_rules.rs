//! Which prerequisites come from dependency files: the included makefiles that have no recipes.
//!
//! Only `--track` needs to know, so nothing is noted without it.

use std::ops::Range;

use smallvec::SmallVec;

use super::target::{Prerequisite, TargetId};
use crate::text::{HashMap, HashSet, SourceFile};

/// The file that a rule is in, and the range of its prerequisites in `DependencyRules::prerequisites`.
type Rule = (SourceFile, Range<usize>);

#[derive(Default)]
pub struct DependencyRules {
    pub are_noted: bool,
    by_target: HashMap<TargetId, SmallVec<[Rule; 1]>>,
    prerequisites: Vec<TargetId>,
    with_recipes: HashSet<SourceFile>,
}

impl DependencyRules {
    /// Notes a rule without a recipe, found in an included makefile.
    #[inline(never)]
    pub fn add(&mut self, target: TargetId, prerequisites: &[Prerequisite], file: SourceFile) {
        let start = self.prerequisites.len();
        let counted = prerequisites.iter().filter(|it| !it.is_order_only());
        self.prerequisites.extend(counted.map(|it| it.target));
        if self.prerequisites.len() > start {
            self.by_target.entry(target).or_default().push((file, start..self.prerequisites.len()));
        }
    }

    pub fn note_recipe_in(&mut self, file: SourceFile) {
        self.with_recipes.insert(file);
    }

    pub fn of(&self, target: TargetId) -> impl Iterator<Item = (SourceFile, &[TargetId])> {
        let rules = self.by_target.get(&target).into_iter().flatten();
        let rules = rules.filter(|(file, _)| !self.with_recipes.contains(file));
        rules.map(|(file, range)| (*file, &self.prerequisites[range.clone()]))
    }
}
