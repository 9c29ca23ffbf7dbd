//! The names by which the makes of a build know one another's jobs.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::os::journal::Journal;
use crate::os::system;

/// Microseconds, on a clock that all processes share.
pub type Time = u64;

/// One make, as it takes part in a report on a whole build.
pub struct Reporter {
    pub journal: Rc<Journal>,
    pub id: MakeId,
    pub directory: Vec<u8>,
    pub began: Time,
}

/// One run of make. A process id would not do: it stays the same across a restart, and may be used again.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct MakeId(pub(super) u64);

/// The index of a target in its own make.
pub type Node = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct JobId {
    pub make: MakeId,
    pub node: Node,
}

impl MakeId {
    pub fn fresh() -> Self {
        const PROCESS_BITS: u32 = 22;
        Self(system::microseconds() << PROCESS_BITS | u64::from(std::process::id()))
    }

    /// The start of the environment entry that tells a sub-make which job runs it. The job's node
    /// completes it.
    pub fn label(self) -> Vec<u8> {
        format!("{}={}.", JobId::VARIABLE, self.0).into_bytes()
    }
}

impl JobId {
    pub const VARIABLE: &str = "RMAKE_JOB";

    /// The job that runs this make.
    pub fn of_parent() -> Option<Self> {
        let text = system::environment_variable(Self::VARIABLE)?;
        let (make, node) = str::from_utf8(&text).ok()?.split_once('.')?;
        Some(Self { make: MakeId(make.parse().ok()?), node: node.parse().ok()? })
    }
}
