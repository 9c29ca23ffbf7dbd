//! What one make adds to the journal.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) enum Discovery {
    Compilation(Compilation),
    Gap(Gap),
    /// An object file that this make has no rule for. Another make may have one.
    Unmade(String),
}

/// Something that a dry run cannot know, and an example of it.
#[derive(Debug, Serialize, Deserialize, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub(super) enum Gap {
    #[error("left out an argument that the shell computes: {0}")]
    Argument(String),
    #[error("only the shell can tell what is compiled for '{0}'")]
    Command(String),
    #[error("found no rule that compiles '{0}'")]
    Object(String),
}

#[derive(Serialize, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct Compilation {
    pub(super) file: String,
    pub(super) directory: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    pub(super) arguments: Vec<String>,
}
