//! The runner: it gives each job a slot, and hands its commands to the executor one at a time.

mod seating;

use std::collections::VecDeque;

use super::recursion::{self, Recursion};
use crate::error::{self, Culprit, Result, Stop, check_interrupt};
use crate::exec::action::{Action, ActionId, Effects, Observation, Outcome};
use crate::exec::executors::{Opening, Start, Wait, Wake, Wires};
use crate::exec::interruption::stop_recipes;
use crate::exec::job::{JobResult, JobSpec, JobStep};
use crate::exec::memory_gate::MemoryGate;
use crate::exec::nesting;
use crate::exec::runner::{Host, News, Parts, Runner};
use crate::exec::script::Script;
use crate::exec::slots::Slots;
use crate::options::{Options, OutputSync, Topic};
use crate::os::observe::Depth;
use crate::os::process::{CStrings, Command, Exit, Pid};
use crate::os::streams::Extent;
use crate::os::system;
use crate::os::{Signal, describe};
use crate::text::show;

#[derive(Default)]
pub struct JobLoop {
    pub slots: Slots,
    pub memory_gate: Option<MemoryGate>,
    running: Vec<Running>,
    /// Jobs that wait for `Wake::Decided`.
    undecided: Vec<ActiveJob>,
    /// Jobs whose command could not be started. It fails when make next looks for news.
    unstarted: Vec<ActiveJob>,
    /// Jobs that were started without a slot, and must run here after all.
    unseated: VecDeque<ActiveJob>,
    /// How many of all jobs have none. Only `--remote` starts one so.
    without_slot: usize,
    /// For the job that starts next.
    next_seat: Seat,
    is_winding_down: bool,
    ended: u64,
}

struct ActiveJob {
    script: Script,
    /// The action around all its commands.
    recipe: ActionId,
    is_open: bool,
    /// Worked out for the first command that really runs.
    environment: Option<CStrings>,
    /// Its first command could be started. As in GNU Make, a make that fails waits for no other job.
    is_awaited: bool,
    seat: Seat,
}

/// Whether a job holds a slot.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Seat {
    #[default]
    Taken,
    None,
}

/// What make has to wait for before it can give a job a slot.
#[derive(Clone, Copy)]
enum Lack {
    /// Any news of one.
    Job,
    Load,
    Memory,
    Token,
}

impl ActiveJob {
    fn take_seat(&mut self, without_slot: &mut usize) {
        *without_slot -= usize::from(std::mem::take(&mut self.seat) == Seat::None);
    }
}

/// A job with a command under way.
struct Running {
    job: ActiveJob,
    command: ActionId,
    pid: Pid,
}

enum Launch {
    Started(ActionId, Pid),
    Failed,
    Undecided,
    Unseated,
}

impl Runner for JobLoop {
    fn running(&self) -> usize {
        self.under_way() + self.unstarted.len()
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

    fn wind_down(&mut self) {
        self.is_winding_down = true;
    }

    fn await_slot(&mut self, job: &JobSpec, host: &mut dyn Host) -> Result<Option<News>> {
        self.await_seat(job, host)
    }

    fn start(&mut self, spec: JobSpec, host: &mut dyn Host) -> Result<Option<JobResult>> {
        self.memory_gate.iter().for_each(|gate| gate.note_start(spec.id));
        let (script, recipe) = (Script::new(spec), ActionId::fresh());
        let seat = std::mem::take(&mut self.next_seat);
        self.without_slot += usize::from(seat == Seat::None);
        let job = ActiveJob {
            script,
            recipe,
            is_open: false,
            environment: None,
            is_awaited: false,
            seat,
        };
        self.go_on(job, host)
    }

    fn poll(&mut self, host: &mut dyn Host) -> Result<Option<News>> {
        if let Some(job) = self.unstarted.pop() {
            return self.command_ended(job, &Outcome::of(Exit::NOT_RUN), host).map(Some);
        }
        while self.under_way() > 0
            && let Some(wake) = next_wake(Wait::Not, host)?
        {
            if let Some(news) = self.act_on(wake, host)? {
                return Ok(Some(news));
            }
        }
        Ok(None)
    }

    fn wait(&mut self, host: &mut dyn Host) -> Result<News> {
        if let Some(job) = self.unstarted.pop() {
            return self.command_ended(job, &Outcome::of(Exit::NOT_RUN), host);
        }
        if !host.parts().options.debug.is_empty() {
            for Running { job, pid, .. } in self.running.iter().rev() {
                host.hear(job.script.spec.id, JobStep::Awaited(*pid));
            }
        }
        loop {
            if let Some(news) = self.await_change(Lack::Job, host)? {
                return Ok(news);
            }
        }
    }
}

impl JobLoop {
    fn under_way(&self) -> usize {
        self.running.len() + self.undecided.len() + self.unseated.len()
    }

