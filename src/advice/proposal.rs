//! Edits, and all that they may change.

use serde::{Deserialize, Serialize};

use super::edit::{Change, Edit};
use crate::db::Edge;
use crate::text::distinct;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Proposal {
    pub edits: Vec<Edit>,
    /// The changes that the edits may cause, in any make.
    pub effects: Vec<Effect>,
    /// The index of the make in which all the effects must appear.
    pub make: Option<usize>,
    /// The dependency files that builds will write from then on, with what they will hold.
    pub foreseen: Vec<(Vec<u8>, Vec<u8>)>,
}

/// An intended change to a `Plan`. Targets are named as in their own make.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Effect {
    Needs {
        target: String,
        prerequisite: String,
        edge: Edge,
    },
    Phony(String),
    /// One run of a recipe makes this target and its peers.
    Grouped(String),
    /// The recipe of `target` gains a command that begins with `start`.
    Command {
        target: String,
        start: String,
    },
    /// A compiler in the recipe of this target also writes a dependency file.
    WritesDependencies(String),
    /// `$(MAKE)` takes the place of `make`.
    NamesMake,
    /// The build failed for lack of a recipe, which may now run.
    RunsMore,
}

impl Proposal {
    pub fn changes(&self) -> Vec<Change> {
        distinct(self.edits.iter().map(|it| it.change.clone()))
    }
}

impl Effect {
    pub(super) fn target(&self) -> Option<&str> {
        match self {
            Self::Needs { target, .. }
            | Self::Phony(target)
            | Self::Grouped(target)
            | Self::Command { target, .. }
            | Self::WritesDependencies(target) => Some(target),
            Self::NamesMake | Self::RunsMore => None,
        }
    }
}
