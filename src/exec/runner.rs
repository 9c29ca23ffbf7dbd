//! The seam between deciding what to run and running it.

use super::cache::Subject;
use super::half_made::Product;
use super::job::{JobId, JobResult, JobSpec, JobStep, Treatment};
use super::preview::Preview;
use crate::console::Console;
use crate::error::Result;
use crate::fs::Disk;
use crate::options::Options;
use crate::os::process::{CStrings, Command};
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

    /// How many processes have ended so far.
    fn processes_ended(&self) -> u64;

    /// Whether it runs only one job at a time.
    fn is_serial(&self) -> bool;

    /// Takes a slot for `job`, and then returns `None`. If there is news first, ask again.
    fn await_slot(&mut self, job: JobId, host: &mut dyn Host) -> Result<Option<News>>;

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
    fn options(&self) -> &Options;

    fn console(&mut self) -> &mut Console;

    fn disk(&mut self) -> &mut Disk;

    fn shell(&mut self, job: JobId, line: LineFlags) -> Result<Shell>;

    fn environment(&mut self, job: JobId) -> Result<CStrings>;

    /// A job is about to start its first process.
    fn before_first_command(&mut self, job: JobId);

    /// A command without a `-` has failed, and its job goes on all the same, as under `-i`.
    fn note_overlooked_failure(&mut self, job: JobId);

    fn treatment(&self, job: JobId, command: &[u8], flags: LineFlags) -> Treatment;

    /// What a command that got `Treatment::Preview` would do. `text` is the command as it is shown.
    fn preview(
        &mut self,
        job: JobId,
        command: &Command,
        text: &[u8],
        flags: LineFlags,
        at: Option<Location>,
    ) -> Result<Preview>;

    /// The files to remove if the job fails after changing them.
    fn products(&self, job: JobId) -> Vec<Product>;

    /// `None` unless the job is part of a real build, in which every command runs.
    fn subject(&self, job: JobId) -> Option<Subject>;

    /// A line has expanded to a command that begins with `+`.
    fn note_recursive(&mut self, job: JobId, line: usize);

    /// A job has come to this line of its recipe, or to its end.
    fn note_line(&mut self, job: JobId, line: Option<usize>);

    /// A failed command is about to be reported. Returns the place that the report gives.
    fn before_error(&mut self, job: JobId) -> Option<Location>;

    fn hear(&mut self, job: JobId, step: JobStep);
}
