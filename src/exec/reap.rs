//! Waiting for commands, and what their exit statuses mean.

use super::Builder;
use super::job::{Job, Running};
use crate::db::{Modes, Outcome};
use crate::error::{Result, Status, Stop, check_interrupt};
use crate::events::JobStep;
use crate::options::{OutputSync, Switches};
use crate::os::jobserver::Jobserver;
use crate::os::process::{self, Exit, Pid};
use crate::os::signals::Held;
use crate::syntax::recipe::LineFlags;
use crate::text::show;

impl Builder {
    /// Deals with the commands that have ended already.
    pub(super) fn reap_ended(&mut self) -> Result {
        while let Some((pid, exit)) = (!self.running.is_empty()).then(process::reap_any).flatten() {
            self.command_ended(pid, exit)?;
        }
        Ok(())
    }

    /// Sleeps until a command ends, and deals with it.
    pub(super) fn await_command(&mut self) -> Result {
        for index in
            (0..self.running.len()).rev().filter(|_| self.graph.eval.is_heard()).collect::<Vec<_>>()
        {
            let Running { job, child, .. } = &self.running[index];
            self.announce_job(job.target, JobStep::Awaited(child.pid));
        }
        loop {
            if let Some((pid, exit)) = reap_or_sleep(None)? {
                self.command_ended(pid, exit)?;
                return self.reap_ended();
            }
        }
    }

    /// Sleeps until a token may be free.
    pub(super) fn await_command_or_token(&mut self) -> Result {
        reap_or_sleep(self.slots.jobserver())?
            .map_or(Ok(()), |(pid, exit)| self.command_ended(pid, exit))
    }

    fn command_ended(&mut self, pid: Pid, exit: Exit) -> Result {
        // Make may also have inherited children from the program that it replaced.
        let Some(index) = self.running.iter().position(|it| it.child.pid == pid) else {
            return Ok(());
        };
        let Running { job, .. } = self.running.remove(index);
        self.graph.eval.disk.forget();
        self.announce_job(job.target, JobStep::CommandEnded(pid, exit));
        if let Err(interrupt) = check_interrupt() {
            self.abort_job(&job, exit);
            return Err(interrupt);
        }
        self.direct_output(&job);
        let (target, outcome) = (job.target, self.assess(&job, exit)?);
        if self.graph.eval.options.output_sync == OutputSync::Line {
            self.graph.eval.console.end_capture();
        }
        let result = match outcome {
            Outcome::Success => self.abort_if_interrupted(target, |this| this.advance(job)),
            failure => self.fail_job(job, failure),
        };
        if self.graph.target(target).is_done() {
            self.announce_job(target, JobStep::Retired(pid));
        }
        result
    }

    /// Reports a command that failed, and says what that means for its target.
    pub(super) fn assess(&mut self, job: &Job, exit: Exit) -> Result<Outcome> {
        if exit == Exit::SUCCESS {
            return Ok(Outcome::Success);
        }
        let is_runaway = self.graph.eval.has_runaway_sub_make();
        if job.flags.contains(LineFlags::IGNORE_ERRORS) && !is_runaway {
            if !self.is_silent() {
                self.report_exit(job, exit);
            }
            return Ok(Outcome::Success);
        }
        let goal = &self.goals[job.mandate.goal];
        let is_answer = exit == Exit::Code(Status::OutOfDate as i32)
            && goal.pretence.contains(Switches::QUESTION)
            && job.flags.contains(LineFlags::RECURSIVE);
        if !is_answer && !job.mandate.is_optional {
            self.report_exit(job, exit);
        }
        if matches!(exit, Exit::Killed { .. }) || self.graph.eval.db.is(Modes::DELETE_ON_ERROR) {
            self.delete_products(job.target);
        }
        if is_runaway {
            return Err(Box::new(Stop::Exit(Status::Failure)));
        }
        Ok(if is_answer { Outcome::OutOfDate } else { Outcome::Failure })
    }

    pub(super) fn report_exit(&mut self, job: &Job, exit: Exit) {
        self.report_unread_makefile(job.mandate.goal);
        let place = job.location().map_or_else(|| "<builtin>".to_owned(), |at| at.to_string());
        let name = show(self.graph.target(job.target).name);
        let cause = match exit {
            Exit::Code(code) => format!("Error {code}"),
            Exit::Killed { signal, core_dumped: false } => signal.to_string(),
            Exit::Killed { signal, core_dumped: true } => format!("{signal} (core dumped)"),
        };
        let is_ignored = job.flags.contains(LineFlags::IGNORE_ERRORS);
        let (stars, remark) = if is_ignored { ("", " (ignored)") } else { ("*** ", "") };
        let eval = &mut self.graph.eval;
        let shuffle =
            eval.options.shuffle.map(|mode| format!(" shuffle={mode}")).unwrap_or_default();
        eval.console.warn(format_args!("{stars}[{place}: {name}] {cause}{remark}{shuffle}"));
    }

    pub(super) fn fail_job(&mut self, job: Job, outcome: Outcome) -> Result {
        let goes_on = self.is_stopping || self.keeps_going() || job.mandate.is_optional;
        // A warning about its target is placed at the line that failed.
        self.graph.eval.reading = job.location();
        let retired = self.retire(job, outcome);
        self.graph.eval.reading = None;
        retired?;
        if goes_on { Ok(()) } else { Err(Box::new(Stop::Exit(outcome.into()))) }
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
