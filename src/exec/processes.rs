//! The runner that starts a process for each command.

use std::io::{self, PipeReader};
use std::os::fd::AsFd;

use super::job::{JobId, JobResult, JobSpec, JobStep};
use super::nesting;
use super::runner::{Host, News, Runner};
use super::script::Script;
use super::slots::{Claim, Slots};
use crate::console::Console;
use crate::error::{Culprit, Result, Stop, check_interrupt};
use crate::options::OutputSync;
use crate::os::jobserver::Jobserver;
use crate::os::process::{self, CStrings, Child, Command, Exit, Pid, Redirections};
use crate::os::signals::Held;
use crate::os::streams::Stream;
use crate::os::{RunningRecipe, Signal, StopStep, describe, stop_recipes, system};
use crate::text::show;

#[derive(Default)]
pub struct Processes {
    pub slots: Slots,
    running: Vec<Running>,
    /// Jobs whose command could not be started. It fails when make next looks for news.
    unstarted: Vec<Job>,
    ended: u64,
    /// The standard input of all jobs but one: a pipe that is at its end.
    ended_pipe: Option<PipeReader>,
}

struct Job {
    script: Script,
    /// Worked out for the first command that really runs.
    environment: Option<CStrings>,
    /// Its first command could be started. As in GNU Make, a make that fails waits for no other job.
    is_awaited: bool,
}

/// A job with a command under way.
struct Running {
    job: Job,
    child: Child,
    /// Only one job at a time may read make's standard input.
    has_stdin: bool,
}

enum Launch {
    Started { child: Child, has_stdin: bool },
    Failed,
}

impl Runner for Processes {
    fn running(&self) -> usize {
        self.running.len() + self.unstarted.len()
    }

    fn has_jobs_to_await(&self) -> bool {
        self.running.iter().any(|it| it.job.is_awaited)
    }

    fn processes_ended(&self) -> u64 {
        self.ended
    }

    fn is_serial(&self) -> bool {
        matches!(self.slots, Slots::One)
    }

    fn await_slot(&mut self, job: JobId, host: &mut dyn Host) -> Result<Option<News>> {
        let has_children = !self.running.is_empty();
        let is_above = |most| system::load().is_some_and(|load| load > most);
        if has_children && host.options().max_load.is_some_and(is_above) {
            return self.wait(host).map(Some);
        }
        while self.slots.jobserver().is_some() {
            host.hear(job, JobStep::NeedsToken { has_children });
            match self.slots.claim(self.running.len()) {
                Claim::Free => break,
                Claim::TookToken => {
                    host.hear(job, JobStep::GotToken);
                    break;
                }
                Claim::Refused => {}
            }
            if let Some((pid, exit)) = reap_or_sleep(self.slots.jobserver())?
                && let Some(news) = self.child_ended(pid, exit, host)?
            {
                return Ok(Some(news));
            }
        }
        Ok(None)
    }

    fn start(&mut self, spec: JobSpec, host: &mut dyn Host) -> Result<Option<JobResult>> {
        let id = spec.id;
        let result = self
            .go_on(Job { script: Script::new(spec), environment: None, is_awaited: false }, host)?;
        if let Some(running) = self.running.last().filter(|it| it.job.script.spec.id == id) {
            host.hear(id, JobStep::Launched(running.child.pid));
        }
        Ok(result)
    }

    fn poll(&mut self, host: &mut dyn Host) -> Result<Option<News>> {
        if let Some(job) = self.unstarted.pop() {
            return self.command_ended(job, Exit::NOT_RUN, host).map(Some);
        }
        while let Some((pid, exit)) = (!self.running.is_empty()).then(process::reap_any).flatten() {
            if let Some(news) = self.child_ended(pid, exit, host)? {
                return Ok(Some(news));
            }
        }
        Ok(None)
    }

    fn wait(&mut self, host: &mut dyn Host) -> Result<News> {
        if let Some(job) = self.unstarted.pop() {
            return self.command_ended(job, Exit::NOT_RUN, host);
        }
        if !host.options().debug.is_empty() {
            for Running { job, child, .. } in self.running.iter().rev() {
                host.hear(job.script.spec.id, JobStep::Awaited(child.pid));
            }
        }
        loop {
            if let Some((pid, exit)) = reap_or_sleep(None)?
                && let Some(news) = self.child_ended(pid, exit, host)?
            {
                return Ok(news);
            }
        }
    }
}

impl Processes {
    /// Goes on with a job until a command is under way, or else gives its result.
    fn go_on(&mut self, mut job: Job, host: &mut dyn Host) -> Result<Option<JobResult>> {
        let launched = self.launch_next(&mut job, host).inspect_err(|stop| {
            // A signal that comes between two commands also finds the target half made.
            if matches!(**stop, Stop::Interrupted(_)) && job.script.result.has_started_process {
                job.script.remove_products(host);
            }
        })?;
        host.console().capture = None;
        if let Some(launched) = launched {
            job.script.is_unstarted = matches!(launched, Launch::Failed);
            let result = &mut job.script.result;
            job.is_awaited |= !result.has_started_process && !job.script.is_unstarted;
            (result.has_started_process, result.ended_with_process) = (true, true);
            match launched {
                Launch::Started { child, has_stdin } => {
                    self.running.push(Running { job, child, has_stdin });
                }
                Launch::Failed => self.unstarted.push(job),
            }
            return Ok(None);
        }
        let Script { spec, result, .. } = job.script;
        spec.capture.iter().for_each(|capture| host.console().release(capture));
        host.hear(spec.id, JobStep::Finished);
        if self.slots.shrink_to(self.running()) {
            host.hear(spec.id, JobStep::ReleasedToken);
        }
        Ok(Some(result))
    }

