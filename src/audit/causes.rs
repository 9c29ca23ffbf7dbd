//! Grouping the findings that have the same cause.

use super::checks::Defect;
use super::finding::{Finding, Kind, Rule};
use crate::report::Place;
use crate::text::{HashMap, HashSet};

/// What the findings of one group have in common. A built-in rule has no place.
#[derive(PartialEq, Eq, Hash)]
enum Cause<'a> {
    Rule(Option<&'a Place>),
    OtherRule(Option<&'a Place>),
    Rules(Option<&'a Place>, Option<&'a Place>),
    /// The set of files that their rules lack, as numbered in `Tally::lacks`.
    Lack(usize),
    File(&'a str),
    Directory(&'a str),
    /// The rule that runs a sub-make.
    Site(Option<&'a Place>),
}

/// Numbers the groups, and sorts the findings by them.
pub fn group(findings: &mut Vec<Finding>) {
    // A target may have had a job in several makes.
    findings.sort_by(|one, other| identity(one).cmp(&identity(other)));
    findings.dedup_by(|one, other| identity(one) == identity(other));
    let groups = groups_of(findings);
    findings.iter_mut().zip(groups).for_each(|(finding, group)| finding.group = group);
    findings.sort_by_key(|it| it.group);
}

fn groups_of(findings: &[Finding]) -> Vec<usize> {
    let (tally, mut numbers) = (Tally::of(findings), HashMap::default());
    let mut groups = Vec::new();
    for it in findings {
        let next = numbers.len() + 1;
        groups.push(*numbers.entry((it.fault.problem, tally.cause(it))).or_insert(next));
    }
    groups
}

fn identity(it: &Finding) -> (Kind, &str, &str, Option<&str>) {
    (it.kind, &it.rule.target, &it.file, it.other.as_ref().map(|it| it.target.as_str()))
}

fn place(rule: &Rule) -> Option<&Place> {
    rule.location.as_ref()
}

#[derive(Default)]
struct Tally<'a> {
    /// For a rule, the number of the set of files that it lacks.
    lacks: HashMap<Option<&'a Place>, usize>,
    /// For a rule that makes something, the rules that do not wait for it.
    racers: HashMap<Option<&'a Place>, HashSet<Option<&'a Place>>>,
    /// For a file, how many pairs of recipes write it.
    clashes: HashMap<&'a str, usize>,
}

impl<'a> Tally<'a> {
    fn of(findings: &'a [Finding]) -> Self {
        let (mut tally, mut lacking) = (Self::default(), HashMap::<_, Vec<_>>::default());
        for it in findings {
            let (rule, other) = (place(&it.rule), it.other.as_ref().and_then(place));
            match it.fault.problem {
                Defect::MissingPrerequisite => lacking.entry(rule).or_default().push(&it.file),
                Defect::FileRace | Defect::FolderRace => {
                    tally.racers.entry(other).or_default().insert(rule);
                }
                Defect::SharedOutput => *tally.clashes.entry(&it.file).or_default() += 1,
                _ => {}
            }
        }
        let mut numbers = HashMap::default();
        for (rule, mut files) in lacking {
            files.sort_unstable();
            files.dedup();
            let next = numbers.len();
            tally.lacks.insert(rule, *numbers.entry(files).or_insert(next));
        }
        tally
    }

    fn cause(&self, it: &'a Finding) -> Cause<'a> {
        let (rule, other) = (place(&it.rule), it.other.as_ref().and_then(place));
        match it.fault.problem {
            // A rule that lacks its headers is one cause, and so is a script that many rules lack.
            Defect::MissingPrerequisite => Cause::Lack(self.lacks[&rule]),
            Defect::SubMakeNotRun
            | Defect::RemovalRace
            | Defect::PeerAbsent
            | Defect::TargetLeftOld
            | Defect::TargetBackdated => Cause::Rule(rule),
            Defect::TargetAbsent => Cause::Directory(&it.fix.directory),
            // The two recipes are in different sub-makes, and one line in the make above would order them.
            _ if it.fix.location != it.rule.location => Cause::Site(it.fix.location.as_ref()),
            Defect::SharedOutput if self.clashes[it.file.as_str()] > 1 => Cause::File(&it.file),
            Defect::SharedOutput => Cause::Rules(rule, other),
            _ if self.racers[&other].len() > 1 => Cause::OtherRule(other),
            Defect::FileRace | Defect::FolderRace => Cause::Rule(rule),
        }
    }
}
