//! The seam for a cache: something that remembers runs of jobs, and can stand in for one.

use super::job::{JobId, JobResult, JobSpec};
use super::restoration::Restoration;
use crate::console::Console;
use crate::os::observe::{Hook, Trace};
use crate::os::process::{CStrings, Command, Exit};
use crate::os::streams::{Layout, Printed};
use crate::syntax::recipe::LineFlags;

pub trait JobCache {
    /// A job is about to start its first process. After `None` it keeps its slot and waits, until
    /// `decided` gives its plan. Call `signals::wake_main_thread` when there is one.
    fn plan(&mut self, job: Outline, console: &mut Console) -> Option<Plan>;

    fn decided(&mut self, console: &mut Console) -> Option<(JobId, Plan)>;

    /// A command has ended under `Plan::Observe`.
    fn command_ended(&mut self, job: JobId, command: Observation);

    /// A job that had a plan has ended, and nothing that waits for it has started yet.
    fn job_ended(&mut self, result: &JobResult, console: &mut Console);

    /// A signal is ending make. Returns once no file is being put in place.
    fn abandon(&mut self);
}

/// All that is known of a job before it runs.
pub struct Outline<'a> {
    pub spec: &'a JobSpec,
    pub subject: Subject,
    /// The commands that need a process, with their prefixes.
    pub commands: Vec<(Command, LineFlags)>,
    pub environment: &'a CStrings,
    pub layout: Layout,
    /// Other jobs may run while this one waits for its plan.
    pub is_parallel: bool,
}

/// What a job is for.
pub struct Subject {
    /// The target, and then its peers.
    pub names: Vec<&'static [u8]>,
    pub kind: SubjectKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SubjectKind {
    File,
    Phony,
    /// `.NOCACHE` names one of them.
    Excluded,
}

pub enum Plan {
    Run,
    /// Run the first command, and then ask about the rest.
    RunOne,
    /// Run it, and tell what each command did.
    Observe(Hook),
    /// Its files are in place. Show each command, and do this in place of running it.
    Replay(Box<Restoration>),
}

/// What one command did.
pub struct Observation {
    pub command: Command,
    pub exit: Exit,
    /// `None` if the command runs make.
    pub trace: Option<Trace>,
    /// `None` if no copy could be kept, or the command runs make.
    pub printed: Option<Printed>,
}