    /// Starts the next command, if there is one.
    fn launch_next(&mut self, job: &mut Job, host: &mut dyn Host) -> Result<Option<Launch>> {
        let script = &mut job.script;
        let Some(command) = script.next_command(host)? else { return Ok(None) };
        let culprit = || Culprit::Recipe(script.spec.name.into());
        nesting::check(host.console().level, script.location(), culprit)?;
        host.console().begin_output();
        let environment = match &mut job.environment {
            Some(environment) => environment,
            unknown => {
                host.before_first_command(script.spec.id);
                unknown.insert(host.environment(script.spec.id)?)
            }
        };
        // Showing the command may have met a closed pipe.
        check_interrupt()?;
        let started = self.spawn(&command, environment, script.runs_make(), host.console());
        host.disk().forget();
        Ok(Some(started.unwrap_or_else(|error| {
            host.console().warn(format_args!("{}: {}", show(command.program()), describe(&error)));
            Launch::Failed
        })))
    }

    fn spawn(
        &mut self,
        command: &Command,
        environment: &CStrings,
        runs_make: bool,
        console: &Console,
    ) -> io::Result<Launch> {
        let has_stdin = !self.running.iter().any(|other| other.has_stdin);
        if !has_stdin && self.ended_pipe.is_none() {
            self.ended_pipe = Some(io::pipe()?.0);
        }
        let streams = Redirections {
            stdin: self.ended_pipe.as_ref().filter(|_| !has_stdin).map(AsFd::as_fd),
            stdout: console.redirection(Stream::Out),
            stderr: console.redirection(Stream::Err),
        };
        let spawn = || command.spawn(environment, streams);
        let child = match self.slots.jobserver().filter(|_| runs_make) {
            Some(server) => server.shared(spawn),
            None => spawn(),
        };
        Ok(Launch::Started { child: child?, has_stdin })
    }

    /// `None` for a child that make inherited from the program that it replaced.
    fn child_ended(&mut self, pid: Pid, exit: Exit, host: &mut dyn Host) -> Result<Option<News>> {
        let Some(index) = self.running.iter().position(|it| it.child.pid == pid) else {
            return Ok(None);
        };
        let Running { job, .. } = self.running.remove(index);
        let id = job.script.spec.id;
        self.ended += 1;
        host.disk().forget();
        host.hear(id, JobStep::CommandEnded(pid, exit));
        check_interrupt().inspect_err(|_| {
            job.script.direct_output(host);
            job.script.remove_products(host);
            job.script.report_late(exit, host);
        })?;
        // A job that waits for this slot goes on holding its output back, unless this one prints.
        let is_quiet = exit == Exit::SUCCESS && !job.script.has_more_commands();
        let capture = host.console().capture.clone().filter(|_| is_quiet);
        let news = self.command_ended(job, exit, host)?;
        host.console().capture = capture;
        if let News::JobEnded(_) = news {
            host.hear(id, JobStep::Retired(pid));
        }
        Ok(Some(news))
    }

    fn command_ended(&mut self, mut job: Job, exit: Exit, host: &mut dyn Host) -> Result<News> {
        job.script.direct_output(host);
        job.script.command_ended(exit, host)?;
        if host.options().output_sync == OutputSync::Line {
            host.console().end_capture();
        }
        let id = job.script.spec.id;
        Ok(self.go_on(job, host)?.map_or(News::CommandEnded(id), News::JobEnded))
    }

    /// Stops all jobs after a signal, and removes what they were making.
    pub fn interrupt(&mut self, signal: Signal, host: &mut dyn Host) {
        let running = std::mem::take(&mut self.running);
        self.unstarted.clear();
        let describe = |Running { job, child, .. }: &Running| RunningRecipe {
            command: child.pid,
            products: host.products(job.script.spec.id).iter().map(|it| it.name).collect(),
            has_more_commands: job.script.has_more_commands(),
        };
        let recipes: Vec<_> = running.iter().map(describe).collect();
        stop_recipes(signal, &recipes, |step| match step {
            StopStep::SayWaiting => host.console().warn("*** Waiting for unfinished jobs...."),
            StopStep::RemoveProducts(index) => running[index].job.script.remove_products(host),
            StopStep::Ended(index, exit) => running[index].job.script.report_late(exit, host),
        });
        self.slots.shrink_to(0);
    }
}

/// A child that has ended. If there is none, sleeps until there may be one, or a token.
fn reap_or_sleep(server: Option<&Jobserver>) -> Result<Option<(Pid, Exit)>> {
    let held = Held::new();
    check_interrupt()?;
    let ended = process::reap_any();
    if ended.is_none() {
        held.sleep(server.map(Jobserver::tokens));
    }
    Ok(ended)
}
