//! `$(shell)` and `!=`.

use super::environment::Audience;
use super::evaluator::Evaluator;
use super::inert::StandIn;
use super::rounds::Output;
use crate::db::{Modes, Origin};
use crate::error::{Culprit, Result, Status, Stop, check_interrupt};
use crate::events::Event;
use crate::exec::nesting;
use crate::limits;
use crate::os::process::{self, Command, Exit};
use crate::os::{self, streams::Stream};
use crate::syntax::recipe::LineFlags;
use crate::syntax::shell::{Newline, Shell};
use crate::text::{VarName, show};

/// What becomes of the newlines that end a command's output. All others become spaces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FinalNewlines {
    DropAll,
    DropOne,
}

impl Evaluator {
    /// How a line with the prefixes `written` is run for the current target.
    pub fn shell(&mut self, written: LineFlags) -> Result<Shell> {
        // `.POSIX` adds `-e` to the default flags, so that a line stops at its first failure. A
        // line with the `-` prefix does not get it.
        let variables = &self.db.variables;
        let is_lenient = written.contains(LineFlags::IGNORE_ERRORS)
            && variables
                .lookup(VarName::SHELLFLAGS)
                .is_some_and(|it| variables.origin(it) == Origin::Default);
        Ok(Shell {
            program: self.value_of(VarName::SHELL)?,
            flags: if is_lenient { b"-c".to_vec() } else { self.value_of(VarName::SHELLFLAGS)? },
            separators: self.value_of(VarName::IFS)?,
            one_shell: self.db.is(Modes::ONE_SHELL),
        })
    }

    pub(super) fn shell_output(
        &mut self,
        line: &[u8],
        newlines: FinalNewlines,
        out: &mut Vec<u8>,
    ) -> Result {
        if self.skips_call(b"shell", &[line], StandIn::Call, out) {
            return Ok(());
        }
        let Some(command) =
            self.shell(LineFlags::empty())?.split(line, Newline::IsOrdinary).command
        else {
            return Ok(());
        };
        let (mut output, exit) = match self.rounds.is_open() {
            true => self.run_for_environment(line, &command)?,
            false => self.run_command(line, &command)?,
        };
        self.set_shell_status(exit);
        output.truncate(memchr::memchr(0, &output).unwrap_or(output.len()));
        fold_lines(&output, newlines, out);
        Ok(())
    }

    fn run_for_environment(&mut self, line: &[u8], command: &Command) -> Result<Output> {
        let call = (self.depth.variable, line.to_vec());
        if let Some(output) = self.rounds.recall(&call) {
            return Ok(output);
        }
        let phase = self.rounds.phase();
        let output = self.run_command(line, command)?;
        self.rounds.note(call, phase, &output);
        Ok(output)
    }

    fn run_command(&mut self, line: &[u8], command: &Command) -> Result<Output> {
        nesting::check(self.console.level, self.reading, || Culprit::Function("shell"))?;
        self.console.begin_output();
        let environment = self.environment(Audience::ShellFunction)?;
        self.announce(Event::Shell(line, self.place_of_text()));
        let result = self.confined_output(command, &environment).unwrap_or_else(|| {
            let stderr = self.console.redirection(Stream::Err);
            process::output_of(command, &environment, stderr, limits::VALUE_SIZE)
        });
        self.announce(Event::ShellEnded);
        self.disk.forget();
        check_interrupt()?;
        let (output, exit) = result.unwrap_or_else(|error| {
            self.console.warn(format_args!(
                "{}: {}",
                show(command.program()),
                os::describe(&error)
            ));
            (Vec::new(), Exit::NOT_RUN)
        });
        self.check_size(output.len())?;
        if exit != Exit::SUCCESS && nesting::has_run_away(self.console.level) {
            return Err(Box::new(Stop::Exit(Status::Failure)));
        }
        Ok((output, exit))
    }
}

fn fold_lines(mut output: &[u8], newlines: FinalNewlines, out: &mut Vec<u8>) {
    fn without_line_end(line: &[u8]) -> Option<&[u8]> {
        line.strip_suffix(b"\n").map(|line| line.strip_suffix(b"\r").unwrap_or(line))
    }
    while let Some(shorter) = without_line_end(output) {
        output = shorter;
        if newlines == FinalNewlines::DropOne {
            break;
        }
    }
    for line in output.split_inclusive(|&byte| byte == b'\n') {
        let ended = without_line_end(line);
        out.extend_from_slice(ended.unwrap_or(line));
        out.extend(ended.map(|_| b' '));
    }
}
