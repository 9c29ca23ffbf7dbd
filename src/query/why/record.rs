//! What each make of a tree writes into the journal, one JSON line at a time.

use serde::{Deserialize, Serialize};

use crate::exec::preview::Doubt;
use crate::report::Place;

/// A make's process id, and the number of one of its records.
pub(super) type Key = (u32, usize);

#[derive(Serialize, Deserialize)]
pub(super) enum Line {
    Target(Box<Record>),
    Gap(Gap),
    /// A file that later makes must take for new: a recipe would or may change it, or `-W` names it.
    Changed(String, Change),
    /// A make is about to start sub-makes. `is_certain` says that a real build would surely start them too.
    Starting {
        parent: u32,
        is_certain: bool,
    },
    /// A sub-make has ended, and these are the records of its goals. `is_loose` says that its
    /// recipes may write files that no rule names.
    Ended {
        parent: u32,
        goals: Vec<Key>,
        is_loose: bool,
    },
}

/// A line behind which there may be more than the dry run has found.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Gap {
    pub kind: Doubt,
    pub location: Option<Place>,
    pub target: Option<String>,
}

/// A target that has work to do, or leads to one that has. Its paths are absolute.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    pub key: Key,
    pub needs: Vec<Key>,
    pub facts: TargetFacts,
}

#[derive(Serialize, Deserialize)]
pub(super) struct TargetFacts {
    pub name: String,
    pub directory: String,
    /// `None` if the target is phony.
    pub file: Option<String>,
    pub location: Option<Place>,
    pub work: Work,
    /// Whether `outlook` is `Will`.
    pub certain: bool,
    /// `None` if the target is up to date.
    pub outlook: Option<Outlook>,
    pub changes_file: Change,
    /// The other files that its recipe makes.
    pub also_makes: Vec<String>,
    pub reasons: Vec<Reason>,
}

/// Whether a build runs the recipe of a target.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Outlook {
    /// The recipe runs because something has changed.
    Will,
    /// The recipe runs because the target is phony or forced.
    Always,
    /// The recipe runs only if another recipe changes a file, which the dry run cannot tell.
    May,
}

/// Whether a build changes the file of a target.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Change {
    No,
    Maybe,
    Surely,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Work {
    None,
    /// The recipe only runs make.
    SubMake,
    Commands,
    /// A sub-make failed, so what lies below is not known.
    Failed,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Reason {
    pub kind: Kind,
    /// The prerequisite or the peer that the reason concerns.
    pub file: Option<String>,
    pub newer_by_seconds: Option<f64>,
    /// The reason does not depend on a guess about what a recipe changes.
    pub certain: bool,
    #[serde(flatten)]
    pub words: Option<Words>,
}

/// How a command or a list differs from the one in the record of `--track`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Words {
    pub removed: Vec<String>,
    pub added: Vec<String>,
}

/// The kinds of reasons, in the order in which causes are reported.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    NoRule,
    // The kinds from here to `IntermediateChanged` come from the record of `--track`.
    Unfinished,
    Failed,
    PrerequisitesChanged,
    ShellChanged,
    RecipeChanged,
    ExportChanged,
    ContentChanged,
    IntermediateChanged,
    Newer,
    /// `-W`.
    AssumedNew,
    Missing,
    /// `-B`.
    AlwaysMake,
    /// A prerequisite is phony, or never comes to exist.
    Forced,
    DoubleColon,
    Phony,
    /// A prerequisite would be remade.
    Remade,
    /// The target is an intermediate file, which is made only because its dependent is.
    Intermediate,
}

impl Kind {
    /// Whether the reason holds on every run, whatever has changed.
    pub fn is_permanent(self) -> bool {
        matches!(self, Self::Forced | Self::DoubleColon | Self::Phony)
    }

    /// Whether the reason only follows from something else.
    pub fn is_consequence(self) -> bool {
        matches!(self, Self::Remade | Self::Intermediate)
    }
}

impl Reason {
    pub fn plain(kind: Kind) -> Self {
        Self { kind, file: None, newer_by_seconds: None, certain: true, words: None }
    }

    pub fn about(kind: Kind, file: String) -> Self {
        Self { kind, file: Some(file), newer_by_seconds: None, certain: true, words: None }
    }
}
