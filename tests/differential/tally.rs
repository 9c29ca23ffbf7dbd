//! Counts how the cases of a campaign went.

use std::collections::{BTreeMap, HashSet};
use std::fmt;

use crate::bench::Excuse;

#[derive(Default)]
pub struct Tally {
    pub agreed: u64,
    /// The seeds on which the makes differ.
    pub differed: Vec<u64>,
    /// How many of those the make under test did not bring to an end.
    pub crashed: u64,
    pub kinds: HashSet<String>,
    pub set_aside: BTreeMap<Excuse, Vec<u64>>,
    /// By the name of the feature.
    pub features: BTreeMap<String, Usage>,
    pub ran_recipes: u64,
    pub overlapped_jobs: u64,
    pub succeeded: u64,
}

#[derive(Default)]
pub struct Usage {
    pub cases: u64,
    pub differed: u64,
}

impl Tally {
    pub fn total(&self) -> u64 {
        self.agreed + self.differed.len() as u64 + self.set_aside_count()
    }

    pub fn percent_set_aside(&self) -> f64 {
        self.percent(self.set_aside_count())
    }

    fn set_aside_count(&self) -> u64 {
        self.set_aside.values().map(|seeds| seeds.len() as u64).sum()
    }

    fn percent(&self, count: u64) -> f64 {
        100.0 * count as f64 / self.total().max(1) as f64
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:<10} {:>7} {:>7}", "feature", "cases", "differ")?;
        for (name, Usage { cases, differed }) in &self.features {
            writeln!(f, "{name:<10} {cases:>7} {differed:>7}")?;
        }
        let (total, kinds) = (self.total(), self.kinds.len());
        let Self { agreed, differed, .. } = self;
        writeln!(
            f,
            "{total} cases: {agreed} agree, {} differ in {kinds} ways {differed:?}",
            differed.len()
        )?;
        for (excuse, seeds) in &self.set_aside {
            let reason = match excuse {
                Excuse::NoAnswer => "the reference crashed or hung",
                Excuse::Unstable => "the reference disagreed with itself",
                Excuse::Race => "the sides of a shell pipeline raced",
                Excuse::LoopThroughPeer => "the makes part at a loop through a peer",
            };
            let (count, first) = (seeds.len(), &seeds[..seeds.len().min(10)]);
            writeln!(f, "{count} set aside because {reason} {first:?}")?;
        }
        let [ran, overlapped, succeeded] =
            [self.ran_recipes, self.overlapped_jobs, self.succeeded].map(|it| self.percent(it));
        write!(
            f,
            "the reference reached a recipe in {ran:.1}%, had several jobs at once in \
             {overlapped:.1}% and exited with 0 in {succeeded:.1}%"
        )
    }
}
