//! The process of one command, with all that is kept beside it while it runs.

use std::io;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use super::cache::Observation;
use super::job::JobStep;
use super::runner::Host;
use super::script::Script;
use crate::options::OutputSync;
use crate::os::alarm::{Alarm, Mark};
use crate::os::jobserver::Jobserver;
use crate::os::observe::{Depth, Hook, Watch};
use crate::os::process::{CStrings, Child, Command, Exit, Pid, Redirections};
use crate::os::streams::{Extent, Stream, Tee};
use crate::text::show;

/// How a command is to be started.
pub(super) struct Setup<'a> {
    pub environment: &'a CStrings,
    /// What it reads in place of make's standard input.
    pub stdin: Option<BorrowedFd<'a>>,
    pub jobserver: Option<&'a Jobserver>,
    /// Given if the cache wants to learn all that it does.
    pub hook: Option<&'a Hook>,
}

pub(super) struct Process {
    child: Child,
    /// Only one job at a time may read make's standard input.
    pub has_stdin: bool,
    /// Kept for the cache.
    command: Option<Command>,
    tee: Option<Tee>,
    watch: Option<Watch>,
    alarm: Option<Alarm>,
}

impl Process {
    /// A command that runs make is neither watched nor timed: the sub-make does that for its own.
    pub fn start(
        command: &Command,
        script: &Script,
        setup: Setup,
        host: &mut dyn Host,
    ) -> io::Result<Self> {
        let Setup { environment, stdin, jobserver, hook } = setup;
        let (options, runs_make) = (host.options(), script.runs_make());
        let input = match hook {
            _ if runs_make => None,
            Some(hook) => Some(Depth::Full(hook.clone())),
            None => options.extensions.traces_recipes().then_some(Depth::Files),
        };
        let extent = match hook {
            Some(_) if !runs_make => Some(Extent::Whole),
            // A sub-make prints under a lock, which would be gone before the copy had passed it on.
            _ if runs_make && options.output_sync != OutputSync::None => None,
            _ => options.extensions.summarizes.then_some(Extent::Tail),
        };
        let time_left = script.time_left.or(options.extensions.timeout).filter(|_| !runs_make);

        let console = host.console();
        let (tee, sinks) = extent.and_then(|it| Tee::new(console.destinations(), it).ok()).unzip();
        let sink = |stream| {
            sinks.as_ref().map(|it| it.descriptor(stream)).or_else(|| console.redirection(stream))
        };
        let streams = Redirections { stdin, stdout: sink(Stream::Out), stderr: sink(Stream::Err) };
        let mut watch = input.map(Watch::new);
        let mut spawn = || match &mut watch {
            Some(watch) => watch.spawn(command, environment, streams),
            None => command.spawn(environment, streams),
        };
        let mark = || Mark::new(script.spec.id.0);
        let child = match jobserver.filter(|_| runs_make) {
            Some(server) => server.shared(spawn),
            None if time_left.is_some() => mark().around(spawn),
            None => spawn(),
        }?;
        let set_alarm = |time: Duration| {
            let name = show(script.spec.name);
            let complain = |_: &_| console.warn(format_args!("warning: cannot time '{name}'"));
            Alarm::set(child.pid, mark(), time).inspect_err(complain).ok()
        };
        let alarm = time_left.and_then(set_alarm);
        let command = hook.map(|_| command.clone());
        Ok(Self { child, has_stdin: stdin.is_none(), command, tee, watch, alarm })
    }

    pub fn pid(&self) -> Pid {
        self.child.pid
    }

    /// To be called once it has ended. Returns what the cache has asked for, if it has.
    pub fn finish(
        self,
        exit: Exit,
        script: &mut Script,
        host: &mut dyn Host,
    ) -> Option<Observation> {
        if let Some(alarm) = self.alarm {
            script.time_left = alarm.stop();
            script.has_timed_out = script.time_left.is_none();
        }
        let (trace, printed) = (self.watch.map(Watch::finish), self.tee.map(Tee::finish));
        trace.iter().for_each(|trace| host.hear(script.spec.id, JobStep::Traced(trace)));
        printed.iter().for_each(|it| host.hear(script.spec.id, JobStep::Printed(&it.tail)));
        self.command.map(|command| Observation { command, exit, trace, printed })
    }

    /// Lets what is left of it go on without make, and passes on what it has printed.
    pub fn let_go(self) {
        self.tee.map(Tee::finish);
    }
}
