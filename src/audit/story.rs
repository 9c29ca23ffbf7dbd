//! What is wrong, in a sentence.

use super::checks::Defect;
use super::finding::{Finding, Kind, Rule};
use crate::report::{place_or, quoted, some_of};
use crate::text::distinct;

pub fn place(rule: &Rule) -> String {
    place_or(&rule.location, "<builtin>")
}

pub fn names<'a>(names: impl Iterator<Item = &'a String>) -> String {
    some_of(distinct(names).into_iter().map(quoted))
}

/// All findings of `group` have the same cause.
pub fn story(group: &[&Finding]) -> String {
    let first = group[0];
    let (targets, files) =
        (names(group.iter().map(|it| &it.rule.target)), names(group.iter().map(|it| &it.file)));
    let others = names(group.iter().filter_map(|it| Some(&it.other.as_ref()?.target)));
    let others = format!("{others} ({})", first.other.as_ref().map(place).unwrap_or_default());
    let is_own_rival =
        |it: &&Finding| it.other.as_ref().is_some_and(|other| other.target == it.rule.target);
    let story = match first.fault.problem {
        Defect::MissingPrerequisite => {
            format!("{targets} read {files}, and would not be remade after a change")
        }
        Defect::SubMakeNotRun => {
            format!("the sub-make of {targets} read {files}, and would not be run after a change")
        }
        Defect::FileRace => format!("{targets} used {files}, made by {others}"),
        Defect::FolderRace => format!("{targets} used the folder {files}, made by {others}"),
        Defect::RemovalRace => format!("{targets} removes {files}, made by {others}"),
        Defect::SharedOutput if group.iter().all(is_own_rival) => {
            format!("two makes can make {targets}")
        }
        Defect::SharedOutput => {
            format!("the recipe for {targets} writes {files}, as does that for {others}")
        }
        Defect::TargetAbsent => format!("the recipe left no file {targets}"),
        Defect::PeerAbsent => format!("the recipe for a group left no file {files}"),
        Defect::TargetLeftOld => format!("the recipe left {targets} out of date"),
        Defect::TargetBackdated => {
            format!("the recipe left {targets} with a time from before its prerequisites")
        }
    };
    story
        + match first.kind {
            Kind::MissingPrerequisite => "",
            Kind::Race | Kind::SharedOutput => ", and nothing orders them",
            Kind::TargetNotMade => ", so it runs every time",
        }
}
