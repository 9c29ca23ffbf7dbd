//! The commands of one job: taking them in turn, showing them, and what their statuses mean.

use std::time::Duration;

use bstr::ByteSlice;

use super::half_made::remove_half_made;
use super::job::{Echo, Fault, JobResult, JobSpec, JobStep, Treatment};
use super::nesting;
use super::preview::Impact;
use super::restoration::Restoration;
use super::runner::Host;
use crate::error::{Outcome, Result, Status, Stop, check_interrupt};
use crate::options::OutputSync;
use crate::os::process::{Command, Exit};
use crate::syntax::recipe::{LineFlags, split_prefixes};
use crate::syntax::shell::{Newline, Shell, does_nothing};
use crate::text::{Location, show};

pub(super) struct Script {
    /// Its lines lose their commands as they are taken.
    pub spec: JobSpec,
    pub result: JobResult,
    /// The line of the current command.
    line: usize,
    /// The prefixes of the current command.
    flags: LineFlags,
    /// It has a `-` of its own.
    may_fail: bool,
    has_begun: bool,
    is_restored: bool,
    /// Under `--timeout`, once a command has been timed.
    pub time_left: Option<Duration>,
    pub has_timed_out: bool,
    /// The current command could not be started.
    is_unstarted: bool,
    sub_makes: Option<SubMakes>,
    /// The shell of the current command.
    shell: Option<Shell>,
}

/// How the start of a process went.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    Done,
    Failed,
}

/// What a query starts in place of the current command.
struct SubMakes {
    waiting: std::vec::IntoIter<Command>,
    /// A failure is no error, since they may need what the recipe has not really written, or be
    /// meant for another kind of make.
    are_excused: bool,
}

impl Script {
    pub fn new(spec: JobSpec) -> Self {
        Self {
            result: JobResult::new(spec.id),
            spec,
            line: 0,
            flags: LineFlags::empty(),
            may_fail: false,
            has_begun: false,
            is_restored: false,
            time_left: None,
            has_timed_out: false,
            is_unstarted: false,
            sub_makes: None,
            shell: None,
        }
    }

    /// Where the current command was written. Continuations are not counted.
    pub fn location(&self) -> Option<Location> {
        self.spec.location.map(|first| first.below(self.line))
    }

    pub fn runs_make(&self) -> bool {
        self.flags.contains(LineFlags::RECURSIVE)
    }

    pub fn has_more_commands(&self) -> bool {
        self.spec.lines.iter().any(|line| !line.text.is_empty())
    }

    /// The current command and those that will follow it, if the shell stays the same. Asking for
    /// their own shells now would expand variables out of turn.
    pub fn foresee(&self, current: &Command) -> Vec<(Command, LineFlags)> {
        let mut commands = vec![(current.clone(), self.flags)];
        let Some(shell) = &self.shell else { return commands };
        for line in &self.spec.lines {
            let (mut rest, mut line_flags) = (line.text.clone(), line.flags | self.spec.flags);
            while !rest.is_empty() {
                let (prefixes, text) = split_prefixes(&rest);
                line_flags |= prefixes & LineFlags::RECURSIVE;
                let text = text.replace([b'\n', self.spec.recipe_prefix], b"\n");
                let split = shell.split(&text, Newline::EndsCommand);
                let command = split.command.filter(|it| !does_nothing(it));
                commands.extend(command.map(|it| (it, prefixes | line_flags)));
                rest = split.rest.unwrap_or_default().to_vec();
            }
        }
        commands
    }

    /// Goes on to the next command that needs a process. `None` if the job is over.
    pub fn next_command(&mut self, host: &mut dyn Host) -> Result<Option<Command>> {
        while self.result.outcome == Outcome::Success {
            check_interrupt()?;
            if let Some(make) = self.sub_makes.as_mut().and_then(|it| it.waiting.next()) {
                return Ok(Some(make));
            }
            let rest = &self.spec.lines[self.line..];
            let next = rest.iter().position(|line| !line.text.is_empty()).map(|it| self.line + it);
            // The first line was noted when the job was prepared, before it waited for a slot.
            if std::mem::replace(&mut self.has_begun, true) {
                host.note_line(self.spec.id, next);
            }
            let Some(line) = next else { break };
            self.line = line;
            self.result.ended_with_process = false;
            if let Some((command, text)) = self.take_command(host)?
                && self.needs_process(&command, &text, host)?
            {
                return Ok(Some(command));
            }
        }
        Ok(None)
    }

