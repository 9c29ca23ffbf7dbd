//! Counts how the cases of a campaign went.

use std::collections::HashSet;
use std::fmt;

#[derive(Default)]
pub struct Tally {
    pub agreed: u64,
    /// The seeds on which the makes differ.
    pub differed: Vec<u64>,
    pub kinds: HashSet<String>,
    /// The seeds on which the reference crashed or hung.
    pub unanswered: Vec<u64>,
    /// The seeds on which the reference disagreed with itself.
    pub unstable: Vec<u64>,
    pub ran_recipes: u64,
    pub succeeded: u64,
}

impl Tally {
    pub fn total(&self) -> u64 {
        self.agreed + (self.differed.len() + self.unanswered.len() + self.unstable.len()) as u64
    }

    fn percent(&self, count: u64) -> f64 {
        100.0 * count as f64 / self.total().max(1) as f64
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (total, kinds) = (self.total(), self.kinds.len());
        let Self { agreed, differed, .. } = self;
        writeln!(
            f,
            "{total} cases: {agreed} agree, {} differ in {kinds} ways {differed:?}",
            differed.len()
        )?;
        for (seeds, reason) in
            [(&self.unanswered, "crashed or hung"), (&self.unstable, "disagreed with itself")]
        {
            let (count, first) = (seeds.len(), &seeds[..seeds.len().min(10)]);
            writeln!(f, "{count} set aside because the reference {reason} {first:?}")?;
        }
        let (ran, succeeded) = (self.percent(self.ran_recipes), self.percent(self.succeeded));
        write!(
            f,
            "the reference reached a recipe in {ran:.1}% and exited with 0 in {succeeded:.1}%"
        )
    }
}
