//! The runner that starts a process for each command.

use std::io::{self, PipeReader};
use std::os::fd::AsFd;

use super::cache::{JobCache, Outline, Plan};
use super::job::{JobId, JobResult, JobSpec, JobStep};
use super::memory_gate::MemoryGate;
use super::nesting;
use super::process::{Process, Setup};
use super::runner::{Host, News, Runner};
use super::script::{Script, Start};
use super::slots::{Claim, Slots};
use super::waking::{Until, Wake, reap, reap_or_sleep};
use crate::error::{Culprit, Result, Stop, check_interrupt};
use crate::options::OutputSync;
use crate::os::observe::Hook;
use crate::os::process::{CStrings, Command, Exit, Pid};
use crate::os::signals;
use crate::os::{RunningRecipe, Signal, StopSteps, describe, stop_recipes, system};
use crate::text::show;

#[derive(Default)]
pub struct Processes {
    pub slots: Slots,
    pub cache: Option<Box<dyn JobCache>>,
    pub memory_gate: Option<MemoryGate>,
    running: Vec<Running>,
    /// Jobs that wait for the cache's plan, each with its first command.
    undecided: Vec<(Job, Command)>,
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
    /// What the cache has decided, if it was asked.
    plan: Option<Plan>,
}

/// A job with a command under way.
struct Running {
    job: Job,
    process: Process,
}

enum Launch {
    Started(Process),
    Failed,
    /// The cache has yet to say whether the command is needed.
    Undecided(Command),
}

impl Runner for Processes {
    fn running(&self) -> usize {
        self.holding_slots() + self.unstarted.len()
    }

    fn has_jobs_to_await(&self) -> bool {
        !self.undecided.is_empty() || self.running.iter().any(|it| it.job.is_awaited)
    }

    fn processes_ended(&self) -> u64 {
        self.ended
    }

    fn is_serial(&self) -> bool {
        matches!(self.slots, Slots::One)
    }

    fn await_slot(&mut self, job: JobId, host: &mut dyn Host) -> Result<Option<News>> {
        let has_children = self.holding_slots() > 0;
        let is_above = |most| system::load().is_some_and(|load| load > most);
        if has_children && host.options().max_load.is_some_and(is_above) {
            return self.wait(host).map(Some);
        }
        loop {
            if has_children && self.memory_gate.as_mut().is_some_and(|gate| !gate.is_open()) {
                let wake = reap_or_sleep(Until::Time(MemoryGate::PAUSE), &mut self.cache, host)?;
                match wake.map(|wake| self.act_on(wake, host)).transpose()?.flatten() {
                    Some(news) => return Ok(Some(news)),
                    None => continue,
                }
            }
            if self.slots.jobserver().is_none() {
                break;
            }
            host.hear(job, JobStep::NeedsToken { has_children });
            match self.slots.claim(self.holding_slots()) {
                Claim::Free => break,
                Claim::TookToken => {
                    host.hear(job, JobStep::GotToken);
                    break;
                }
                Claim::Refused => {}
            }
            if let Some(wake) =
                reap_or_sleep(Until::Token(self.slots.jobserver()), &mut self.cache, host)?
                && let Some(news) = self.act_on(wake, host)?
            {
                return Ok(Some(news));
            }
        }
        Ok(None)
    }

    fn start(&mut self, spec: JobSpec, host: &mut dyn Host) -> Result<Option<JobResult>> {
        self.memory_gate.iter().for_each(|gate| gate.note_start(spec.id));
        let script = Script::new(spec);
        self.begin(Job { script, environment: None, is_awaited: false, plan: None }, None, host)
    }

    fn poll(&mut self, host: &mut dyn Host) -> Result<Option<News>> {
        if let Some(job) = self.unstarted.pop() {
            return self.command_ended(job, Exit::NOT_RUN, host).map(Some);
        }
        while self.holding_slots() > 0
            && let Some(wake) = reap(&mut self.cache, host)
        {
            if let Some(news) = self.act_on(wake, host)? {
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
            for Running { job, process } in self.running.iter().rev() {
                host.hear(job.script.spec.id, JobStep::Awaited(process.pid()));
            }
        }
        loop {
            if let Some(wake) = reap_or_sleep(Until::Token(None), &mut self.cache, host)?
                && let Some(news) = self.act_on(wake, host)?
            {
                return Ok(news);
            }
        }
    }
}

impl Processes {
    fn holding_slots(&self) -> usize {
        self.running.len() + self.undecided.len()
    }

