//! The report of an audit, for people.

use std::fmt;

use super::finding::Finding;
use super::story::{names, place, story};
use super::summary::Audit;
use crate::advice::{Change, State};
use crate::report::{count, json_name, printable, some_of};
use crate::text::{HashSet, distinct, grouped};

/// How much is shown for one cause. The JSON document has it all.
const MOST_EDITS: usize = 10;
const MOST_REASONS: usize = 3;

impl fmt::Display for Audit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut shown = HashSet::default();
        for group in self.shown_findings().chunk_by(|one, other| one.group == other.group) {
            write_group(f, group, &mut shown)?;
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
    fn shown_findings(&self) -> Vec<&Finding> {
        self.findings.iter().filter(|it| it.advice.state != State::Known).collect()
    }

    /// The closing line, which says how much was seen.
    pub fn verdict(&self) -> String {
        let (recipes, unseen) = (count(self.recipes, "recipe"), self.unwatched.len());
        let findings = self.shown_findings();
        let causes = findings.chunk_by(|one, other| one.group == other.group).count();
        let mut text = match findings.len() {
            _ if self.recipes == 0 => return "0 recipes ran, so nothing was audited".to_owned(),
            0 if unseen == 0 && self.has_seen_nothing() => {
                return format!("{recipes} only ran make, so nothing was audited");
            }
            0 if unseen == 0 && !self.findings.is_empty() => {
                format!("no new findings in {recipes}")
            }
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

fn write_group<'a>(
    f: &mut fmt::Formatter,
    group: &[&'a Finding],
    shown: &mut HashSet<&'a Change>,
) -> fmt::Result {
    let first = group[0];
    let (own_place, other_place) = (place(&first.rule), first.other.as_ref().map(place));
    writeln!(f, "{own_place}: {}: {}", json_name(first.kind).replace('_', " "), story(group))?;
    let rules = group.iter().flat_map(|it| [&it.rule].into_iter().chain(&it.other));
    let mut places = distinct(rules.map(place));
    places.retain(|it| *it != own_place && Some(it) != other_place.as_ref());
    if !places.is_empty() {
        writeln!(f, "  also at {}", some_of(places.into_iter()))?;
    }
    let changes = distinct(group.iter().flat_map(|it| &it.advice.edits));
    let new: Vec<_> = changes.iter().copied().filter(|it| !shown.contains(it)).collect();
    if new.len() < changes.len() {
        writeln!(f, "  an edit above is for this too")?;
    }
    let (head, rest) = new.split_at(new.len().min(MOST_EDITS));
    shown.extend(head);
    for same in head.chunk_by(|one, other| one.heading() == other.heading()) {
        writeln!(f, "  {}:", same[0].heading())?;
        same.iter().try_for_each(|change| write!(f, "{change}"))?;
    }
    if !rest.is_empty() {
        writeln!(f, "  and {}, which --fix=diff shows", count(rest.len(), "more edit"))?;
    }
    let declined =
        group.iter().filter_map(|it| Some((it.advice.declined.as_ref()?, &it.rule.target)));
    let reasons = grouped(declined);
    for (reason, targets) in reasons.iter().take(MOST_REASONS) {
        let is_for_all = targets.len() == group.len();
        let subject = if is_for_all {
            String::new()
        } else {
            format!(" for {}", names(targets.iter().copied()))
        };
        writeln!(f, "  no edit is safe{subject}: {reason}")?;
    }
    Ok(())
}
