//! `--shuffle`: visiting prerequisites in another order, to find those that are missing.

use super::Graph;
use crate::db::{Edge, Modes, TargetId};
use crate::options::Shuffle;
use crate::text::HashSet;

#[derive(Default)]
pub(super) struct Shuffler {
    shuffled: HashSet<TargetId>,
    /// The state of Marsaglia's xorshift. With it a seed gives the order that it gives in GNU Make.
    random: u32,
}

impl Shuffler {
    fn order(&mut self, mode: Shuffle, length: usize) -> Vec<u32> {
        let mut order: Vec<_> = (0..length as u32).collect();
        match mode {
            Shuffle::Identity => {}
            Shuffle::Reverse => order.reverse(),
            Shuffle::Seed(_) => (0..length).for_each(|at| order.swap(at, self.next() % length)),
        }
        order
    }

    fn next(&mut self) -> usize {
        self.random ^= self.random << 13;
        self.random ^= self.random >> 17;
        self.random ^= self.random << 5;
        self.random as usize
    }
}

impl Graph {
    /// The order in which to make `goals`. All that they need is shuffled too.
    pub fn shuffle_goals(&mut self, goals: &[TargetId]) -> Vec<usize> {
        let Some(mode) = self.start_shuffle() else { return (0..goals.len()).collect() };
        let order = self.shuffler.order(mode, goals.len());
        goals.iter().for_each(|&goal| self.shuffle_from(goal, mode));
        order.into_iter().map(|position| position as usize).collect()
    }

    /// To be called when a target has gained prerequisites.
    #[inline]
    pub(super) fn reshuffle(&mut self, id: TargetId) {
        if let Some(mode) = self.start_shuffle() {
            self.shuffler.shuffled.remove(&id);
            self.shuffle_from(id, mode);
        }
    }

    /// The same for a link of a chain, which is shuffled once more with the target that needs it.
    pub(super) fn reshuffle_link(&mut self, id: TargetId) {
        self.reshuffle(id);
        self.shuffler.shuffled.remove(&id);
    }

    #[inline]
    fn start_shuffle(&mut self) -> Option<Shuffle> {
        let mode = self.eval.options.shuffle.filter(|_| !self.eval.db.is(Modes::NOT_PARALLEL))?;
        if let Shuffle::Seed(seed) = mode {
            // Zero is the one state that the generator never leaves.
            self.shuffler.random = seed.max(1);
        }
        Some(mode)
    }

    fn shuffle_from(&mut self, root: TargetId, mode: Shuffle) {
        let mut unvisited = vec![root];
        while let Some(id) = unvisited.pop() {
            if !self.shuffler.shuffled.insert(id) {
                continue;
            }
            let target = &mut self.eval.db.targets[id];
            unvisited.extend(target.prerequisites.iter().rev().map(|it| it.target));
            // A list with `.WAIT` in it keeps its order.
            let has_wait = target.prerequisites.iter().any(|it| it.edge.contains(Edge::WAITS));
            let length = if has_wait { 0 } else { target.prerequisites.len() };
            target.extras_mut().visit_order = self.shuffler.order(mode, length);
        }
    }
}
