//! What is learned about a command.

use serde::{Deserialize, Serialize};

use crate::os::observe::{Ending, Trial};
use crate::os::process::Command;

#[derive(Default)]
pub struct Preview {
    /// The makes that it would start, in order, each with its directory and environment.
    pub makes: Vec<Command>,
    /// What it would do besides.
    pub impact: Impact,
    /// The absolute paths of the files on which its choice of makes may rest.
    pub inputs: Vec<Vec<u8>>,
    pub doubt: Option<Doubt>,
}

/// What a command does to files. That of a recipe is the greatest among its commands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Impact {
    #[default]
    Nothing,
    /// It only looks or prints.
    Prints,
    /// It writes if some test says so.
    MayWrite,
    Writes,
    /// It compares files, as a recipe does that keeps its target unless the contents differ.
    Compares,
}

/// Why there may be more than a query has found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Doubt {
    CannotConfine,
    NeedsWrite,
    NeedsRemadeFile,
    NeedsMakeResult,
    ReachesOut,
    Endless,
    Failed,
    SubMakeFailed,
    MakefileRemade,
}

impl Doubt {
    /// What may have made a confined command go another way than it would in a build.
    pub fn about(trial: &Trial) -> Option<Self> {
        match trial {
            Trial { ending: Ending::CutOff, .. } => Some(Self::Endless),
            Trial { was_unreadable: true, .. } => Some(Self::CannotConfine),
            Trial { has_reached_out: true, .. } => Some(Self::ReachesOut),
            Trial { has_read_back: true, .. } => Some(Self::NeedsWrite),
            Trial { pipes_a_make: true, .. } => Some(Self::NeedsMakeResult),
            _ => None,
        }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::CannotConfine => "it would have to run, and cannot be confined here",
            Self::NeedsWrite => "it needs a file or directory that it would first write",
            Self::NeedsRemadeFile => "it reads a file that would first be remade",
            Self::NeedsMakeResult => "it uses the output or the status of a sub-make",
            Self::ReachesOut => "it uses the network or another process",
            Self::Endless => "it did not come to an end",
            Self::Failed => "it failed when it was kept from changing anything",
            Self::SubMakeFailed => "its sub-make failed",
            Self::MakefileRemade => "this makefile would be remade and read again",
        }
    }
}
