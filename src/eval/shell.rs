//! `$(shell)` and `!=`.

use std::slice;

use super::environment::Audience;
use super::evaluator::Evaluator;
use super::rounds::{Output, may_have_lasting_effect};
use super::state::DryRun;
use crate::db::{Modes, Origin};
use crate::error::{Culprit, Result, Status, Stop, check_interrupt};
use crate::events::Event;
use crate::exec::action::{self, Action, Effects, Mode, Outcome};
use crate::exec::executors::{Start, Wires};
use crate::exec::nesting;
use crate::exec::preview::Doubt;
use crate::os::describe;
use crate::os::observe::Depth;
use crate::os::process::{Command, Exit};
use crate::syntax::Function;
use crate::syntax::recipe::LineFlags;
use crate::syntax::shell::{Newline, Shell};
use crate::text::{VarName, hash, show};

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
        if self.skips(Function::Shell, &[line], out)? {
            return Ok(());
        }
        let Some(command) =
            self.shell(LineFlags::empty())?.split(line, Newline::IsOrdinary).command
        else {
            return Ok(());
        };
        let (mut output, exit) = match &self.stand_ins {
            Some(stand_ins) => match stand_ins.answers.get(line) {
                Some(it) => (it.output.clone(), Exit::Code(it.status)),
                // A command with no recorded answer gives a word made from its hash, so that a
                // change to it still shows.
                None => (format!("shell{:x}", hash(line)).into_bytes(), Exit::SUCCESS),
            },
            None if self.rounds.is_open() => self.run_for_environment(line, &command)?,
            None => self.run_command(line, &command)?,
        };
        self.announce(Event::ShellAnswer(line, &output, exit));
        self.frames.set_shell_status(exit, &mut self.db.variables);
        output.truncate(memchr::memchr(0, &output).unwrap_or(output.len()));
        fold_lines(&output, newlines, out);
        Ok(())
    }

    fn run_for_environment(&mut self, line: &[u8], command: &Command) -> Result<Output> {
        // A value with a lasting effect, such as an `$(eval)`, cannot be corrected in a later
        // round. So the command's environment is computed in full first.
        if self.rounds.variable.is_some_and(|it| may_have_lasting_effect(it, &self.db)) {
            let outer = std::mem::take(&mut self.rounds);
            let output = self.run_command(line, command);
            self.rounds = outer;
            return output;
        }
        let call = (self.depth.variable, line.to_vec());
        if let Some(output) = self.rounds.recall(&call) {
            return Ok(output);
        }
        let phase = self.rounds.phase;
        let output = self.run_command(line, command)?;
        self.rounds.note(call, phase, &output);
        Ok(output)
    }

    fn run_command(&mut self, line: &[u8], command: &Command) -> Result<Output> {
        nesting::check(self.console.level, self.reading, || Culprit::Function("shell"))?;
        self.console.begin_output();
        let environment = self.environment(Audience::ShellFunction)?;
        self.announce(Event::Shell(line, self.place_of_text()));
        let unwritten = self.dry_run.as_ref().map(DryRun::unwritten_files);
        let mode = unwritten.as_ref().map_or(Mode::Run, |unwritten| Mode::Confine { unwritten });
        let mut action = Action::new(action::Origin::Shell, slice::from_ref(command), &environment);
        // `--watch` needs to know which files the command reads and writes.
        action.observation.files = self.disk.sightings.is_some().then_some(Depth::Files);
        let start =
            self.executor.start(Action { mode, ..action }, Wires::default(), &mut self.console);
        if let Ok(Start::Ended(Outcome { effects: Effects::Withheld(trial), .. })) = &start {
            trial.written.iter().for_each(|path| self.announce(Event::WouldWrite(path)));
            if let Some(doubt) = Doubt::about(trial) {
                self.announce(Event::Doubt(self.place_of_text(), doubt));
            }
        }
        self.announce(Event::ShellEnded);
        self.disk.forget();
        check_interrupt()?;
        let Outcome { exit, mut printed, .. } = match start {
            Ok(Start::Ended(outcome)) => outcome,
            Ok(Start::Running(_)) => unreachable!("an executor waits for a `$(shell)`"),
            Err(error) => {
                let (program, reason) = (show(command.program()), describe(&error));
                self.console.warn(format_args!("{program}: {reason}"));
                Outcome::of(Exit::NOT_RUN)
            }
        };
        let output = printed.pop().and_then(|mut it| it.pieces.pop()).map_or(Vec::new(), |it| it.1);
        self.check_size(output.len())?;
        if exit != Exit::SUCCESS && nesting::has_run_away(self.console.level) {
            return Err(Box::new(Stop::Exit(Status::Failure)));
        }
        Ok((output, exit))
    }
}

fn fold_lines(mut output: &[u8], newlines: FinalNewlines, out: &mut Vec<u8>) {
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

pub(super) fn without_line_end(line: &[u8]) -> Option<&[u8]> {
    line.strip_suffix(b"\n").map(|line| line.strip_suffix(b"\r").unwrap_or(line))
}
#[cfg(test)]
mod tests {
    use super::*;
    use crate::exec::executors;
    use crate::exec::tests::FakeSpawner;
    use crate::fs::MemoryFiles;

    #[test]
    fn the_function_goes_through_the_executor_after_those_of_its_environment() {
        let makefile = "SHELL = /bin/sh\n.SHELLFLAGS = -c\nexport V = $(shell fail)";
        let mut eval = Evaluator::having_read(makefile, "", &MemoryFiles::default());
        let spawner = FakeSpawner::default();
        eval.executor = Box::new(executors::around(spawner.clone()));
        assert_eq!(eval.expand(b"$(shell print a b) $(.SHELLSTATUS)").unwrap(), b"a b 0");
        assert_eq!(spawner.log(), "+fail -fail +print -print");
    }
}