    fn begin(
        &mut self,
        job: Job,
        taken: Option<Command>,
        host: &mut dyn Host,
    ) -> Result<Option<JobResult>> {
        let (id, is_first) = (job.script.spec.id, !job.script.result.has_started_process);
        let result = self.go_on(job, taken, host)?;
        if let Some(running) =
            self.running.last().filter(|it| is_first && it.job.script.spec.id == id)
        {
            host.hear(id, JobStep::Launched(running.process.pid()));
        }
        Ok(result)
    }

    /// Goes on with a job until a command is under way, or else gives its result. `taken` is a
    /// command that has been shown already.
    fn go_on(
        &mut self,
        mut job: Job,
        taken: Option<Command>,
        host: &mut dyn Host,
    ) -> Result<Option<JobResult>> {
        let launched = self.launch_next(&mut job, taken, host).inspect_err(|stop| {
            // A signal that comes between two commands also finds the target half made.
            if matches!(**stop, Stop::Interrupted(_)) && job.script.result.has_started_process {
                job.script.remove_products(host);
            }
        })?;
        host.console().capture = None;
        match launched {
            Some(Launch::Started(process)) => {
                job.is_awaited |= !job.script.result.has_started_process;
                job.script.note_process(Start::Done);
                self.running.push(Running { job, process });
            }
            Some(Launch::Failed) => {
                job.script.note_process(Start::Failed);
                self.unstarted.push(job);
            }
            Some(Launch::Undecided(command)) => self.undecided.push((job, command)),
            None => return Ok(Some(self.end(job, host))),
        }
        Ok(None)
    }

    fn end(&mut self, job: Job, host: &mut dyn Host) -> JobResult {
        let Script { spec, result, .. } = job.script;
        spec.capture.iter().for_each(|capture| host.console().release(capture));
        if let (Some(cache), Some(_)) = (&mut self.cache, job.plan) {
            cache.job_ended(&result, host.console());
        }
        self.memory_gate.iter().for_each(|gate| gate.note_end(spec.id));
        host.hear(spec.id, JobStep::Finished);
        if self.slots.shrink_to(self.running()) {
            host.hear(spec.id, JobStep::ReleasedToken);
        }
        result
    }

    /// Starts the next command, if there is one.
    fn launch_next(
        &mut self,
        job: &mut Job,
        mut taken: Option<Command>,
        host: &mut dyn Host,
    ) -> Result<Option<Launch>> {
        loop {
            let script = &mut job.script;
            let is_new = taken.is_none();
            let next = taken.take().map_or_else(|| script.next_command(host), |it| Ok(Some(it)));
            let Some(command) = next? else { return Ok(None) };
            let culprit = || Culprit::Recipe(script.spec.name.into());
            nesting::check(host.console().level, script.location(), culprit)?;
            host.console().begin_output();
            let id = script.spec.id;
            let is_first = job.environment.is_none();
            let environment = match &mut job.environment {
                Some(environment) => environment,
                unknown => {
                    host.before_first_command(id);
                    unknown.insert(host.environment(id)?)
                }
            };
            let is_parallel = !self.is_serial();
            if let Some(cache) = &mut self.cache
                && (is_first || (is_new && matches!(job.plan, Some(Plan::RunOne))))
                && let Some(subject) = host.subject(id)
            {
                let (spec, commands) = (&script.spec, script.foresee(&command));
                let layout = host.console().destinations().layout();
                let outline = Outline { spec, subject, commands, environment, layout, is_parallel };
                // Only a sleep that a signal can end will notice a late plan.
                signals::defer();
                job.plan = cache.plan(outline, host.console());
                if job.plan.is_none() {
                    return Ok(Some(Launch::Undecided(command)));
                }
            }
            // Showing the command may have met a closed pipe.
            check_interrupt()?;
            if let Some(Plan::Replay(hit)) = &mut job.plan
                && !hit.commands.is_empty()
            {
                script.replay(hit, host)?;
                continue;
            }
            let hook = if let Some(Plan::Observe(hook)) = &job.plan { Some(hook) } else { None };
            let started = self.spawn(&command, environment, script, hook, host);
            host.disk().forget();
            return Ok(Some(started.unwrap_or_else(|error| {
                let program = show(command.program());
                host.console().warn(format_args!("{program}: {}", describe(&error)));
                Launch::Failed
            })));
        }
    }

