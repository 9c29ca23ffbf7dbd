//! The process of one command, with all that is kept beside it while it runs.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use super::cache::Observation;
use super::job::{JobId, JobStep};
use super::runner::Host;
use crate::console::Console;
use crate::os::jobserver::Jobserver;
use crate::os::process::{CStrings, Child, Command, Exit, Pid, Redirections};
use crate::os::streams::{Stream, Tee};
use crate::os::tracer::{self, Hook, Input, Watch};

/// How a command is to be started.
pub(super) struct Setup<'a> {
    pub environment: &'a CStrings,
    /// What it reads in place of make's standard input.
    pub stdin: Option<BorrowedFd<'a>>,
    pub runs_make: bool,
    pub jobserver: Option<&'a Jobserver>,
    pub scrutiny: Scrutiny<'a>,
}

/// What is to be learned of a command. One that runs make is left alone, since a process can have
/// only one watcher, and the sub-make watches its own recipes.
#[derive(Clone, Copy)]
pub(super) enum Scrutiny<'a> {
    None,
    /// The files that it uses.
    Audit,
    /// Those, and what it prints.
    Cache(&'a Hook),
}

pub(super) struct Process {
    child: Child,
    /// Only one job at a time may read make's standard input.
    pub has_stdin: bool,
    /// Kept for the cache.
    command: Option<Command>,
    tee: Option<Tee>,
    watch: Option<Watch>,
}

impl Process {
    pub fn start(command: &Command, setup: Setup, console: &Console) -> io::Result<Self> {
        let Setup { environment, stdin, runs_make, jobserver, scrutiny } = setup;
        let is_cached = matches!(scrutiny, Scrutiny::Cache(_));
        let tee = (is_cached && !runs_make).then(|| Tee::new(console.destinations()).ok());
        let (tee, sinks) = tee.flatten().unzip();
        let sink = |stream| {
            sinks.as_ref().map(|it| it.descriptor(stream)).or_else(|| console.redirection(stream))
        };
        let streams = Redirections {
            stdin: stdin.as_ref().map(AsFd::as_fd),
            stdout: sink(Stream::Out),
            stderr: sink(Stream::Err),
        };
        let plainly = || command.spawn(environment, streams).map(|child| (child, None));
        let watched = |input| {
            tracer::spawn(command, environment, streams, input).map(|it| (it.0, Some(it.1)))
        };
        let (child, watch) = match scrutiny {
            _ if runs_make => jobserver.map_or_else(plainly, |server| server.shared(plainly)),
            Scrutiny::None => plainly(),
            Scrutiny::Audit => watched(Input::Ignored),
            Scrutiny::Cache(hook) => watched(Input::Watched(hook.clone())),
        }?;
        let command = is_cached.then(|| command.clone());
        Ok(Self { child, has_stdin: stdin.is_none(), command, tee, watch })
    }

    pub fn pid(&self) -> Pid {
        self.child.pid
    }

    /// To be called once it has ended. Returns what the cache has asked for, if it has.
    pub fn finish(self, job: JobId, exit: Exit, host: &mut dyn Host) -> Option<Observation> {
        let (trace, printed) = (self.watch.map(Watch::finish), self.tee.map(Tee::finish));
        trace.iter().for_each(|trace| host.hear(job, JobStep::Traced(trace)));
        self.command.map(|command| Observation { command, exit, trace, printed })
    }

    /// Lets what is left of it go on without make, and passes on what it has printed.
    pub fn let_go(self) {
        self.tee.map(Tee::finish);
    }
}