    /// Goes on with a job that has been waiting for something else than a process.
    fn resume(&mut self, job: ActiveJob, host: &mut dyn Host) -> Result<Option<News>> {
        let capture = host.parts().console.capture.take();
        job.script.direct_output(host);
        let result = self.go_on(job, host)?;
        host.parts().console.capture = capture;
        self.ended += u64::from(result.is_some());
        // A make must not end, or restart, without the slot that it was given.
        while self.running() == 0 && self.slots.has_lent() {
            let Err(server) = self.slots.claim(0, |_| ()) else { break };
            next_wake(Wait::ForChildOrToken(server), host)?;
        }
        Ok(result.map(News::JobEnded))
    }

    /// Goes on with a job until a command is under way, or else gives its result.
    fn go_on(&mut self, mut job: ActiveJob, host: &mut dyn Host) -> Result<Option<JobResult>> {
        let (id, is_first) = (job.script.spec.id, !job.script.result.has_started_process);
        let launched = self.launch_next(&mut job, host).inspect_err(|stop| {
            self.without_slot -= usize::from(job.seat == Seat::None);
            // A signal that comes between two commands also finds the target half made.
            if matches!(**stop, Stop::Interrupted(_)) && job.script.result.has_started_process {
                job.script.remove_products(host);
            }
        })?;
        host.parts().console.capture = None;
        match launched {
            Some(Launch::Started(command, pid)) => {
                self.running.push(Running { job, command, pid });
                if is_first {
                    host.hear(id, JobStep::Launched(pid));
                }
            }
            Some(Launch::Failed) => {
                job.take_seat(&mut self.without_slot);
                self.unstarted.push(job);
            }
            Some(Launch::Unseated) => self.unseated.push_back(job),
            Some(Launch::Undecided) => self.undecided.push(job),
            None => return Ok(Some(self.end(job, host))),
        }
        Ok(None)
    }

    fn end(&mut self, job: ActiveJob, host: &mut dyn Host) -> JobResult {
        self.without_slot -= usize::from(job.seat == Seat::None);
        let Script { spec, result, .. } = job.script;
        let Parts { console, executor, .. } = host.parts();
        spec.capture.iter().for_each(|capture| console.release(capture));
        if job.environment.is_some() {
            let exit = Exit::Code(error::Status::from(result.outcome) as i32);
            executor.close(job.recipe, exit, console);
        }
        self.memory_gate.iter().for_each(|gate| gate.note_end(spec.id));
        host.hear(spec.id, JobStep::Finished);
        if self.slots.shrink_to(self.running() - self.without_slot) {
            host.hear(spec.id, JobStep::ReleasedToken);
        }
        result
    }

    /// Starts the next command, if there is one.
    fn launch_next(&mut self, job: &mut ActiveJob, host: &mut dyn Host) -> Result<Option<Launch>> {
        let script = &mut job.script;
        while let Some(command) = script.next_command(host)? {
            let culprit = || Culprit::Recipe(script.spec.name.into());
            nesting::check(host.parts().console.level, script.location(), culprit)?;
            host.parts().console.begin_output();
            let environment = match &mut job.environment {
                Some(environment) => environment,
                unknown => unknown.insert(host.environment(script.spec.id)?),
            };
            if !job.is_open {
                let opening = self.open(job.recipe, script, &command, environment, host);
                job.is_open = matches!(opening, Opening::Ready | Opening::Restored(_));
                match opening {
                    Opening::Undecided => {
                        script.put_back = Some(command);
                        return Ok(Some(Launch::Undecided));
                    }
                    Opening::Restored(hit) => host.hear(script.spec.id, JobStep::Restored(&hit)),
                    Opening::Ready if job.seat == Seat::None => {
                        script.put_back = Some(command);
                        return Ok(Some(Launch::Unseated));
                    }
                    Opening::Ready | Opening::AfterFirst => {}
                }
            }
            // Showing the command may have met a closed pipe.
            check_interrupt()?;
            let Parts { options, console, disk, executor } = host.parts();
            let action = Action {
                outer: Some(job.recipe),
                observation: observation(options, script.runs_make(), &command),
                ..script.action(&command, environment)
            };
            let (id, jobserver) = (action.id, self.slots.jobserver());
            let start = executor.start(action, Wires { jobserver, ..Wires::default() }, console);
            disk.forget();
            let is_first = !std::mem::replace(&mut script.result.has_started_process, true);
            (script.result.ended_with_process, script.is_unstarted) = (true, start.is_err());
            match start {
                Ok(Start::Ended(outcome)) => script.command_ended(&outcome, host)?,
                Ok(Start::Running(pid)) => {
                    job.is_awaited |= is_first;
                    return Ok(Some(Launch::Started(id, pid)));
                }
                Err(error) => {
                    console.warn(format_args!("{}: {}", show(command.program()), describe(&error)));
                    return Ok(Some(Launch::Failed));
                }
            }
        }
        Ok(None)
    }

