//! The lines of the journal.

use serde::{Deserialize, Serialize};

use crate::report::{JobId, MakeId, Node, Time};

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub make: MakeId,
    pub at: Time,
    pub entry: Occurrence,
}

#[derive(Serialize, Deserialize)]
pub enum Occurrence {
    Began {
        process: u32,
        /// The job that runs this make.
        parent: Option<JobId>,
        directory: String,
    },
    /// The makefiles are up to date. `slots` is `None` for a `-j` without a number.
    MakingGoals {
        slots: Option<u32>,
    },
    Did(OwnWork),
    /// `node` had to wait for `prerequisites`, each of which is a job or had to wait for one.
    Needs {
        node: Node,
        prerequisites: Vec<Node>,
    },
    JobStarted {
        node: Node,
        name: String,
        place: Option<String>,
    },
    /// The job's result came from the cache.
    JobRestored(Node),
    JobRanRemotely(Node),
    JobEnded(Node),
    /// How many jobs the make has yet to start, as far as it can tell.
    Expects(usize),
    Ended,
}

/// Work that make does itself. It is recorded when it ends.
#[derive(Serialize, Deserialize)]
pub struct OwnWork {
    pub kind: OwnWorkKind,
    pub start: Time,
    /// The makefile or the command.
    pub subject: String,
    pub place: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum OwnWorkKind {
    Reading,
    Shell,
}

/// `name`, of a make in `directory`, as it is seen from `top`.
pub fn seen_from(top: &str, directory: &str, name: &str) -> String {
    match std::path::Path::new(directory).join(name).strip_prefix(top) {
        Ok(inside) => inside.display().to_string(),
        Err(_) if name.starts_with('/') => name.to_owned(),
        Err(_) => format!("{directory}/{name}"),
    }
}
