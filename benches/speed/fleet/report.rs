//! Sums the jobs up.

use std::fmt::{self, Display};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::job::Changes;
use crate::tables::{self, ratio, time};

/// The contenders' builds of one commit.
pub struct Round {
    pub occasion: Occasion,
    pub gnu: Build,
    pub ccache: Option<Build>,
    pub rmake: Build,
    /// A line for each file that rmake did not leave as GNU Make did.
    pub differences: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    First,
    NextCommit,
    Repeat,
    Edit,
}

#[derive(Default)]
pub struct Build {
    pub time: Duration,
    /// The part of that before make, if the whole job is timed.
    pub configuring: Duration,
    pub changes: Changes,
    pub compilations: Option<Share>,
    pub recipes: Option<Share>,
}

#[derive(Clone, Copy, Default)]
pub struct Share {
    pub hits: u64,
    pub total: u64,
}

impl Share {
    pub fn count(&mut self, hits: u64, misses: u64) {
        *self = Self { hits: self.hits + hits, total: self.total + hits + misses };
    }
}

impl Display for Share {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}/{}", self.hits, self.total)
    }
}

impl Display for Build {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}", time(self.time))?;
        for (share, what) in [(self.compilations, "compilations"), (self.recipes, "recipes")] {
            if let Some(share) = share {
                write!(formatter, ", {share} {what} hit")?;
            }
        }
        Ok(())
    }
}

/// Fails if any file differs.
pub fn print(rounds: &[Round]) -> Result<()> {
    let mut rows = Vec::new();
    for group in rounds.chunk_by(|a, b| a.occasion == b.occasion) {
        let name = match group[0].occasion {
            Occasion::First => "The first, cold".into(),
            Occasion::NextCommit => format!("The next {}, in all", group.len()),
            Occasion::Repeat => "One that was built before".into(),
            Occasion::Edit => "The same, edited".into(),
        };
        rows.push((name, cells(group, |it| it.time)));
        if group[0].occasion == Occasion::Repeat && !group[0].gnu.configuring.is_zero() {
            let mut times = cells(group, |it| it.configuring);
            times[3..].fill(String::new());
            rows.push(("Its configure step alone".into(), times));
        }
    }
    let headings = [
        "GNU Make",
        "ccache",
        "rmake",
        "ccache's compilations",
        "rmake's compilations",
        "rmake's recipes",
    ];
    println!("{}", tables::padded("Commit", &headings, &rows));
    println!("In brackets is the speed beside GNU Make. The counts are hits out of all.\n");

    let differences: Vec<_> = rounds.iter().flat_map(|it| &it.differences).collect();
    differences.iter().for_each(|line| println!("{line}"));
    ensure!(differences.is_empty(), "{} files are not as GNU Make made them", differences.len());
    let files: usize = rounds.iter().map(|it| it.gnu.changes.len()).sum();
    println!("In {} jobs, rmake left the same {files} files as GNU Make.", rounds.len());
    Ok(())
}

fn cells(rounds: &[Round], time_of: fn(&Build) -> Duration) -> Vec<String> {
    let reference: Duration = rounds.iter().map(|it| time_of(&it.gnu)).sum();
    let ccache: Vec<_> = rounds.iter().filter_map(|it| it.ccache.as_ref()).collect();
    let rmake: Vec<_> = rounds.iter().map(|it| &it.rmake).collect();
    let speed = |builds: &[&Build]| {
        let own = builds.iter().map(|it| time_of(it)).reduce(|sum, time| sum + time)?;
        Some(format!("{} ({})", time(own), ratio(reference.div_duration_f64(own))))
    };
    let share = |builds: &[&Build], of: fn(&Build) -> Option<Share>| {
        let add = |a: Share, b: Share| Share { hits: a.hits + b.hits, total: a.total + b.total };
        Some(builds.iter().filter_map(|it| of(it)).reduce(add)?.to_string())
    };
    let cells = [
        Some(time(reference)),
        speed(&ccache),
        speed(&rmake),
        share(&ccache, |it| it.compilations),
        share(&rmake, |it| it.compilations),
        share(&rmake, |it| it.recipes),
    ];
    cells.map(Option::unwrap_or_default).into()
}
