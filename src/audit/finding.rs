//! A fault as it is shown. `docs/json.md` describes the fields.

use serde::Serialize;

use super::build::{Build, Spot, relative};
use super::checks::{Defect, Fault, Fix};
use super::record::Traits;
use crate::db::Edge;
use crate::report::{Place, full_name};

#[derive(Serialize)]
pub struct Finding {
    pub kind: Kind,
    #[serde(flatten)]
    pub rule: Rule,
    pub file: String,
    pub other: Option<Rule>,
    pub fix: Remedy,
    /// Findings with one cause have the same number.
    pub group: usize,
    #[serde(skip)]
    pub problem: Defect,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Race,
    SharedOutput,
    MissingPrerequisite,
    TargetNotMade,
}

/// Its names are as the first make would write them.
#[derive(Serialize)]
pub struct Rule {
    pub target: String,
    pub location: Option<Place>,
}

#[derive(Serialize)]
pub struct Remedy {
    pub line: String,
    /// That of the make whose names the line uses.
    pub directory: String,
    /// The rule that it goes with.
    pub location: Option<Place>,
    /// The target and what follows the colon, if the line is a rule that can be joined with others.
    #[serde(skip)]
    pub parts: Option<(String, String)>,
}

impl Finding {
    pub fn of(fault: &Fault, build: &Build) -> Self {
        Self {
            kind: Kind::of(fault.problem),
            rule: Rule::of(fault.target, build),
            file: relative(&build[fault.file].path, build.top()),
            other: fault.other.map(|it| Rule::of(it, build)),
            fix: Remedy::of(fault, build),
            group: 0,
            problem: fault.problem,
        }
    }
}

impl Rule {
    pub fn of(spot: Spot, build: &Build) -> Self {
        let (node, directory) = (&build[spot], &build.makes[spot.make].directory);
        let from_top = |name: &str| {
            let is_plain = directory == build.top() || name.starts_with('/');
            let path = full_name(name.as_bytes(), directory.as_bytes());
            if is_plain { name.to_owned() } else { relative(&path, build.top()) }
        };
        let location =
            node.place.as_ref().map(|it| Place { file: from_top(&it.file), line: it.line });
        Self { target: from_top(&node.name), location }
    }
}

impl Kind {
    fn of(problem: Defect) -> Self {
        match problem {
            Defect::MissingPrerequisite | Defect::SubMakeNotRun => Self::MissingPrerequisite,
            Defect::FileRace | Defect::FolderRace => Self::Race,
            Defect::SharedOutput => Self::SharedOutput,
            Defect::TargetAbsent | Defect::TargetLeftOld => Self::TargetNotMade,
        }
    }
}

impl Remedy {
    fn of(fault: &Fault, build: &Build) -> Self {
        let spot = match fault.fix {
            Fix::Prerequisite(it, ..) | Fix::Group(it, _) => it,
            _ => fault.target,
        };
        let (node, target) = (&build[spot], escaped(&build[spot].name));
        let whole = |line: &str| (line.to_owned(), None);
        let rule = |target: &str, rest: String| match node.is(Traits::DOUBLE_COLON) {
            true if target != ".PHONY" => whole(&format!("{target}:: {rest}")),
            _ => (format!("{target}: {rest}"), Some((target.to_owned(), rest))),
        };
        let own_folder = node.name.rsplit_once('/').map(|it| it.0);
        let (line, parts) = match &fault.fix {
            Fix::Prerequisite(_, Edge::ORDER_ONLY, name) => {
                rule(&target, format!("| {}", escaped(name)))
            }
            Fix::Prerequisite(.., name) => rule(&target, escaped(name)),
            Fix::Force => rule(&target, "FORCE".to_owned()),
            Fix::Phony => rule(".PHONY", target),
            Fix::Group(_, other) => whole(&format!("{target} {} &:", escaped(&build[*other].name))),
            Fix::Folder(name) if own_folder == Some(name) => whole("\t@mkdir -p $(@D)"),
            Fix::Folder(name) => whole(&format!("\t@mkdir -p {}", escaped(name))),
            Fix::Touch => whole("\t@touch $@"),
        };
        let directory = relative(&build.makes[spot.make].directory, build.top());
        Self { line, directory, location: Rule::of(spot, build).location, parts }
    }
}

fn escaped(name: &str) -> String {
    name.replace('$', "$$").replace(' ', "\\ ").replace('#', "\\#").replace(':', "\\:")
}
