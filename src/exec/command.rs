//! Taking the next command from a job, showing it, and starting it.

use std::io;
use std::os::fd::AsFd;

use bstr::ByteSlice;

use super::job::Job;
use super::rehearsal::only_sets_up;
use super::{Builder, Purpose};
use crate::db::{Modes, TargetFlags};
use crate::error::{Culprit, Result, check_interrupt};
use crate::eval::Audience;
use crate::events::JobStep;
use crate::options::{Debug, OutputSync, Switches};
use crate::os::describe;
use crate::os::process::{CStrings, Child, Command, Redirections};
use crate::os::streams::Stream;
use crate::syntax::recipe::{LineFlags, split_prefixes};
use crate::syntax::shell::{Newline, does_nothing};
use crate::text::show;

pub(super) enum Launch {
    Started {
        child: Child,
        has_stdin: bool,
    },
    /// The command was empty, or only had to be shown.
    Skipped,
    Failed,
    /// `-q` has its answer.
    WouldRun,
    NoMoreCommands,
}

impl Builder {
    pub(super) fn launch_next(&mut self, job: &mut Job) -> Result<Launch> {
        check_interrupt()?;
        let Some(offset) = job.lines[job.line..].iter().position(|line| !line.is_empty()) else {
            return Ok(Launch::NoMoreCommands);
        };
        job.line += offset;
        let Some((command, text)) = self.take_command(job)? else { return Ok(Launch::Skipped) };
        let is_recursive = job.flags.contains(LineFlags::RECURSIVE);
        let pretence = match is_recursive && !self.can_spare(job.target, &text) {
            true => Switches::empty(),
            false => self.goals[job.mandate.goal].pretence,
        };
        if pretence.contains(Switches::QUESTION) {
            return Ok(Launch::WouldRun);
        }
        if pretence.contains(Switches::TOUCH) {
            return Ok(Launch::Skipped);
        }
        self.direct_output(job);
        self.announce_job(job.target, JobStep::Command(&text));
        if self.is_shown(job) {
            self.graph.eval.console.line(&text);
        }
        self.goals[job.mandate.goal].has_run_commands = true;
        if does_nothing(&command) || (self.forecasts() && only_sets_up(&text)) {
            return Ok(Launch::Skipped);
        }
        if pretence.contains(Switches::DRY_RUN) {
            job.has_pretended = true;
            self.announce_job(job.target, JobStep::Pretended);
            return Ok(Launch::Skipped);
        }
        self.spawn(job, &command)
    }

    /// Takes a command and its text off the current line, which may have expanded to several.
    fn take_command(&mut self, job: &mut Job) -> Result<Option<(Command, Vec<u8>)>> {
        let line = std::mem::take(&mut job.lines[job.line]);
        let (prefixes, line) = split_prefixes(&line);
        let written = &job.recipe.lines(self.graph.eval.db.is(Modes::ONE_SHELL))[job.line];
        if prefixes.contains(LineFlags::RECURSIVE) {
            written.mark_recursive();
        }
        job.flags = prefixes | written.flags() | self.flags_of_target(job);
        // The recipe prefix that begins a continued line is not for the shell.
        let line = line.replace([b'\n', job.recipe.prefix], b"\n");
        let shell = self.graph.eval.for_target(job.target, &job.automatics, |eval| {
            eval.at(job.recipe.location, |eval| eval.shell(written.flags()))
        })?;
        let split = shell.split(&line, Newline::EndsCommand);
        job.lines[job.line] = split.rest.unwrap_or_default().to_vec();
        Ok(split.command.map(|command| (command, split.text.into_owned())))
    }

    fn flags_of_target(&self, job: &Job) -> LineFlags {
        let (eval, target) = (&self.graph.eval, self.graph.target(job.target));
        let ignores_all = eval.options.has(Switches::IGNORE_ERRORS) || self.forecasts();
        let mut flags = LineFlags::empty();
        flags.set(LineFlags::SILENT, target.is(TargetFlags::SILENT) || self.is_silent());
        flags.set(LineFlags::IGNORE_ERRORS, target.is(TargetFlags::IGNORE_ERRORS) || ignores_all);
        flags
    }

    fn is_shown(&self, job: &Job) -> bool {
        let (goal, debug) = (&self.goals[job.mandate.goal], self.graph.eval.options.debug);
        let is_narrated = goal.purpose == Purpose::Requested || debug.contains(Debug::MAKEFILES);
        let is_echoed = match goal.pretence.contains(Switches::DRY_RUN) {
            true => !self.graph.eval.options.is_query(),
            false => !job.flags.contains(LineFlags::SILENT),
        };
        is_echoed || (is_narrated && debug.contains(Debug::PRINT))
    }

    /// A sub-make keeps its own jobs' output whole, so unless `-Orecurse` asks, it is not held back.
    pub(super) fn direct_output(&mut self, job: &Job) {
        let eval = &mut self.graph.eval;
        eval.console.capture = job.capture.clone();
        if job.flags.contains(LineFlags::RECURSIVE)
            && eval.options.output_sync != OutputSync::Recurse
        {
            eval.console.end_capture();
        }
    }

    fn spawn(&mut self, job: &mut Job, command: &Command) -> Result<Launch> {
        let name = self.graph.target(job.target).name;
        self.graph.eval.check_make_level(job.location(), || Culprit::Recipe(name.into()))?;
        self.graph.eval.console.begin_output();
        let environment = match job.environment.take() {
            Some(environment) => environment,
            None => self.environment(job)?,
        };
        // Showing the command may have met a closed pipe.
        check_interrupt()?;
        let has_stdin = !self.running.iter().any(|other| other.has_stdin);
        let start = || self.start_process(command, &environment, has_stdin);
        let started =
            match self.slots.jobserver().filter(|_| job.flags.contains(LineFlags::RECURSIVE)) {
                Some(server) => server.shared(start),
                None => start(),
            };
        job.environment = Some(environment);
        self.graph.eval.disk.forget();
        Ok(started.map_or_else(
            |error| {
                self.graph.eval.console.warn(format_args!(
                    "{}: {}",
                    show(command.program()),
                    describe(&error)
                ));
                Launch::Failed
            },
            |child| Launch::Started { child, has_stdin },
        ))
    }

    fn environment(&mut self, job: &Job) -> Result<CStrings> {
        let eval = &mut self.graph.eval;
        let runs_make = job.recipe.has_recursive_line(eval.db.is(Modes::ONE_SHELL));
        let audience = if runs_make { Audience::SubMake } else { Audience::Recipe };
        let mut environment =
            eval.for_target(job.target, &job.automatics, |eval| eval.environment(audience))?;
        if let Some(label) = &self.job_label {
            environment.push(&[label, job.target.index().to_string().as_bytes()]);
        }
        Ok(environment)
    }

    fn start_process(
        &self,
        command: &Command,
        environment: &CStrings,
        has_stdin: bool,
    ) -> io::Result<Child> {
        if !has_stdin && self.ended_pipe.get().is_none() {
            let _ = self.ended_pipe.set(io::pipe()?.0);
        }
        let console = &self.graph.eval.console;
        let streams = Redirections {
            stdin: self.ended_pipe.get().filter(|_| !has_stdin).map(AsFd::as_fd),
            stdout: console.redirection(Stream::Out),
            stderr: console.redirection(Stream::Err),
        };
        command.spawn(environment, streams)
    }
}
