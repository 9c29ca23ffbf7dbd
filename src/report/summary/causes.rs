//! Following each failure down through the sub-makes to what caused it.

use std::fmt;

use serde::Serialize;

use super::record::{FailedMake, Failure, Kind, NotedFailure};
use crate::os::journal::entries;
use crate::report::{count, printable, shortened};

#[derive(Default, Serialize)]
pub struct Summary {
    /// In the order in which they happened.
    failures: Vec<Failure>,
    unmade: usize,
}

impl Summary {
    /// Follows the failures of `first` down to their causes. A sub-make whose failure its recipe
    /// ignored caused nothing, and is left out.
    pub(super) fn new(first: FailedMake, journal: &[u8]) -> Self {
        let mut others: Vec<FailedMake> = entries(journal).collect();
        others.retain(|make| !make.faults.is_empty());
        let (mut open, mut causes, mut unmade) = (vec![first], Vec::new(), 0);
        while let Some(make) = open.pop() {
            unmade += make.unmade;
            for fault in make.faults {
                let before = open.len();
                open.extend(others.extract_if(.., |other| has_caused(other, &fault)));
                if open.len() == before { causes.push(fault) } else { unmade += 1 }
            }
        }
        causes.sort_by_key(|fault| fault.at);
        Self { failures: causes.into_iter().map(|fault| fault.failure).collect(), unmade }
    }

    /// `None` if nothing has failed.
    pub fn verdict(&self) -> Option<String> {
        let (failures, unmade) = (self.failures.len(), count(self.unmade, "other target"));
        (failures > 0).then(|| format!("{}, and {unmade} left unmade", count(failures, "failure")))
    }
}

fn has_caused(make: &FailedMake, fault: &NotedFailure) -> bool {
    let is_of = |(job, began)| make.parent == Some(job) && make.began >= began;
    fault.failure.kind == Kind::Recipe && fault.job.is_some_and(is_of)
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.failures.iter().try_for_each(|failure| write!(f, "\n{failure}"))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const LONGEST: usize = 2000;
        let safe = |line: &str| shortened(printable(line.replace('\t', "    ")), LONGEST);
        let message = safe(&self.message);
        match self.target.as_ref().filter(|_| self.kind != Kind::NoRule) {
            Some(target) => writeln!(f, "  '{}': {message}", printable(target))?,
            None => writeln!(f, "  {message}")?,
        }
        let place = self.location.as_ref().map(|it| format!("at {it} ")).unwrap_or_default();
        writeln!(f, "    {place}in {}", printable(&self.directory))?;
        self.command.iter().try_for_each(|command| write_command(f, command))?;
        self.output
            .iter()
            .try_for_each(|line| writeln!(f, "{}", format!("    | {}", safe(line)).trim_end()))
    }
}

/// Writes a command, shortened if it is long. The JSON document has all of it.
fn write_command(f: &mut fmt::Formatter, command: &str) -> fmt::Result {
    const MOST_LINES: usize = 5;
    /// A compiler's line has its program at the one end, and its files at the other.
    const KEPT_AT_ENDS: usize = 150;
    let lines: Vec<_> = command.lines().collect();
    let shown = if lines.len() > MOST_LINES { MOST_LINES - 2 } else { lines.len() };
    for (index, line) in lines[..shown].iter().enumerate() {
        let mut text: Vec<_> = printable(line.replace('\t', "    ")).chars().collect();
        if text.len() > 3 * KEPT_AT_ENDS {
            text.splice(KEPT_AT_ENDS..text.len() - KEPT_AT_ENDS, " ... ".chars());
        }
        writeln!(f, "    {} {}", if index == 0 { '$' } else { '>' }, String::from_iter(text))?;
    }
    if shown < lines.len() {
        writeln!(f, "    > ... and {}", count(lines.len() - shown, "more line"))?;
    }
    Ok(())
}
