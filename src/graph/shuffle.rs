//! `--shuffle`: visiting prerequisites in another order, to find those that are missing.

use crate::db::{Database, Edge, Modes, Prerequisite, TargetFlags, TargetId};
use crate::options::{Options, Shuffle};

/// Generates an order for one list after another. A seed gives the same orders as in GNU Make, so
/// that a failure that either make reports can be repeated with the other.
struct Orders {
    mode: Shuffle,
    /// The state of Marsaglia's xorshift.
    random: u32,
}

impl Orders {
    #[inline]
    fn new(db: &Database, options: &Options) -> Option<Self> {
        let mode = options.shuffle.filter(|_| !db.is(Modes::NOT_PARALLEL))?;
        // Zero is the one state that the generator never leaves.
        let random = if let Shuffle::Seed(seed) = mode { seed.max(1) } else { 1 };
        Some(Self { mode, random })
    }

    fn next(&mut self, length: usize) -> Vec<u32> {
        let mut order: Vec<_> = (0..length as u32).collect();
        match self.mode {
            Shuffle::Identity => {}
            Shuffle::Reverse => order.reverse(),
            Shuffle::Seed(_) => (0..length).for_each(|at| order.swap(at, self.draw() % length)),
        }
        order
    }

    /// The order for a list of prerequisites. Edges that were dropped to break a loop keep their places.
    fn for_list(&mut self, list: &[Prerequisite]) -> Vec<u32> {
        let mut order: Vec<_> = (0..list.len() as u32).collect();
        let kept: Vec<_> = (0..list.len()).filter(|&at| !list[at].is_dropped()).collect();
        for (&place, other) in kept.iter().zip(self.next(kept.len())) {
            order[place] = kept[other as usize] as u32;
        }
        order
    }

    fn draw(&mut self) -> usize {
        self.random ^= self.random << 13;
        self.random ^= self.random >> 17;
        self.random ^= self.random << 5;
        self.random as usize
    }
}

/// The order in which to make `goals`. All that they need is shuffled too.
pub fn order_goals(goals: &[TargetId], db: &mut Database, options: &Options) -> Vec<usize> {
    let Some(mut orders) = Orders::new(db, options) else { return (0..goals.len()).collect() };
    let order = orders.next(goals.len());
    goals.iter().for_each(|&goal| shuffle_from(goal, &mut orders, db));
    order.into_iter().map(|position| position as usize).collect()
}

/// To be called when a target has gained prerequisites.
#[inline]
pub fn reshuffle(id: TargetId, db: &mut Database, options: &Options) {
    if let Some(mut orders) = Orders::new(db, options) {
        db.targets[id].flags -= TargetFlags::SHUFFLED;
        shuffle_from(id, &mut orders, db);
    }
}

/// Like `reshuffle`, for a link of a chain, which is shuffled once more with the target that needs it.
pub fn reshuffle_link(id: TargetId, db: &mut Database, options: &Options) {
    reshuffle(id, db, options);
    db.targets[id].flags -= TargetFlags::SHUFFLED;
}

fn shuffle_from(root: TargetId, orders: &mut Orders, db: &mut Database) {
    let mut unvisited = vec![root];
    while let Some(id) = unvisited.pop() {
        let target = &mut db.targets[id];
        if target.is(TargetFlags::SHUFFLED) {
            continue;
        }
        target.flags |= TargetFlags::SHUFFLED;
        unvisited.extend(target.edges().rev().map(|it| it.target));
        // A list with `.WAIT` in it keeps its order.
        let has_wait = target.edges().any(|it| it.edge.contains(Edge::WAITS));
        let order = orders.for_list(if has_wait { &[] } else { &target.prerequisites });
        target.extras_mut().visit_order = order;
    }
}
