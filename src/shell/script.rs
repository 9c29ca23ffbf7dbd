//! The programs that a shell command would start, as far as that shows without running anything.
//!
//! A branch counts as taken unless its condition is known to fail. A loop over words that are not
//! known is gone through once.

use super::builtins;
use super::grammar::{Command, Link, Written, parse};
use super::state::{ShellState, Value};
use super::values::{Files, Invocation, Truth, Word, assigned_name, matches};
use super::words::{self, Surroundings};
use crate::tools::compilers::is_compiler;
use crate::tools::shells::{self, Script};
use crate::tools::{launchers, utilities};

/// Loops and functions can multiply the work without end.
const MOST_COMMANDS: usize = 200_000;
const DEEPEST: usize = 64;

pub struct Reading {
    pub invocations: Vec<Invocation>,
    /// Some of the script could not be understood, or it exceeded the limits above.
    pub is_partial: bool,
}

pub fn read(script: &[u8], state: ShellState, files: &dyn Files) -> Reading {
    let reading = Reading { invocations: Vec::new(), is_partial: false };
    let mut shell =
        Shell { files, state, reading, jump: None, output: None, commands: 0, depth: 0 };
    shell.script(script);
    shell.reading
}

/// Why the commands that follow are passed over.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Jump {
    Continue,
    Break,
    Return,
    Exit,
}

struct Shell<'a> {
    files: &'a dyn Files,
    state: ShellState,
    reading: Reading,
    jump: Option<Jump>,
    /// What has been printed inside a command substitution, if that is known.
    output: Option<Vec<u8>>,
    commands: usize,
    depth: usize,
}

impl Surroundings for Shell<'_> {
    fn state(&self) -> &ShellState {
        &self.state
    }

    fn glob(&self, pattern: &[u8]) -> Vec<Vec<u8>> {
        self.files.glob(pattern)
    }

    fn output_of(&mut self, script: &[u8]) -> Option<Vec<u8>> {
        let outer = self.output.replace(Vec::new());
        self.apart(|shell| shell.script(script));
        std::mem::replace(&mut self.output, outer)
    }
}