    fn spawn(
        &mut self,
        command: &Command,
        environment: &CStrings,
        script: &Script,
        hook: Option<&Hook>,
        host: &mut dyn Host,
    ) -> io::Result<Launch> {
        let is_stdin_taken = self.running.iter().any(|other| other.process.has_stdin);
        if is_stdin_taken && self.ended_pipe.is_none() {
            self.ended_pipe = Some(io::pipe()?.0);
        }
        let stdin = self.ended_pipe.as_ref().filter(|_| is_stdin_taken).map(AsFd::as_fd);
        let setup = Setup { environment, stdin, jobserver: self.slots.jobserver(), hook };
        Process::start(command, script, setup, host).map(Launch::Started)
    }

    fn act_on(&mut self, wake: Wake, host: &mut dyn Host) -> Result<Option<News>> {
        let (id, plan) = match wake {
            Wake::Child(pid, exit) => return self.child_ended(pid, exit, host),
            Wake::Plan(id, plan) => (id, plan),
        };
        let Some(index) = self.undecided.iter().position(|it| it.0.script.spec.id == id) else {
            return Ok(None);
        };
        let (mut job, command) = self.undecided.remove(index);
        job.plan = Some(plan);
        let capture = host.console().capture.take();
        job.script.direct_output(host);
        let result = self.begin(job, Some(command), host)?;
        host.console().capture = capture;
        self.ended += u64::from(result.is_some());
        Ok(result.map(News::JobEnded))
    }

    /// `None` for a child that make inherited from the program that it replaced.
    fn child_ended(&mut self, pid: Pid, exit: Exit, host: &mut dyn Host) -> Result<Option<News>> {
        let Some(index) = self.running.iter().position(|it| it.process.pid() == pid) else {
            return Ok(None);
        };
        let Running { mut job, process } = self.running.remove(index);
        let id = job.script.spec.id;
        if let (Some(observation), Some(cache)) =
            (process.finish(exit, &mut job.script, host), &mut self.cache)
        {
            cache.command_ended(id, observation);
        }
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
        Ok(self.go_on(job, None, host)?.map_or(News::CommandEnded(id), News::JobEnded))
    }

    /// Gives up the slots, and the jobs that a failed make does not wait for.
    pub fn close(&mut self) {
        self.running.drain(..).for_each(|it| it.process.let_go());
        self.slots.shrink_to(0);
    }

    /// Stops all jobs after a signal, and removes what they were making.
    pub fn interrupt(&mut self, signal: Signal, host: &mut dyn Host) {
        let running = std::mem::take(&mut self.running);
        self.unstarted.clear();
        self.cache.iter_mut().for_each(|cache| cache.abandon());
        for (job, _) in self.undecided.drain(..).filter(|it| it.0.script.result.has_started_process)
        {
            job.script.remove_products(host);
        }
        let describe = |Running { job, process }: &Running| RunningRecipe {
            command: process.pid(),
            products: host.products(job.script.spec.id).iter().map(|it| it.name).collect(),
            has_more_commands: job.script.has_more_commands(),
        };
        let recipes: Vec<_> = running.iter().map(describe).collect();
        stop_recipes(signal, &recipes, Interrupted { running: &running, host });
        running.into_iter().for_each(|it| it.process.let_go());
        self.slots.shrink_to(0);
    }
}

/// The jobs that were running when a fatal signal came.
struct Interrupted<'a> {
    running: &'a [Running],
    host: &'a mut dyn Host,
}

impl StopSteps for Interrupted<'_> {
    fn say_waiting(&mut self) {
        self.host.console().say_waiting_for_jobs();
    }

    fn remove_products(&mut self, recipe: usize) -> usize {
        self.running[recipe].job.script.remove_products(self.host)
    }

    fn report_end(&mut self, recipe: usize, exit: Exit) {
        self.running[recipe].job.script.report_late(exit, self.host);
    }
}
