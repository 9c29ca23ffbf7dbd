//! The seam between deciding what to run and running it.

use super::executors::Executor;
use super::half_made::Product;
use super::job::{JobId, JobResult, JobSpec, JobStep};
use crate::console::Console;
use crate::error::Result;
use crate::fs::Disk;
use crate::options::Options;
use crate::os::process::CStrings;
use crate::syntax::recipe::LineFlags;
use crate::syntax::shell::Shell;
use crate::text::Location;

/// What has happened to the running jobs.
pub enum News {
    /// A job has gone on to its next command.
    CommandEnded(JobId),
    JobEnded(JobResult),
}

/// Runs jobs, several at a time. Each method that gives `News` gives one piece, so that the caller
/// can act on a failure before anything else starts.
pub trait Runner {
    fn running(&self) -> usize;

    /// Whether a make that has failed has to wait.
    fn has_jobs_to_await(&self) -> bool;

    /// After a failure: no job that is still waiting for a slot is to start.
    fn wind_down(&mut self) {}

    /// How many processes have ended so far.
    fn processes_ended(&self) -> u64;

    /// Whether it runs only one job at a time.
    fn is_serial(&self) -> bool;

    /// Takes a slot for `job`, and then returns `None`. If there is news first, ask again. A job that
    /// may run on another machine takes its slot later, if it needs one after all.
    fn await_slot(&mut self, job: &JobSpec, host: &mut dyn Host) -> Result<Option<News>>;

    /// Starts a job that has a slot. One that needs no process ends at once.
    fn start(&mut self, spec: JobSpec, host: &mut dyn Host) -> Result<Option<JobResult>>;

    /// What has happened already.
    fn poll(&mut self, host: &mut dyn Host) -> Result<Option<News>>;

    /// Sleeps until something happens. Some job must be running.
    fn wait(&mut self, host: &mut dyn Host) -> Result<News>;
}

/// What a runner needs from the rest of make.
///
/// The shell and the environment are asked for late, and only if they are needed, because working
/// them out expands variables, and that can print and run commands.
pub trait Host {
    fn parts(&mut self) -> Parts<'_>;

    fn shell(&mut self, job: JobId, line: LineFlags) -> Result<Shell>;

    /// Asked once, when a job is about to start its first process.
    fn environment(&mut self, job: JobId) -> Result<CStrings>;

    /// For a command that a query follows: its environment, and the files that make has only
    /// pretended to write.
    fn imagined_surroundings(&mut self, job: JobId) -> Result<(CStrings, Vec<Vec<u8>>)>;

    /// The files to remove if the job fails after changing them.
    fn products(&self, job: JobId) -> Vec<Product>;

    /// A failed command is about to be reported. Returns the place that the report gives.
    fn before_error(&mut self, job: JobId) -> Option<Location>;

    fn hear(&mut self, job: JobId, step: JobStep);
}

/// What a runner shares with expansion, and so can only borrow in between.
pub struct Parts<'a> {
    pub options: &'a Options,
    pub console: &'a mut Console,
    pub disk: &'a mut Disk,
    pub executor: &'a mut dyn Executor,
}