    /// Opens the action for a recipe, from the command `next` on.
    fn open(
        &self,
        id: ActionId,
        script: &Script,
        next: &Command,
        environment: &CStrings,
        host: &mut dyn Host,
    ) -> Opening {
        let Parts { options, console, executor, .. } = host.parts();
        let foreseen = executor.looks_ahead().then(|| script.foresee(next));
        let mut action = script.action(next, environment);
        if let Some((commands, runs_make)) = &foreseen {
            (action.commands, action.runs_make) = (commands, *runs_make);
        }
        let (time_limit, is_parallel) = (options.extensions.timeout, !self.is_serial());
        executor.open(Action { id, time_limit, is_parallel, ..action }, console)
    }

    fn act_on(&mut self, wake: Wake, host: &mut dyn Host) -> Result<Option<News>> {
        let id = match wake {
            Wake::Ended(id, outcome) => return self.process_ended(id, &outcome, host),
            Wake::Decided(id) => id,
        };
        let Some(job) = self.undecided.extract_if(.., |it| it.recipe == id).next() else {
            return Ok(None);
        };
        self.resume(job, host)
    }

    fn process_ended(
        &mut self,
        command: ActionId,
        outcome: &Outcome,
        host: &mut dyn Host,
    ) -> Result<Option<News>> {
        let Some(Running { job, pid, .. }) =
            self.running.extract_if(.., |it| it.command == command).next()
        else {
            return Ok(None);
        };
        let (id, exit) = (job.script.spec.id, outcome.exit);
        if let Effects::Observed(trace) = &outcome.effects {
            host.hear(id, JobStep::Traced(trace));
        }
        outcome.printed.iter().for_each(|it| host.hear(id, JobStep::Printed(&it.tail)));
        self.ended += 1;
        host.parts().disk.forget();
        host.hear(id, JobStep::CommandEnded(pid, exit));
        check_interrupt().inspect_err(|_| {
            job.script.direct_output(host);
            job.script.remove_products(host);
            job.script.report_late(exit, host);
        })?;
        // A job that waits for this slot goes on holding its output back, unless this one prints.
        let is_quiet = exit == Exit::SUCCESS && !job.script.has_more_commands();
        let capture = host.parts().console.capture.clone().filter(|_| is_quiet);
        let news = self.command_ended(job, outcome, host)?;
        host.parts().console.capture = capture;
        if let News::JobEnded(_) = news {
            host.hear(id, JobStep::Retired(pid));
        }
        Ok(Some(news))
    }

    fn command_ended(
        &mut self,
        mut job: ActiveJob,
        outcome: &Outcome,
        host: &mut dyn Host,
    ) -> Result<News> {
        job.script.command_ended(outcome, host)?;
        let id = job.script.spec.id;
        Ok(self.go_on(job, host)?.map_or(News::CommandEnded(id), News::JobEnded))
    }

    /// Gives up the slots, and the jobs that a failed make does not wait for.
    pub fn close(&mut self, host: &mut dyn Host) {
        self.running.clear();
        host.parts().executor.let_go();
        self.slots.shrink_to(0);
        if self.slots.has_lent() {
            let _ = self.slots.claim(0, |_| ());
        }
    }

    /// Stops all jobs after a signal, and removes what they were making.
    pub fn interrupt(&mut self, signal: Signal, host: &mut dyn Host) {
        self.unstarted.clear();
        host.parts().executor.abandon();
        for job in
            self.undecided.iter().filter(|it| it.seat == Seat::None && signal.is_stop_request())
        {
            job.script.report_late(Exit::Killed { signal, core_dumped: false }, host);
        }
        let waiting = self.undecided.drain(..).chain(self.unseated.drain(..));
        for job in waiting.filter(|it| it.script.result.has_started_process) {
            job.script.remove_products(host);
        }
        let recipes: Vec<_> = self.running.iter().map(|it| (it.pid, &it.job.script)).collect();
        stop_recipes(signal, &recipes, host);
        self.close(host);
    }
}

fn next_wake(wait: Wait, host: &mut dyn Host) -> Result<Option<Wake>> {
    let Parts { console, executor, .. } = host.parts();
    executor.poll(wait, console)
}

/// What the reports want to hear of each command.
fn observation(options: &Options, runs_make: bool, command: &Command) -> Observation {
    // A sub-make prints under a lock, which would be gone before a copy had passed its output on.
    let can_copy = !runs_make || options.output_sync == OutputSync::None;
    // `--watch` must know all that is written. A sub-make can be a guest for an audit or for the cache, but not for both.
    let does_more = || match command.as_script() {
        Some((_, script)) => recursion::of(&script) == Recursion::DoesMore,
        None => !system::is_this_program(command.program()),
    };
    let extensions = &options.extensions;
    let is_for_watch = extensions.has_journal(Topic::Inputs)
        && !(extensions.cache.is_on() && extensions.has_journal(Topic::Audit));
    Observation {
        files: options.extensions.traces_recipes().then_some(Depth::Files),
        output: (options.extensions.summarizes && can_copy).then_some(Extent::Tail),
        includes_makes: runs_make && is_for_watch && does_more(),
    }
}