impl Shell<'_> {
    fn give_up(&mut self) -> Truth {
        (self.reading.is_partial, self.output) = (true, None);
        Truth::Unknown
    }

    fn script(&mut self, text: &[u8]) -> Truth {
        match parse(text) {
            Some(commands) => self.run(&Command::List(commands)),
            None => self.give_up(),
        }
    }

    /// Simulates `work` in a subshell, so that its changes to the state are dropped.
    fn apart(&mut self, work: impl FnOnce(&mut Self) -> Truth) -> Truth {
        let outer = self.state.clone();
        let status = work(self);
        (self.state, self.jump) = (outer, None);
        status
    }

    /// Simulates both branches from the same state and merges the results, since the shell might take either.
    fn either(
        &mut self,
        one: impl FnOnce(&mut Self) -> Truth,
        other: impl FnOnce(&mut Self) -> Truth,
    ) -> Truth {
        let (before, printed) = (self.state.clone(), self.output.clone());
        let first = one(self);
        let (state, jump) = (std::mem::replace(&mut self.state, before), self.jump.take());
        let output = std::mem::replace(&mut self.output, printed);
        let second = other(self);
        self.output.take_if(|it| Some(&*it) != output.as_ref());
        match (jump, self.jump) {
            (Some(Jump::Exit), _) => return second,
            (_, Some(Jump::Exit)) => {
                (self.state, self.jump) = (state, jump);
                return first;
            }
            _ => self.state.merge(state),
        }
        self.jump.take_if(|it| Some(*it) != jump);
        if first == second { first } else { Truth::Unknown }
    }

    fn run(&mut self, command: &Command) -> Truth {
        self.commands += 1;
        if self.commands > MOST_COMMANDS || self.depth > DEEPEST {
            return self.give_up();
        }
        self.depth += 1;
        let status = match command {
            _ if self.jump.is_some() => Truth::Unknown,
            Command::Simple(words) => self.simple(words),
            Command::Redirected(inner, all) if !all.iter().any(|it| it.diverts_output()) => {
                self.run(inner)
            }
            Command::Redirected(inner, _) => {
                let output = self.output.take();
                let status = self.run(inner);
                self.output = output;
                status
            }
            Command::List(commands) => self.list(commands),
            Command::Not(inner) => !self.run(inner),
            Command::Subshell(inner) => self.apart(|shell| shell.list(inner)),
            Command::Background(inner) => self.apart(|shell| shell.run(inner)),
            Command::Pipeline(commands) => {
                let run = |it| self.apart(|shell| shell.run(it));
                let status = commands.iter().map(run).fold(Truth::Yes, |_, last| last);
                self.output = None;
                status
            }
            Command::If(branches) => self.choose(branches, &|shell, it| shell.run(it)),
            Command::Case(subject, arms) => {
                let subject = words::whole(subject, self);
                self.choose(arms, &|shell, patterns| shell.fits(&subject, patterns))
            }
            Command::For(name, items, body) => self.each(name, items, body),
            Command::While(condition, body) => self.repeat(condition, body),
            Command::Function(name, body) => {
                self.state.functions.insert(name.clone(), body.clone());
                Truth::Yes
            }
        };
        self.depth -= 1;
        status
    }

    fn list(&mut self, commands: &[(Link, Command)]) -> Truth {
        // `bypassed` is the state if a chain of `&&` has stopped at an unknown status.
        let (mut status, mut bypassed) = (Truth::Yes, None);
        for (link, command) in commands {
            if let Some(state) = bypassed.take_if(|_| *link == Link::Then) {
                self.state.merge(state);
            }
            status = match (link, status) {
                _ if self.jump.is_some() => break,
                (Link::And, Truth::No) | (Link::Or, Truth::Yes) => status,
                // What follows `a && cd b` relies on both having succeeded.
                (Link::And, Truth::Unknown) => {
                    bypassed.get_or_insert_with(|| self.state.clone());
                    let printed = self.output.clone();
                    let next = self.run(command);
                    self.output.take_if(|it| Some(&*it) != printed.as_ref());
                    match self.jump.take() {
                        None if next != Truth::No => Truth::Unknown,
                        _ => Truth::No,
                    }
                }
                (Link::Or, Truth::Unknown) => self.either(|it| it.run(command), |_| Truth::Yes),
                _ => self.run(command),
            };
        }
        status
    }

    /// Runs the first branch whose condition holds.
    fn choose<C>(
        &mut self,
        branches: &[(C, Command)],
        holds: &dyn Fn(&mut Self, &C) -> Truth,
    ) -> Truth {
        for (index, (condition, branch)) in branches.iter().enumerate() {
            match holds(self, condition) {
                Truth::No => {}
                Truth::Yes => return self.run(branch),
                Truth::Unknown if self.depth > DEEPEST => return self.give_up(),
                Truth::Unknown => {
                    self.depth += 1;
                    let rest = &branches[index + 1..];
                    let status = self.either(|it| it.run(branch), |it| it.choose(rest, holds));
                    self.depth -= 1;
                    return status;
                }
            }
        }
        Truth::Yes
    }

    fn fits(&mut self, subject: &Word, patterns: &[Written]) -> Truth {
        let mut truth = Truth::No;
        for pattern in patterns.iter().map(|it| words::whole(it, self)) {
            let known = pattern.value().zip(subject.value());
            match known.and_then(|(pattern, text)| matches(pattern, text)) {
                _ if pattern.text == b"*" => return Truth::Yes,
                Some(true) => return Truth::Yes,
                Some(false) => {}
                None => truth = Truth::Unknown,
            }
        }
        truth
    }

    fn each(&mut self, name: &[u8], items: &[Written], body: &Command) -> Truth {
        for item in self.expand(items) {
            self.state.set(name, item.into());
            self.run(body);
            if !self.loop_goes_on() {
                break;
            }
        }
        Truth::Unknown
    }

    fn repeat(&mut self, condition: &Command, body: &Command) -> Truth {
        if self.run(condition) != Truth::No {
            // The first turn only shows which variables change. The second stands for all turns.
            let count = self.reading.invocations.len();
            self.either(|it| it.run(body), |_| Truth::Yes);
            self.reading.invocations.truncate(count);
            self.either(|it| it.run(body), |_| Truth::Yes);
        }
        Truth::Unknown
    }

    fn loop_goes_on(&mut self) -> bool {
        let own = self.jump.take_if(|it| matches!(it, Jump::Break | Jump::Continue));
        own != Some(Jump::Break) && self.jump.is_none()
    }

    fn expand(&mut self, written: &[Written]) -> Vec<Word> {
        written.iter().flat_map(|word| words::fields(word, self)).collect()
    }

    fn simple(&mut self, written: &[Written]) -> Truth {
        let count = written.iter().map_while(|it| assigned_name(it)).count();
        let (assignments, written) = written.split_at(count);
        let words = match written {
            [name, ..] if matches!(&name[..], b"export" | b"local" | b"readonly" | b"[[") => {
                written.iter().map(|it| words::whole(it, self)).collect()
            }
            _ => self.expand(written),
        };
        let Some((name, arguments)) = words.split_first() else {
            self.assign(assignments);
            let has_substitution = assignments.iter().flatten().any(|it| b"`(".contains(it));
            return if has_substitution { Truth::Unknown } else { Truth::Yes };
        };
        if let Some(status) = self.inside_shell(&name.text, arguments) {
            return status;
        }
        let status = self.apart(|shell| {
            shell.assign(assignments);
            let names = assignments.iter().filter_map(|it| assigned_name(it));
            names.for_each(|it| shell.state.export(it));
            shell.start(&words)
        });
        self.jump = (name.text == b"exec" && !arguments.is_empty()).then_some(Jump::Exit);
        status
    }

    fn assign(&mut self, assignments: &[Written]) {
        for written in assignments {
            let name = assigned_name(written).unwrap_or_default();
            let value = match &written[name.len()..] {
                [b'=', b'(', ..] | [b'+', b'=', b'(', ..] => Value::Unknown,
                [b'+', b'=', more @ ..] => {
                    words::whole(&[b"${", name, b"}", more].concat(), self).into()
                }
                rest => words::whole(&rest[1..], self).into(),
            };
            self.state.set(name, value);
        }
    }

    /// Simulates a function or a built-in command. Returns `None` if the command is an external program.
    fn inside_shell(&mut self, name: &[u8], arguments: &[Word]) -> Option<Truth> {
        if let Some(body) = self.state.functions.get(name).cloned() {
            let outer = self.state.arguments.replace(arguments.to_vec());
            let status = self.run(&body);
            self.state.arguments = outer;
            self.jump.take_if(|it| *it == Jump::Return);
            return Some(status);
        }
        self.jump = Some(match name {
            b"exit" => Jump::Exit,
            b"return" => Jump::Return,
            b"break" => Jump::Break,
            b"continue" => Jump::Continue,
            b"eval" => return Some(self.evaluate(arguments)),
            _ => return builtins::change(name, arguments, &mut self.state, self.files),
        });
        let status = arguments.first().and_then(Word::value);
        Some(status.map_or(Truth::Unknown, |it| (it == b"0").into()))
    }

    fn evaluate(&mut self, words: &[Word]) -> Truth {
        match words.iter().map(Word::value).collect::<Option<Vec<_>>>() {
            Some(texts) => self.script(&texts.join(&b' ')),
            None => {
                self.state.environment = None;
                self.give_up()
            }
        }
    }

    fn start(&mut self, words: &[Word]) -> Truth {
        let words = launchers::see_through(words, &mut |change| self.state.apply(change));
        let words = match shells::script(words) {
            Some(Script::File(words)) => words,
            Some(Script::Text(script, arguments)) => {
                self.state = self.state.for_child();
                self.state.arguments = Some(arguments.to_vec());
                return self.evaluate(std::slice::from_ref(script));
            }
            None => words,
        };
        let printed =
            self.output.take().and_then(|it| Some([it, builtins::output(words, &self.state)?]));
        self.output = printed.map(|it| it.concat());
        let (directory, program) = (self.state.directory.clone(), &words[0].text);
        self.reading.invocations.push(Invocation { directory, words: words.to_vec() });
        let succeeds = is_compiler(program) || utilities::is_expected_to_succeed(program);
        if succeeds { Truth::Yes } else { Truth::Unknown }
    }
}

#[cfg(test)]
mod tests;
