//! The answer of `--lint`, for people.

use std::fmt;

use super::answer::Lint;
use super::checks::not_phony_message;
use super::finding::{Finding, Kind};
use crate::advice::State;
use crate::report::{count, json_name, printable, shortened, some_of};
use crate::text::grouped;

impl fmt::Display for Lint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let shown = self.findings.iter().filter(|it| it.advice.state != State::Known);
        // One line mends all the commands of a file that are not phony, so they are shown as one.
        let groups = grouped(shown.enumerate().map(|(index, it)| {
            let is_joined = it.kind == Kind::NotPhony && it.advice.declined.is_none();
            ((&it.location.file, (!is_joined).then_some(index)), it)
        }));
        groups.iter().try_for_each(|(_, group)| write_group(f, group))?;
        match groups.len() {
            0 if self.findings.is_empty() => writeln!(f, "No findings."),
            0 => writeln!(f, "No new findings."),
            number => writeln!(f, "{}.", count(number, "finding")),
        }
    }
}

fn write_group(f: &mut fmt::Formatter, group: &[&Finding]) -> fmt::Result {
    const LONGEST: usize = 240;
    let short = |text: &str| shortened(printable(text), LONGEST);
    let Finding { kind, location, source, advice, message, fix, .. } = group[0];
    let (mut message, mut fix) = (message.clone(), fix.clone());
    if group.len() > 1 {
        let names: Vec<_> = group.iter().flat_map(|it| it.subject.split(' ')).collect();
        (message, fix) = (not_phony_message(&names), format!("add '.PHONY: {}'", names.join(" ")));
    }
    writeln!(f, "{location}: {} [{}]", short(&message), json_name(kind))?;
    writeln!(f, "  | {}", short(source.replace('\t', " ").trim_start_matches(' ')))?;
    if group.len() > 1 {
        writeln!(f, "  also at {}", some_of(group[1..].iter().map(|it| it.location.to_string())))?;
    }
    match &advice.declined {
        Some(reason) => writeln!(f, "  no edit is safe: {reason}\n"),
        None if advice.edits.is_empty() => writeln!(f, "  fix: {} (by hand)\n", printable(fix)),
        None => writeln!(f, "  fix: {}\n", printable(fix)),
    }
}
