//! A fault as it is shown. `docs/json.md` describes the fields.

use serde::Serialize;

use super::build::{Build, Spot};
use super::checks::{Defect, Fault};
use super::order::Order;
use crate::advice::{Advice, Identity, Tool};
use crate::report::relative;
use crate::report::{Place, full_name, json_name};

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
    #[serde(flatten)]
    pub advice: Advice,
    #[serde(skip)]
    pub fault: Fault,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Race,
    SharedOutput,
    MissingPrerequisite,
    TargetNotMade,
}

/// The target and the file are named as the first make would name them.
#[derive(Serialize)]
pub struct Rule {
    pub target: String,
    pub location: Option<Place>,
}

#[derive(Serialize)]
pub struct Remedy {
    /// The line to add. Empty if no edit is safe.
    pub line: String,
    /// The directory of the make whose names the line uses.
    pub directory: String,
    /// The rule that it goes with.
    pub location: Option<Place>,
}

impl Finding {
    pub fn of(fault: Fault, build: &Build, order: &Order) -> Self {
        let site = fault.site(order);
        let directory = relative(&build.makes[site.make].directory, build.top());
        Self {
            kind: Kind::of(fault.problem),
            rule: Rule::of(fault.target, build),
            file: relative(&build[fault.file].path, build.top()),
            other: fault.other.map(|it| Rule::of(it, build)),
            fix: Remedy {
                line: String::new(),
                directory,
                location: Rule::of(site, build).location,
            },
            group: 0,
            advice: Advice::default(),
            fault,
        }
    }

    pub fn identities(&self) -> Vec<Identity> {
        // Which of a rule's targets is the shared file depends on timing, so the file is left out of the identity.
        let is_own = |rule: &Rule| self.kind == Kind::SharedOutput && rule.target == self.file;
        let file = if is_own(&self.rule) || self.other.iter().any(is_own) {
            String::new()
        } else {
            self.file.clone()
        };
        let identity = |rule: &Rule| {
            let (kind, file, subject) = (json_name(self.kind), file.clone(), rule.target.clone());
            Identity { tool: Tool::Audit, kind, file, subject }
        };
        // Which of two writers comes first depends on timing too, so each gets an identity.
        let rival = self.other.iter().filter(|_| self.kind == Kind::SharedOutput);
        [&self.rule].into_iter().chain(rival).map(identity).collect()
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
            Defect::FileRace | Defect::FolderRace | Defect::RemovalRace => Self::Race,
            Defect::SharedOutput => Self::SharedOutput,
            Defect::TargetAbsent
            | Defect::PeerAbsent
            | Defect::TargetLeftOld
            | Defect::TargetBackdated => Self::TargetNotMade,
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Race => "A recipe uses or removes what another makes, and nothing orders them.",
            Self::SharedOutput => "Two recipes write the same file, and nothing orders them.",
            Self::MissingPrerequisite => {
                "A recipe reads a file whose change would not remake its target."
            }
            Self::TargetNotMade => "A recipe leaves its target out of date, so it runs every time.",
        }
    }
}
