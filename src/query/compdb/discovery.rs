//! What one make adds to the journal.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) enum Discovery {
    Compilation(Compilation),
    Gap(Gap),
    /// An object file that this make has no rule for. Another may have.
    Unmade(String),
}

/// Something that a dry run cannot know, and an example of it.
#[derive(Serialize, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gap {
    Argument(String),
    Command(String),
    Object(String),
}

impl Gap {
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Argument(word) => format!("left out an argument that the shell computes: {word}"),
            Self::Command(target) => {
                format!("only the shell can tell what is compiled for '{target}'")
            }
            Self::Object(name) => format!("found no rule that compiles '{name}'"),
        }
    }
}

#[derive(Serialize, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct Compilation {
    pub(super) file: String,
    pub(super) directory: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    pub(super) arguments: Vec<String>,
}
