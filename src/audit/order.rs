//! Whether the makefiles make sure that one target is done before another is begun, under any `-j`.

use std::cell::RefCell;

use super::build::{Build, Spot};
use super::record::{Make, Traits};
use crate::db::Edge;
use crate::text::HashMap;

pub struct Order<'a> {
    build: &'a Build,
    /// By make, whether it has a `.WAIT`.
    has_waits: Vec<bool>,
    /// For a target, the targets of the same make that it depends on, directly or not.
    needed: Remembered,
    /// For a target, the targets of the same make that can finish before it does.
    free: Remembered,
}

/// A bounded cache of answers by target. The checks ask many questions about one job before they go on to the next.
#[derive(Default)]
struct Remembered(RefCell<HashMap<Spot, Vec<bool>>>);

impl Remembered {
    fn ask(&self, about: Spot, node: usize, work: impl FnOnce() -> Vec<bool>) -> bool {
        const MOST: usize = 256;
        let mut answers = self.0.borrow_mut();
        if answers.len() >= MOST && !answers.contains_key(&about) {
            answers.clear();
        }
        answers.entry(about).or_insert_with(work)[node]
    }
}

impl<'a> Order<'a> {
    pub fn new(build: &'a Build) -> Self {
        let waits = |make: &Make| {
            make.nodes.iter().flat_map(|it| &it.edges).any(|it| it.1.contains(Edge::WAITS))
        };
        let has_waits = build.makes.iter().map(waits).collect();
        Self { build, has_waits, needed: Remembered::default(), free: Remembered::default() }
    }

    pub fn are_ordered(&self, one: Spot, other: Spot) -> bool {
        self.precedes(one, other) || self.precedes(other, one)
    }

    /// Whether `first` is sure to be done before `second` begins. Also true if one runs inside the other, since the
    /// lines of a recipe run in turn.
    pub fn precedes(&self, first: Spot, second: Spot) -> bool {
        let Some((first, second)) = self.parting(first, second) else { return true };
        if first.make == second.make {
            return self.precedes_in_make(first, second.node);
        }
        // A make with no parent is a restart of the first, or was run by a `$(shell)`.
        let [one, other] = [first, second].map(|it| &self.build.makes[it.make].span);
        self.build.parents[first.make].is_none() || one.end <= other.start
    }

    /// Whether `needed` is among the prerequisites of `target`, directly or not.
    pub fn needs(&self, target: Spot, needed: Spot) -> bool {
        self.parting(target, needed).is_none_or(|(target, needed)| {
            let make = &self.build.makes[target.make];
            target.make == needed.make
                && self.needed.ask(target, needed.node, || needed_by(target.node, make))
        })
    }

    /// Where the chains of sub-makes that lead to two targets first differ: at the targets themselves, or at jobs that
    /// run their makes. `None` if one runs inside the other.
    pub fn parting(&self, one: Spot, other: Spot) -> Option<(Spot, Spot)> {
        if one.make == other.make {
            return (one != other).then_some((one, other));
        }
        let [ones, others] = [one, other].map(|it| self.build.line_of(it).collect::<Vec<_>>());
        ones.into_iter().rev().zip(others.into_iter().rev()).find(|(one, other)| one != other)
    }

    fn precedes_in_make(&self, first: Spot, second: usize) -> bool {
        let make = &self.build.makes[first.make];
        let (one, other) = (&make.nodes[first.node], &make.nodes[second]);
        let jobs = one.job.as_ref().zip(other.job.as_ref());
        if jobs.is_some_and(|(one, other)| one.span.end > other.span.start) {
            return false;
        }
        (make.is_serial && one.is(Traits::VISITED))
            || (one.is(Traits::EARLY) && !other.is(Traits::EARLY))
            || other.edges.iter().take(16).any(|it| it.0 == first.node)
            || self.needs(first.beside(second), first)
            || (self.has_waits[first.make]
                && other.is(Traits::VISITED)
                && !self.free.ask(first, second, || done_without(first.node, make)))
    }
}

fn needed_by(node: usize, make: &Make) -> Vec<bool> {
    let (mut is_needed, mut ahead) = (vec![false; make.nodes.len()], vec![node]);
    while let Some(node) = ahead.pop() {
        let needs = make.nodes[node].edges.iter().map(|it| it.0);
        ahead.extend(needs.filter(|&it| !std::mem::replace(&mut is_needed[it], true)));
    }
    is_needed
}

/// Simulates the build with a job, `stuck`, that never ends, and returns which targets get done. A `.WAIT` holds back
/// only targets that the walk cannot reach another way, so it cannot be turned into edges.
fn done_without(stuck: usize, make: &Make) -> Vec<bool> {
    struct Visit<'a> {
        node: usize,
        edges: &'a [(usize, Edge)],
        is_blocked: bool,
    }
    let enter = |node: usize| Visit { node, edges: &make.nodes[node].edges, is_blocked: false };
    let mut done: Vec<Option<bool>> = vec![None; make.nodes.len()];
    for &goal in &make.goals {
        let mut path = vec![enter(goal)];
        while let Some(visit) = path.last_mut() {
            // A loop counts as done, since make drops it.
            done[visit.node].get_or_insert(true);
            let is_open = |it: &&(_, Edge)| !(visit.is_blocked && it.1.contains(Edge::WAITS));
            let Some(&(next, _)) = visit.edges.first().filter(is_open) else {
                done[visit.node] = Some(!visit.is_blocked && visit.node != stuck);
                path.pop();
                continue;
            };
            match done[next] {
                Some(is_done) => {
                    visit.edges = &visit.edges[1..];
                    visit.is_blocked |= !is_done;
                }
                None => path.push(enter(next)),
            }
        }
    }
    done.into_iter().map(|it| it == Some(true)).collect()
}
