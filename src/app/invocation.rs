//! How this make was started.

use crate::options::Jobs;
use crate::os::temporary;

#[derive(Default)]
pub(super) struct Invocation {
    /// The command line, with the program's name.
    pub arguments: Vec<Vec<u8>>,
    /// That of `--run`.
    pub command: Option<Vec<Vec<u8>>>,
    /// Where make was started, before any `-C`.
    pub origin: Option<Vec<u8>>,
    /// How often make has started over because a makefile was remade.
    pub restarts: u32,
    /// `-j` as the command line gave it, which no makefile can change.
    pub given_jobs: Option<Jobs>,
    /// The makefile that came from standard input.
    pub stored_stdin: Option<temporary::File>,
    pub has_shown_version: bool,
    /// The name that `--profile` gives is known to be no target.
    pub are_report_names_checked: bool,
    /// The tree was not refused for having been built at another path.
    pub is_tree_accepted: bool,
}
