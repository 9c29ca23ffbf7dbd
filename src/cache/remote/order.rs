//! What a worker is told, and what it reports. Both ends are one binary, so these are no stored format.

use std::time::Duration;

use bstr::BString;
use serde::{Deserialize, Serialize};

use super::probes::Probe;
use crate::cache::format::{CacheJob, Environment, JobKind, ObjectId};
use crate::os::signals::Ignored;
use crate::os::streams::Layout;

/// How rmake is started on a worker, and the names of its input file and its output folder.
pub const PROGRAM: &str = "./rmake-program";
pub const OPTION: &str = "--remote-worker";
pub const ORDER_FILE: &str = "rmake-order";
pub const OUTPUT_FOLDER: &str = "rmake-objects";

#[derive(Serialize, Deserialize)]
pub struct Order {
    pub task: Task,
    /// A folder comes before what it holds.
    pub items: Vec<Item>,
}

impl Order {
    #[cfg(target_os = "linux")]
    pub fn blanks(&self) -> crate::text::HashSet<&[u8]> {
        self.items
            .iter()
            .filter(|it| matches!(it.holding, Holding::Blank(_)))
            .map(|it| &it.path[..])
            .collect()
    }
}

/// A recipe, and all about its make that it could notice.
#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    pub project: BString,
    pub directory: BString,
    pub names: Vec<BString>,
    pub commands: Vec<Vec<BString>>,
    /// Each as `NAME=value`, and none with a credential.
    pub environment: Vec<BString>,
    pub is_vouched: bool,
    pub has_joined_output: bool,
    /// The job has been stored before, so any random bytes that it draws do not show in its result.
    pub is_known_steady: bool,
    pub ignored_variables: BString,
    pub ignored_signals: Ignored,
    pub umask: u32,
    pub user: (u32, u32),
    pub host: BString,
    pub time_limit: Option<Duration>,
}

impl Task {
    pub fn job(&self) -> CacheJob {
        let bytes = |all: &Vec<BString>| all.iter().map(|it| it.to_vec()).collect();
        let are_joined = self.has_joined_output;
        CacheJob {
            kind: if self.is_vouched { JobKind::Vouched } else { JobKind::Recipe },
            directory: self.directory.to_vec(),
            names: bytes(&self.names),
            commands: self.commands.iter().map(bytes).collect(),
            environment: Environment::new(self.environment.iter().map(|it| &it[..])),
            private_variables: Vec::new(),
            layout: Layout { are_joined, out_is_terminal: false, err_is_terminal: false },
            is_parallel: false,
        }
    }
}

/// A path to create on the worker. The protocol keeps no modes, times or odd names, so the worker lays the files out
/// itself.
#[derive(Clone, Serialize, Deserialize)]
pub struct Item {
    /// Absolute, and with no link before its last part.
    pub path: BString,
    pub holding: Holding,
    pub mode: u32,
    pub mtime: i64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Holding {
    /// The contents are beside the order file, named by their digest.
    File(ObjectId),
    /// This many zeros, in place of a file that is sent only once the job has asked for it. A compiler goes on past an
    /// empty header, so one trip shows many files that are needed.
    Blank(u64),
    Folder,
    Link(BString),
}

#[derive(Serialize, Deserialize)]
pub struct Report {
    /// In its stored form. Its objects are in the output folder.
    pub entry: Result<BString, Failure>,
    /// The paths that the recipe has asked for and that may differ from those on the user's machine.
    pub sought: Vec<(BString, Need)>,
    pub probes: Vec<Probe>,
}

#[derive(Serialize, Deserialize)]
pub enum Failure {
    Failed,
    /// The cache would not store it. This completes a sentence that begins with "it".
    Refused(String),
    /// This worker can run no job. The text says why.
    Unfit(String),
}

/// How much of a path a job needs.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Need {
    /// All but what a file holds.
    Status,
    Contents,
    Listing,
}
