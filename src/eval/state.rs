//! What the parts of the evaluator remember from one call to the next.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::db::{TargetId, VarId};
use crate::text::{HashMap, VarName};

/// Whether sub-makes inherit `-n`, `-q` and `-t`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Pretending {
    #[default]
    PassedOn,
    /// The options are left out while makefiles are remade, because those recipes must really run.
    Withheld,
}

/// What a query keeps in place of the changes that expansions would make to files.
#[derive(Default)]
pub struct DryRun {
    /// What `$(file)` has written, by absolute path.
    pub(super) files: HashMap<Vec<u8>, Vec<u8>>,
}

impl DryRun {
    /// The absolute paths of the files that `$(file)` has only pretended to write.
    pub fn unwritten_files(&self) -> Vec<Vec<u8>> {
        self.files.keys().cloned().collect()
    }
}

/// What a trial of edited makefiles uses in place of the real files and the real `$(shell)`.
#[derive(Default, Serialize, Deserialize)]
pub struct StandIns {
    /// The contents of makefiles, by their real paths.
    pub makefiles: BTreeMap<Vec<u8>, Vec<u8>>,
    /// The recorded answer to each `$(shell)`, by its command.
    pub answers: BTreeMap<Vec<u8>, ShellAnswer>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ShellAnswer {
    pub output: Vec<u8>,
    pub status: i32,
}

/// What an expansion that must have no effects has left out.
#[derive(Default)]
pub(super) struct Inert {
    pub skipped_calls: Vec<Vec<u8>>,
    pub may_write: bool,
    /// The targets whose pattern-specific variables have to be assigned again for real.
    pub half_assigned: Vec<TargetId>,
}

/// The numbered parameters of `$(call)`.
#[derive(Default)]
pub(super) struct Calls {
    /// The names `0`, `1`, `2` and so on.
    pub parameters: Vec<VarName>,
    /// How many of these names the calls in progress have bound.
    pub bound: usize,
}

/// What all makefiles of a run share while they are read.
#[derive(Default)]
pub(super) struct ReaderState {
    pub is_rereading_flags: bool,
    /// The innermost text is that of an `$(eval)`.
    pub is_evaluating: bool,
    /// The innermost text was reached from `MAKEFILES` by `include` alone, and sets no default goal.
    pub is_preloading: bool,
    pub include_path: Vec<Vec<u8>>,
    pub include_depth: usize,
    /// The warnings about a rule for `.WAIT` that have been given. Each is given only once.
    pub wait_complaints: Vec<&'static str>,
}

/// The variable of a `NAME := $(NAME) rest` whose rest is being expanded. If an `$(eval)` in the
/// rest may change the variable, this also holds its earlier value.
pub(super) type Growing = (VarId, Option<Vec<u8>>);

/// What an expansion has done.
#[derive(Default)]
pub struct Transcript {
    /// Each command of `$(shell)`, with its output.
    pub(super) outputs: Vec<(Vec<u8>, Vec<u8>)>,
    /// The expansion ran `$(eval)` or a loaded function, so variables may have changed.
    pub has_changed_variables: bool,
}

/// How `$(shell)`, `$(eval)` and their like act.
#[derive(Default)]
pub(super) enum Effects {
    #[default]
    Real,
    Transcribed(Transcript),
    Replayed(Transcript),
}
