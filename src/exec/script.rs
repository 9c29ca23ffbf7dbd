//! The commands of one job: taking them in turn, showing them, and what their statuses mean.

use std::slice;

use bstr::ByteSlice;

use super::action::{self, Action, Effects, Mode, Origin};
use super::executors::{Start, Wires};
use super::half_made::remove_half_made;
use super::job::{Echo, Fault, JobResult, JobSpec, JobStep, Treatment};
use super::nesting;
use super::preview::{Impact, Marking, names_make};
use super::runner::{Host, Parts};
use crate::error::{Outcome, Result, Status, Stop, check_interrupt};
use crate::options::OutputSync;
use crate::os::process::{CStrings, Command, Exit};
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
    /// The current command could not be started.
    pub is_unstarted: bool,
    /// A command that has been shown, and could not start yet.
    pub put_back: Option<Command>,
    sub_makes: Option<SubMakes>,
    /// The shell of the current command.
    shell: Option<Shell>,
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
            is_unstarted: false,
            put_back: None,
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
    /// their own shells now would expand variables out of turn. Also tells whether one runs make.
    pub fn foresee(&self, current: &Command) -> (Vec<Command>, bool) {
        let (mut commands, mut runs_make) = (vec![current.clone()], self.runs_make());
        let Some(shell) = &self.shell else { return (commands, runs_make) };
        for line in &self.spec.lines {
            let (mut rest, mut line_flags) = (line.text.clone(), line.flags);
            while !rest.is_empty() {
                let (prefixes, text) = split_prefixes(&rest);
                line_flags |= prefixes;
                let text = text.replace([b'\n', self.spec.recipe_prefix], b"\n");
                let split = shell.split(&text, Newline::EndsCommand);
                let command = split.command.filter(|it| !does_nothing(it));
                runs_make |= command.is_some() && line_flags.contains(LineFlags::RECURSIVE);
                commands.extend(command);
                rest = split.rest.unwrap_or_default().to_vec();
            }
        }
        (commands, runs_make)
    }

    /// An action of this job, to which the caller adds what it needs.
    pub fn action<'a>(&'a self, command: &'a Command, environment: &'a CStrings) -> Action<'a> {
        let origin = Origin::Recipe { target: self.spec.name, subject: self.spec.subject.as_ref() };
        Action {
            runs_make: self.runs_make(),
            ..Action::new(origin, slice::from_ref(command), environment)
        }
    }

    /// Goes on to the next command that needs a process. `None` if the job is over.
    pub fn next_command(&mut self, host: &mut dyn Host) -> Result<Option<Command>> {
        if self.put_back.is_some() {
            return Ok(self.put_back.take());
        }
        while self.result.outcome == Outcome::Success {
            check_interrupt()?;
            if let Some(make) = self.sub_makes.as_mut().and_then(|it| it.waiting.next()) {
                return Ok(Some(make));
            }
            let rest = &self.spec.lines[self.line..];
            let next = rest.iter().position(|line| !line.text.is_empty()).map(|it| self.line + it);
            // The first line was noted when the job was prepared, before it waited for a slot.
            if std::mem::replace(&mut self.has_begun, true) {
                host.hear(self.spec.id, JobStep::ReachedLine(next));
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
            host.hear(self.spec.id, JobStep::FoundRecursive(self.line));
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
        let treatment = match self.spec.treatment {
            Treatment::PreviewMakes if !self.may_start_make(text, host) => Treatment::Pretend,
            Treatment::Pretend | Treatment::Skip | Treatment::Stop if self.runs_make() => {
                Treatment::Run
            }
            treatment => treatment,
        };
        match treatment {
            Treatment::Stop => {
                (self.result.outcome, self.result.was_stopped) = (Outcome::OutOfDate, true);
            }
            Treatment::Skip => {}
            _ if does_nothing(command) => self.show(text, host),
            Treatment::Preview | Treatment::PreviewMakes => {
                self.show(text, host);
                self.preview(command, text, host)?;
            }
            Treatment::Pretend | Treatment::Describe => {
                self.show(text, host);
                self.result.has_pretended = true;
            }
            Treatment::Run => {
                self.show(text, host);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn may_start_make(&self, text: &[u8], host: &mut dyn Host) -> bool {
        self.runs_make() || names_make(text, &host.parts().console.program)
    }

    fn preview(&mut self, command: &Command, text: &[u8], host: &mut dyn Host) -> Result {
        let marking = self.may_start_make(text, host).then(|| match self.spec.is_phony {
            _ if !self.runs_make() => Marking::None,
            true => Marking::ForPhony,
            false => Marking::ForFile,
        });
        let surroundings = marking.map(|_| host.imagined_surroundings(self.spec.id));
        let (environment, unwritten) = &surroundings.transpose()?.unwrap_or_default();
        // `--why` ignores every error, which says nothing about how a build would go on.
        let ignores_errors = (self.flags - self.spec.flags).contains(LineFlags::IGNORE_ERRORS);
        let Parts { options, console, executor, .. } = host.parts();
        let query = &options.extensions;
        let mode = Mode::Preview { text, ignores_errors, marking, unwritten, query };
        let action = Action { mode, ..self.action(command, environment) };
        let Ok(Start::Ended(action::Outcome { effects: Effects::Previewed(preview), .. })) =
            executor.start(action, Wires::default(), console)
        else {
            unreachable!("a preview starts no process, and cannot fail");
        };
        host.hear(self.spec.id, JobStep::Previewed(self.location(), &preview));
        if preview.impact >= Impact::MayWrite {
            self.result.has_pretended = true;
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
            host.parts().console.line(text);
        }
    }

    /// A sub-make keeps its own jobs' output whole, so unless `-Orecurse` asks, it is not held back.
    pub fn direct_output(&self, host: &mut dyn Host) {
        host.parts().console.capture = self.spec.capture.clone();
        if self.runs_make() && host.parts().options.output_sync != OutputSync::Recurse {
            host.parts().console.end_capture();
        }
    }

    /// Takes in how the current command ended. After a failure there is no next command.
    pub fn command_ended(&mut self, outcome: &action::Outcome, host: &mut dyn Host) -> Result {
        self.direct_output(host);
        if let Effects::Replayed = outcome.effects {
            let pieces = outcome.printed.iter().flat_map(|it| &it.pieces);
            let console = host.parts().console;
            // The commands would have failed to print it.
            if !console.write_all_of(pieces.map(|(stream, text)| (*stream, &text[..]))) {
                return self.judge(&action::Outcome::of(Exit::Code(1)), host);
            }
        }
        self.judge(outcome, host)?;
        if host.parts().options.output_sync == OutputSync::Line {
            host.parts().console.end_capture();
        }
        Ok(())
    }

    fn judge(&mut self, outcome: &action::Outcome, host: &mut dyn Host) -> Result {
        let exit = outcome.exit;
        if let Some(time) =
            host.parts().options.extensions.timeout.filter(|_| outcome.has_timed_out)
        {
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
            (self.spec.failures, nesting::has_run_away(host.parts().console.level));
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
                host.hear(self.spec.id, JobStep::OverlookedFailure);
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
            let capture = host.parts().console.capture.take();
            self.remove_products(host);
            host.parts().console.capture = capture;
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
        host.parts().console.end_capture();
    }

    pub fn remove_products(&self, host: &mut dyn Host) -> usize {
        let removed = remove_half_made(&host.products(self.spec.id), host.parts().console);
        host.parts().disk.forget();
        removed
    }

    fn report(&self, cause: Fault, host: &mut dyn Host) {
        let at = host.before_error(self.spec.id);
        let place = at.map_or_else(|| "<builtin>".to_owned(), |at| at.to_string());
        let is_ignored = self.flags.contains(LineFlags::IGNORE_ERRORS);
        let (stars, remark) = if is_ignored { ("", " (ignored)") } else { ("*** ", "") };
        let shuffle =
            host.parts().options.shuffle.map(|it| format!(" shuffle={it}")).unwrap_or_default();
        let name = show(self.spec.name);
        host.parts()
            .console
            .warn(format_args!("{stars}[{place}: {name}] {cause}{remark}{shuffle}"));
        if !is_ignored {
            host.hear(self.spec.id, JobStep::Failed(at, cause));
        }
    }
}
