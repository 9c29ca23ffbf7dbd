//! The root causes behind one goal, each with the targets that share it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use serde::Serialize;

use super::record::{Change, Kind, Outlook, Reason, TargetFacts, Words, Work};
use crate::text::{HashMap, HashSet, depth_first};

#[derive(Serialize)]
pub(super) struct Target {
    #[serde(flatten)]
    pub facts: TargetFacts,
    pub needs: Vec<usize>,
    /// The targets that are remade because this one is.
    #[serde(skip)]
    pub outdates: Vec<usize>,
}

#[derive(Serialize)]
pub(super) struct Goal {
    pub name: String,
    pub up_to_date: bool,
    pub causes: Vec<Cause>,
    /// The targets whose recipes run only if a target in `if_changed` changes its file.
    pub may_remake: Vec<usize>,
    pub if_changed: Vec<usize>,
    /// Every target that the goal leads to.
    #[serde(skip)]
    pub reached: Vec<usize>,
}

#[derive(Serialize)]
pub(super) struct Cause {
    pub kind: Kind,
    /// The prerequisites that are newer, or that force the targets to be remade.
    pub files: Vec<String>,
    #[serde(flatten)]
    pub words: Option<Words>,
    pub targets: Vec<usize>,
    /// A shortest way from the goal to the first of the targets.
    pub chain: Vec<usize>,
}

impl Goal {
    pub fn new(name: String, roots: impl Iterator<Item = usize>, targets: &[Target]) -> Self {
        let ways = shortest_ways(roots, targets);
        let mut reached: Vec<_> = ways.keys().copied().collect();
        reached.sort_unstable();

        let mut sharers = BTreeMap::<(Kind, Option<&String>, &Option<Words>), Vec<usize>>::new();
        let mut seen = HashSet::default();
        for &position in &reached {
            let facts = &targets[position].facts;
            for reason in root_reasons(facts) {
                let file = reason.file.as_ref().filter(|_| reason.kind != Kind::Missing);
                let cause = (reason.kind, file, &reason.words);
                // Several makes may come upon the same target.
                if seen.insert((cause, &facts.directory, &facts.name)) {
                    sharers.entry(cause).or_default().push(position);
                }
            }
        }
        // Files that outdate the very same targets are one cause.
        let mut files = BTreeMap::<(Kind, Vec<usize>, _), Vec<String>>::new();
        for ((kind, file, words), sharers) in sharers {
            files.entry((kind, sharers, words.clone())).or_default().extend(file.cloned());
        }
        let cause = |((kind, mut targets, words), files): ((Kind, Vec<usize>, _), _)| {
            // The nearest target gives the shortest example, so it goes first. But the nearest
            // missing file is often the goal itself, which explains the least.
            let nearest = (0..targets.len()).min_by_key(|&at| ways[&targets[at]].length);
            targets[..=nearest.filter(|_| kind != Kind::Missing).unwrap_or(0)].rotate_right(1);
            let chain = std::iter::successors(Some(targets[0]), |it| ways[it].previous);
            let mut chain: Vec<_> = chain.collect();
            chain.reverse();
            Cause { kind, files, words, targets, chain }
        };
        let mut causes: Vec<_> = files.into_iter().map(cause).collect();
        causes.sort_by_key(|cause| (cause.kind, Reverse(cause.targets.len())));
        let is_idle = |&position: &usize| targets[position].facts.work < Work::Commands;
        let up_to_date = causes.is_empty() && reached.iter().all(is_idle);
        let may_remake = uncertain_targets(&reached, targets);
        let if_changed = sources_of_uncertainty(&reached, targets);
        Self { name, up_to_date, causes, may_remake, if_changed, reached }
    }
}

fn uncertain_targets(reached: &[usize], targets: &[Target]) -> Vec<usize> {
    let running = || reached.iter().copied().filter(|&it| targets[it].facts.work >= Work::Commands);
    let is_uncertain = |position: usize| targets[position].facts.outlook == Some(Outlook::May);
    let name =
        |position: usize| (&targets[position].facts.directory, &targets[position].facts.name);
    // Several makes may come upon the same target.
    let mut seen: HashSet<_> = running().filter(|&it| !is_uncertain(it)).map(name).collect();
    running().filter(|&it| is_uncertain(it) && seen.insert(name(it))).collect()
}

/// The targets that may or may not change their files, except those that are uncertain only because
/// of another.
fn sources_of_uncertainty(reached: &[usize], targets: &[Target]) -> Vec<usize> {
    let is_uncertain = |&position: &usize| targets[position].facts.outlook == Some(Outlook::May);
    let has_followers = |&position: &usize| {
        let Target { facts, outdates, .. } = &targets[position];
        facts.changes_file == Change::Maybe && outdates.iter().any(is_uncertain)
    };
    let mut seen = HashSet::default();
    let sources = reached.iter().copied().filter(|it| !is_uncertain(it) && has_followers(it));
    sources.filter(|&it| seen.insert(&targets[it].facts.file)).collect()
}

/// A shortest way from the goal to a target.
#[derive(Default)]
struct Way {
    previous: Option<usize>,
    length: usize,
}

fn shortest_ways(roots: impl Iterator<Item = usize>, targets: &[Target]) -> HashMap<usize, Way> {
    let mut queue: VecDeque<_> = roots.collect();
    let mut ways: HashMap<_, _> = queue.iter().map(|&root| (root, Way::default())).collect();
    while let Some(position) = queue.pop_front() {
        let length = ways[&position].length + 1;
        for &need in &targets[position].needs {
            ways.entry(need).or_insert_with(|| {
                queue.push_back(need);
                Way { previous: Some(position), length }
            });
        }
    }
    ways
}

/// A forced target is remade on every run. If it has another reason too, that one is reported,
/// since it is what has changed.
fn root_reasons(facts: &TargetFacts) -> impl Iterator<Item = &Reason> {
    let has_news = facts.reasons.iter().any(|reason| !reason.kind.is_permanent());
    facts.reasons.iter().filter(move |reason| match reason.kind {
        Kind::NoRule => true,
        kind if facts.work < Work::Commands || kind.is_consequence() => false,
        _ if facts.outlook == Some(Outlook::May) => false,
        kind => !(kind.is_permanent() && has_news),
    })
}

impl Cause {
    /// The further targets that will be remade because those of this cause are.
    pub fn consequences(&self, goal: &Goal, targets: &[Target]) -> Vec<usize> {
        let mut seen: HashSet<_> = self.targets.iter().copied().collect();
        let runs =
            |it: &usize| targets[*it].facts.work >= Work::Commands && targets[*it].facts.certain;
        let followers = |position: usize| {
            let Target { facts, outdates, .. } = &targets[position];
            let sure = outdates.iter().copied().filter(|_| facts.changes_file != Change::Maybe);
            sure.filter(runs).filter(|it| goal.reached.binary_search(it).is_ok())
        };
        let first = self.targets.iter().flat_map(|&it| followers(it));
        let mut found = depth_first(first, |it| seen.insert(it).then(|| followers(it)));
        found.sort_unstable();
        found
    }
}
