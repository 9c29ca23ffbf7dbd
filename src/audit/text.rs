//! The report of an audit, for people.

use std::fmt;

use super::checks::Defect;
use super::finding::{Finding, Kind, Rule};
use super::summary::Audit;
use crate::report::{count, json_name, place_or, printable, quoted, some_of};
use crate::text::{distinct, grouped};

/// How much of the lines for one cause is shown. The JSON document has them all.
const MOST_LINES: usize = 6;
const LONGEST_LIST: usize = 100;

impl fmt::Display for Audit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for group in self.findings.chunk_by(|one, other| one.group == other.group) {
            write_group(f, group)?;
        }
        for group in self.unwatched.chunk_by(|one, other| one.reason == other.reason) {
            let subject = if group.len() == 1 { "it" } else { "each" };
            let (place, reason) = (place(&group[0].rule), printable(&group[0].reason));
            let targets = names(group.iter().map(|it| &it.rule.target));
            writeln!(f, "{place}: unwatched: {targets}: {subject} {reason}")?;
        }
        Ok(())
    }
}

impl Audit {
    /// The closing line, which says how much was seen.
    pub fn verdict(&self) -> String {
        let (recipes, unseen) = (count(self.recipes, "recipe"), self.unwatched.len());
        let causes = self.findings.last().map_or(0, |it| it.group);
        let mut text = match self.findings.len() {
            _ if self.recipes == 0 => return "0 recipes ran, so nothing was audited".to_owned(),
            0 if unseen == 0 => format!("no findings in {recipes}"),
            0 if unseen == self.recipes => {
                return format!("{recipes} ran, and none was watched in full");
            }
            0 => format!("nothing found in what was seen of {recipes}"),
            all if all == causes => format!("{} in {recipes}", count(all, "finding")),
            all => format!("{all} findings with {} in {recipes}", count(causes, "cause")),
        };
        if unseen > 0 {
            text += &format!("; {unseen} not watched in full");
        }
        if self.recipes_running_make > 0 {
            text += &format!("; {} of them ran make", self.recipes_running_make);
        }
        if self.build_failed {
            text += "; the build failed";
        }
        text
    }
}

fn place(rule: &Rule) -> String {
    place_or(&rule.location, "<builtin>")
}

fn names<'a>(names: impl Iterator<Item = &'a String>) -> String {
    some_of(distinct(names).into_iter().map(quoted))
}

fn write_group(f: &mut fmt::Formatter, group: &[Finding]) -> fmt::Result {
    let first = &group[0];
    let (targets, files) =
        (names(group.iter().map(|it| &it.rule.target)), names(group.iter().map(|it| &it.file)));
    let others = names(group.iter().filter_map(|it| Some(&it.other.as_ref()?.target)));
    let (own_place, other_place) = (place(&first.rule), first.other.as_ref().map(place));
    let others = format!("{others} ({})", other_place.as_deref().unwrap_or_default());
    let story = match first.problem {
        Defect::MissingPrerequisite => {
            format!("{targets} read {files}, and would not be remade after a change")
        }
        Defect::SubMakeNotRun => {
            format!("the sub-make of {targets} read {files}, and would not be run after a change")
        }
        Defect::FileRace => format!("{targets} used {files}, made by {others}"),
        Defect::FolderRace => format!("{targets} used the folder {files}, made by {others}"),
        Defect::SharedOutput if group.iter().all(is_own_rival) => {
            format!("two makes can make {targets}")
        }
        Defect::SharedOutput => {
            format!("the recipe for {targets} writes {files}, as does that for {others}")
        }
        Defect::TargetAbsent => format!("the recipe left no file {targets}"),
        Defect::TargetLeftOld => format!("the recipe left {targets} out of date"),
    };
    let moral = match first.kind {
        Kind::MissingPrerequisite => "",
        Kind::Race | Kind::SharedOutput => ", and nothing orders them",
        Kind::TargetNotMade => ", so it runs every time",
    };
    writeln!(f, "{own_place}: {}: {story}{moral}", json_name(first.kind).replace('_', " "))?;
    let rules = group.iter().flat_map(|it| [&it.rule].into_iter().chain(&it.other));
    let mut places = distinct(rules.map(place));
    places.retain(|it| *it != own_place && Some(it) != other_place.as_ref());
    if !places.is_empty() {
        writeln!(f, "  also at {}", some_of(places.into_iter()))?;
    }
    write_fixes(f, group)
}

fn is_own_rival(finding: &Finding) -> bool {
    finding.other.as_ref().is_some_and(|it| it.target == finding.rule.target)
}

fn write_fixes(f: &mut fmt::Formatter, group: &[Finding]) -> fmt::Result {
    let mut room = MOST_LINES;
    let mut left_out = 0;
    for (directory, findings) in grouped(group.iter().map(|it| (&it.fix.directory, it))) {
        let (lines, fix) = (joined_lines(&findings), &findings[0].fix);
        let shown = lines.len().min(room);
        (room, left_out) = (room - shown, left_out + lines.len() - shown);
        if shown == 0 {
            continue;
        }
        let advice = match (&fix.parts, &fix.location) {
            (None, Some(at)) if fix.line.starts_with('\t') => format!("add to the recipe at {at}"),
            (None, Some(at)) => format!("begin the rule at {at} with"),
            _ if directory == "." => "add".to_owned(),
            _ => format!("add, for the make in {}", printable(directory)),
        };
        writeln!(f, "  {advice}:")?;
        lines[..shown]
            .iter()
            .try_for_each(|line| writeln!(f, "    {}", printable(line.trim_start())))?;
    }
    if left_out > 0 {
        writeln!(f, "    ... and {}", count(left_out, "more line"))?;
    }
    Ok(())
}

/// Each target is on one line, with the others that lack the same.
fn joined_lines(findings: &[&Finding]) -> Vec<String> {
    let fixes = || findings.iter().map(|it| &it.fix);
    let wholes = fixes().filter(|it| it.parts.is_none()).map(|it| it.line.clone());
    let parts = fixes().flat_map(|it| &it.parts).map(|(target, rest)| (&target[..], &rest[..]));
    let lacks = grouped(distinct(parts)).into_iter().map(|(target, all)| {
        let mut words: Vec<_> = all.iter().copied().filter(|it| !it.starts_with("| ")).collect();
        let order_only: Vec<_> = all.iter().filter_map(|it| it.strip_prefix("| ")).collect();
        words.extend((!order_only.is_empty()).then_some("|").into_iter().chain(order_only));
        (words, target)
    });
    let rule = |(rest, targets): (Vec<_>, Vec<_>)| {
        format!("{}: {}", first_words(&targets), first_words(&rest))
    };
    distinct(wholes.chain(grouped(lacks).into_iter().map(rule)))
}

fn first_words(words: &[&str]) -> String {
    let ends = words.iter().scan(0, |end, word| {
        *end += word.len() + 1;
        Some(*end)
    });
    let shown = ends.take_while(|&end| end <= LONGEST_LIST).count().max(1);
    match words.len() - shown {
        0 | 1 => words.join(" "),
        more => format!("{} ({more} more)", words[..shown].join(" ")),
    }
}
