//! Sums the jobs up.

use std::fmt::{self, Display};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::job::Changes;
use crate::tables::{self, ratio, time};

/// The contenders' builds of one commit.
pub struct Round {
    pub gnu: Build,
    pub ccache: Option<Build>,
    pub rmake: Build,
    /// A line for each file that rmake did not leave as GNU Make did.
    pub differences: Vec<String>,
}

#[derive(Default)]
pub struct Build {
    pub time: Duration,
    pub changes: Changes,
    pub compilations: Option<Share>,
    pub recipes: Option<Share>,
}

#[derive(Clone, Copy)]
pub struct Share {
    pub hits: u64,
    pub total: u64,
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
    let (first, rest) = rounds.split_at(1);
    let (following, again) = rest.split_at(rest.len() - 1);
    let groups = [
        ("The first, cold".to_owned(), first),
        (format!("The next {}, in all", following.len()), following),
        ("One that was built before".to_owned(), again),
    ];
    let groups = groups.into_iter().filter(|group| !group.1.is_empty());
    let rows: Vec<_> = groups.map(|(name, rounds)| (name, cells(rounds))).collect();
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

fn cells(rounds: &[Round]) -> Vec<String> {
    let reference: Duration = rounds.iter().map(|it| it.gnu.time).sum();
    let ccache: Vec<_> = rounds.iter().filter_map(|it| it.ccache.as_ref()).collect();
    let rmake: Vec<_> = rounds.iter().map(|it| &it.rmake).collect();
    let speed = |builds: &[&Build]| {
        let own = builds.iter().map(|it| it.time).reduce(|sum, time| sum + time)?;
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
