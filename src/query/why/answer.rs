//! Joining the records of all makes into one graph.

use serde::Serialize;

use super::causes::{Goal, Target};
use super::record::{Change, Gap, Key, Kind, Line, TargetFacts, Work};
use crate::report::unicode;
use crate::text::{HashMap, HashSet, path};

#[derive(Serialize)]
pub struct Why {
    pub(super) directory: String,
    /// How often makefiles were remade before the question could be asked.
    pub(super) restarts: u32,
    pub(super) complete: bool,
    pub(super) goals: Vec<Goal>,
    /// The targets in the order of the build. Everything else refers to a target by its position here.
    pub(super) targets: Vec<Target>,
    pub(super) gaps: Vec<Gap>,
}

impl Why {
    pub(super) fn new(
        lines: Vec<Line>,
        directory: String,
        goals: impl Iterator<Item = (String, Vec<Key>)>,
        restarts: u32,
    ) -> Self {
        let mut targets: Vec<Target> = Vec::new();
        let (mut positions, mut makers) = (HashMap::default(), HashMap::<String, usize>::default());
        let (mut gaps, mut known_gaps) = (Vec::new(), HashSet::default());
        for line in lines {
            let record = match line {
                Line::Target(record) => record,
                Line::Gap(mut gap) if known_gaps.insert(Gap::clone(&gap)) => {
                    gap.location.iter_mut().for_each(|at| shorten(&mut at.file, &directory));
                    gaps.push(gap);
                    continue;
                }
                _ => continue,
            };
            let (mut facts, position) = (record.facts, targets.len());
            let mut needs: Vec<_> =
                record.needs.iter().filter_map(|key| positions.get(key).copied()).collect();
            // Another make may have remade a prerequisite. The path is all that the two makes
            // share.
            let remade = facts.reasons.iter().filter(|reason| reason.kind == Kind::Remade);
            for &maker in remade.filter_map(|reason| makers.get(reason.file.as_ref()?)) {
                targets[maker].outdates.push(position);
                needs.push(maker);
            }
            needs.sort_unstable();
            needs.dedup();
            positions.insert(record.key, position);
            let has_commands = facts.work == Work::Commands;
            if has_commands || facts.changes_file != Change::No {
                for path in facts.file.iter().chain(&facts.also_makes).cloned() {
                    // A rule that only passes a file on does not replace the one that makes it.
                    let maker = makers.entry(path).or_insert(position);
                    *maker = if has_commands { position } else { *maker };
                }
            }
            shorten_paths(&mut facts, &directory);
            targets.push(Target { facts, needs, outdates: Vec::new() });
        }
        let goal = |(name, keys): (String, Vec<Key>)| {
            Goal::new(name, keys.iter().filter_map(|key| positions.get(key).copied()), &targets)
        };
        let goals = goals.map(goal).collect();
        Self { directory, restarts, complete: gaps.is_empty(), goals, targets, gaps }
    }

    /// Whether a sub-make failed for no known reason. A failure is expected, and does not count, if
    /// the sub-make needs files that the dry run has not really made.
    pub fn is_inconclusive(&self) -> bool {
        let mut waits = Vec::with_capacity(self.targets.len());
        for target in &self.targets {
            let is_pending = |&need: &usize| {
                let facts = &self.targets[need].facts;
                waits[need] || (facts.work == Work::Commands && facts.certain)
            };
            waits.push(target.needs.iter().any(is_pending));
        }
        self.targets.iter().zip(waits).any(|(it, waits)| it.facts.work == Work::Failed && !waits)
    }
}

fn shorten_paths(facts: &mut TargetFacts, directory: &str) {
    let others = facts.reasons.iter_mut().filter_map(|reason| reason.file.as_mut());
    let rule = facts.location.iter_mut().map(|rule| &mut rule.file);
    let files = facts.file.iter_mut().chain(&mut facts.also_makes);
    let paths = files.chain(others).chain(rule).chain([&mut facts.directory]);
    paths.for_each(|path| shorten(path, directory));
}

/// Makes a path inside `directory` relative to it.
fn shorten(name: &mut String, directory: &str) {
    let inside = path::shorten(name.as_bytes(), directory.as_bytes());
    *name = if name == directory { ".".to_owned() } else { unicode(inside) };
}
