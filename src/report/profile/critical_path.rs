//! The longest chain of work in which each step has to wait for the one before it. No number of
//! job slots makes the build shorter than that.

use super::spans::{OrderingStep, Profile};
use crate::report::{Node, Time};
use crate::text::HashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Work {
    Make(usize),
    Job(usize),
}

/// The steps of a path, each with the time that it takes.
type Path = Vec<(Work, Time)>;

/// Paths that branch from one another, with each stretch kept once.
#[derive(Default)]
struct Tree(Vec<Branch>);

struct Branch {
    before: Option<usize>,
    stretch: Path,
    total: Time,
}

impl Tree {
    fn extend(&mut self, before: Option<usize>, stretch: Path) -> usize {
        let total = before.map_or(0, |it| self.0[it].total) + length_of(&stretch);
        self.0.push(Branch { before, stretch, total });
        self.0.len() - 1
    }

    fn longest(&self, ends: impl IntoIterator<Item = usize>) -> Option<usize> {
        ends.into_iter().max_by_key(|&end| self.0[end].total)
    }

    fn longest_of_all(&self) -> Option<usize> {
        self.longest(0..self.0.len())
    }

    fn into_longest_path(self) -> Path {
        let backwards = std::iter::successors(self.longest_of_all(), |&it| self.0[it].before);
        let branches: Vec<_> = backwards.collect();
        branches.iter().rev().flat_map(|&it| &self.0[it].stretch).copied().collect()
    }
}

pub(super) fn length_of(steps: &[(Work, Time)]) -> Time {
    steps.iter().map(|step| step.1).sum()
}

impl Profile {
    pub(super) fn critical_path(&self) -> Path {
        self.path_through_makes(&self.roots)
    }

    /// Makes that did not overlap are taken to have waited for one another.
    fn path_through_makes(&self, makes: &[usize]) -> Path {
        let mut tree = Tree::default();
        for (index, &make) in makes.iter().enumerate() {
            let start = self.makes[make].span.start;
            let earlier = (0..index).filter(|&it| self.makes[makes[it]].span.end <= start);
            tree.extend(tree.longest(earlier), self.path_through_make(make));
        }
        tree.into_longest_path()
    }

    fn path_through_make(&self, index: usize) -> Path {
        let make = &self.makes[index];
        let mut tree = Tree::default();
        let mut base = tree.extend(None, vec![(Work::Make(index), self.time_in_make(make))]);
        let mut ends = HashMap::<Node, usize>::default();
        for step in &make.history {
            let end_of = |node| ends.get(node).copied();
            match step {
                OrderingStep::Barrier => base = tree.longest_of_all().unwrap_or(base),
                OrderingStep::Needs(node, prerequisites) => {
                    let longest =
                        tree.longest(prerequisites.iter().chain([node]).filter_map(end_of));
                    ends.extend(longest.map(|end| (*node, end)));
                }
                OrderingStep::Job(node, index) => {
                    let job = &self.jobs[*index];
                    let mut stretch = self.path_through_makes(&job.sub_makes);
                    stretch.push((Work::Job(*index), self.time_in_job(job)));
                    let before = tree.longest([base].into_iter().chain(end_of(node)));
                    ends.insert(*node, tree.extend(before, stretch));
                }
            }
        }
        tree.into_longest_path()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::timeline::{Occurrence, Record};
    use crate::report::{JobId, MakeId};

    #[test]
    fn the_path_takes_the_longer_branch_and_leaves_out_waits_for_a_slot() {
        let began = |parent| Occurrence::Began {
            process: std::process::id(),
            parent,
            directory: "/".into(),
        };
        let started = |node| Occurrence::JobStarted { node, name: String::new(), place: None };
        // Job 3 needs 1 and 2. Job 2 runs a make, whose two jobs need nothing but share one slot.
        let entries = [
            (1, 0, began(None)),
            (1, 1, started(1)),
            (1, 1, started(2)),
            (2, 2, began(Some(JobId { make: MakeId(1), node: 2 }))),
            (2, 3, started(1)),
            (1, 21, Occurrence::JobEnded(1)),
            (2, 33, Occurrence::JobEnded(1)),
            (2, 33, started(2)),
            (2, 43, Occurrence::JobEnded(2)),
            (2, 43, Occurrence::Ended),
            (1, 43, Occurrence::JobEnded(2)),
            (1, 43, Occurrence::Needs { node: 3, prerequisites: vec![1, 2] }),
            (1, 43, started(3)),
        ];
        let line = |(make, at, entry)| {
            serde_json::to_string(&Record { make: MakeId(make), at, entry }).unwrap()
        };
        let profile = Profile::from_journal(entries.map(line).join("\n").as_bytes(), 50);
        let times: Vec<_> = profile.critical_path().iter().map(|step| step.1).collect();
        assert_eq!(times, [1, 1, 30, 1, 7]);
    }
}