    /// Takes the first command off the current line, with the text that shows it.
    fn take_command(&mut self, host: &mut dyn Host) -> Result<Option<(Command, Vec<u8>)>> {
        let line = &mut self.spec.lines[self.line];
        let whole = std::mem::take(&mut line.text);
        let (prefixes, text) = split_prefixes(&whole);
        if prefixes.contains(LineFlags::RECURSIVE) {
            line.flags |= LineFlags::RECURSIVE;
            host.note_recursive(self.spec.id, self.line);
        }
        self.flags = prefixes | line.flags | self.spec.flags;
        self.may_fail = (prefixes | line.flags).contains(LineFlags::IGNORE_ERRORS);
        let text = text.replace([b'\n', self.spec.recipe_prefix], b"\n");
        let shell = self.shell.insert(host.shell(self.spec.id, line.flags)?);
        let split = shell.split(&text, Newline::EndsCommand);
        line.text = split.rest.unwrap_or_default().to_vec();
        Ok(split.command.map(|command| (command, split.text.into_owned())))
    }

    /// Does all for a command that can be done without running it.
    fn needs_process(
        &mut self,
        command: &Command,
        text: &[u8],
        host: &mut dyn Host,
    ) -> Result<bool> {
        let treatment = host.treatment(self.spec.id, text, self.flags);
        match treatment {
            Treatment::Stop => {
                (self.result.outcome, self.result.was_stopped) = (Outcome::OutOfDate, true);
            }
            Treatment::Skip => {}
            _ if does_nothing(command) => self.show(text, host),
            Treatment::Preview => {
                self.show(text, host);
                self.preview(command, text, host)?;
            }
            Treatment::Pretend => {
                self.show(text, host);
                self.pretend(host);
            }
            Treatment::Run => {
                self.show(text, host);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn pretend(&mut self, host: &mut dyn Host) {
        self.result.has_pretended = true;
        host.hear(self.spec.id, JobStep::Pretended);
    }

    fn preview(&mut self, command: &Command, text: &[u8], host: &mut dyn Host) -> Result {
        // `--why` ignores every error, which says nothing about how a build would go on.
        let flags = self.flags - self.spec.flags;
        let preview = host.preview(self.spec.id, command, text, flags, self.location())?;
        host.hear(self.spec.id, JobStep::Previewed(self.location(), &preview));
        if preview.impact >= Impact::MayWrite {
            self.pretend(host);
        }
        let are_excused = self.result.has_pretended || !self.runs_make();
        self.sub_makes = Some(SubMakes { waiting: preview.makes.into_iter(), are_excused });
        // Even a make that is not written as `$(MAKE)` may join the jobserver.
        self.flags |= LineFlags::RECURSIVE;
        Ok(())
    }

    fn show(&mut self, text: &[u8], host: &mut dyn Host) {
        self.direct_output(host);
        self.result.had_commands = true;
        host.hear(self.spec.id, JobStep::Command(text));
        let is_shown = match self.spec.echo {
            Echo::All => true,
            Echo::UnlessSilent => !self.flags.contains(LineFlags::SILENT),
            Echo::None => false,
        };
        if is_shown {
            host.console().line(text);
        }
    }

    /// A sub-make keeps its own jobs' output whole, so unless `-Orecurse` asks, it is not held back.
    pub fn direct_output(&self, host: &mut dyn Host) {
        host.console().capture = self.spec.capture.clone();
        if self.runs_make() && host.options().output_sync != OutputSync::Recurse {
            host.console().end_capture();
        }
    }

    pub fn note_process(&mut self, start: Start) {
        self.is_unstarted = start == Start::Failed;
        (self.result.has_started_process, self.result.ended_with_process) = (true, true);
    }

    /// Does for the current command what an earlier run of it did.
    pub fn replay(&mut self, hit: &mut Restoration, host: &mut dyn Host) -> Result {
        if !std::mem::replace(&mut self.is_restored, true) {
            host.hear(self.spec.id, JobStep::Restored(hit));
            host.disk().forget();
        }
        self.note_process(Start::Done);
        let earlier = hit.commands.remove(0);
        earlier.printed.iter().for_each(|(stream, text)| host.console().write(*stream, text));
        self.command_ended(earlier.exit, host)?;
        if host.options().output_sync == OutputSync::Line {
            host.console().end_capture();
        }
        Ok(())
    }

    /// Takes in how the current command ended. After a failure there is no next command.
    pub fn command_ended(&mut self, exit: Exit, host: &mut dyn Host) -> Result {
        if let Some(time) = host.options().extensions.timeout.filter(|_| self.has_timed_out) {
            // Not even a `-` excuses it, since the recipe had no chance to fail in good order.
            self.flags -= LineFlags::IGNORE_ERRORS;
            self.report(Fault::TimedOut(time), host);
            self.remove_products(host);
            self.result.outcome = Outcome::Failure;
            return Ok(());
        }
        if exit == Exit::SUCCESS {
            return Ok(());
        }
        let (failures, has_run_away) =
            (self.spec.failures, nesting::has_run_away(host.console().level));
        if let Some(SubMakes { are_excused: is_excused, .. }) = self.sub_makes
            && !has_run_away
        {
            host.hear(self.spec.id, JobStep::SubMakeFailed { at: self.location(), is_excused });
            if is_excused {
                return Ok(());
            }
        }
        if self.flags.contains(LineFlags::IGNORE_ERRORS) && !has_run_away {
            if !self.may_fail {
                host.note_overlooked_failure(self.spec.id);
            }
            if failures.ignored_are_reported {
                self.report(Fault::Ended(exit), host);
            }
            return Ok(());
        }
        let is_answer = failures.may_be_answers
            && self.runs_make()
            && exit == Exit::Code(Status::OutOfDate as i32);
        if failures.are_reported && !is_answer {
            self.report(Fault::Ended(exit), host);
        }
        if (failures.remove_products && !self.is_unstarted) || matches!(exit, Exit::Killed { .. }) {
            // GNU Make does not hold this message back.
            let capture = host.console().capture.take();
            self.remove_products(host);
            host.console().capture = capture;
        }
        self.result.outcome = if is_answer { Outcome::OutOfDate } else { Outcome::Failure };
        if has_run_away { Err(Box::new(Stop::Exit(Status::Failure))) } else { Ok(()) }
    }

    /// Shows how a command ended after make was interrupted.
    pub fn report_late(&self, exit: Exit, host: &mut dyn Host) {
        self.direct_output(host);
        if exit != Exit::SUCCESS {
            self.report(Fault::Ended(exit), host);
        }
        host.console().end_capture();
    }

    pub fn remove_products(&self, host: &mut dyn Host) -> usize {
        let removed = remove_half_made(&host.products(self.spec.id), host.console());
        host.disk().forget();
        removed
    }

    fn report(&self, cause: Fault, host: &mut dyn Host) {
        let at = host.before_error(self.spec.id);
        let place = at.map_or_else(|| "<builtin>".to_owned(), |at| at.to_string());
        let is_ignored = self.flags.contains(LineFlags::IGNORE_ERRORS);
        let (stars, remark) = if is_ignored { ("", " (ignored)") } else { ("*** ", "") };
        let shuffle = host.options().shuffle.map(|it| format!(" shuffle={it}")).unwrap_or_default();
        let name = show(self.spec.name);
        host.console().warn(format_args!("{stars}[{place}: {name}] {cause}{remark}{shuffle}"));
        if !is_ignored {
            host.hear(self.spec.id, JobStep::Failed(at, cause));
        }
    }
}
