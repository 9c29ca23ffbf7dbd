//! Following a plain list of commands as the shell would, without running any.
//!
//! A program is taken to succeed, since a build goes on only if it does. Where that is not enough
//! to tell which makes start, the line is unreadable, and each function here returns `None`.

use super::finding::{Doubt, Impact, Preview};
use super::mentions::names_make;
use super::utilities::{Environment, are_mild_options, steers_shell, test_file};
use crate::os::process::{Command, Surroundings};
use crate::os::{files, program};
use crate::syntax::command_list::{Token, Word};
use crate::syntax::shell::is_bourne;
use crate::text::path::push_absolute;

/// Subshells inside one another.
const DEEPEST: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Success,
    Failure,
    /// That of a program which has not been run.
    Assumed,
}

/// What a subshell has a copy of.
#[derive(Clone)]
pub struct Shell {
    pub directory: Vec<u8>,
    pub environment: Environment,
    pub has_exited: bool,
}

pub struct Reader<'a> {
    tokens: &'a [Token],
    /// The name of this make.
    program: &'a [u8],
    shell: Shell,
    depth: usize,
    /// The line can succeed although some of its commands fail.
    survives_failure: bool,
    /// The present command runs only if a program has succeeded.
    is_assuming: bool,
    pub preview: Preview,
    /// It would start some program that is no make.
    pub has_programs: bool,
    /// The paths of the scripts among those.
    pub scripts: Vec<Vec<u8>>,
}

impl<'a> Reader<'a> {
    pub fn read(
        tokens: &'a [Token],
        shell: Shell,
        program: &'a [u8],
        ignores_errors: bool,
    ) -> Option<Self> {
        let mut reader = Self {
            tokens,
            program,
            shell,
            depth: 0,
            survives_failure: ignores_errors,
            is_assuming: false,
            preview: Preview::default(),
            has_programs: false,
            scripts: Vec::new(),
        };
        reader.list(true)?;
        reader.tokens.is_empty().then_some(reader)
    }

    fn take(&mut self, token: Token) -> bool {
        let is_next = self.tokens.first() == Some(&token);
        self.tokens = &self.tokens[usize::from(is_next)..];
        is_next
    }

    fn skip_ends(&mut self) {
        while self.take(Token::End) {}
    }

    /// Commands up to a `)` or the end. They are only passed over unless they are `reached`.
    fn list(&mut self, reached: bool) -> Option<Status> {
        let (mut status, was_assuming) = (Status::Success, self.is_assuming);
        self.skip_ends();
        while !matches!(self.tokens, [] | [Token::Close, ..]) {
            self.is_assuming = was_assuming;
            status = self.chain(reached)?;
            // Under `set -e` the shell would end here, and otherwise go on.
            let is_last = self.tokens.iter().all(|token| *token == Token::End);
            if status == Status::Failure && !is_last && !self.shell.has_exited {
                return None;
            }
            self.skip_ends();
        }
        Some(status)
    }

    /// Pipelines with `&&` and `||` between them.
    fn chain(&mut self, reached: bool) -> Option<Status> {
        let mut status = self.pipeline(reached)?;
        loop {
            let runs = match self.tokens.first() {
                Some(Token::And) => status != Status::Failure,
                Some(Token::Or) if status == Status::Assumed && !self.only_exits() => return None,
                Some(Token::Or) => status == Status::Failure,
                _ => return Some(status),
            };
            self.tokens = &self.tokens[1..];
            self.skip_ends();
            self.is_assuming |= status == Status::Assumed;
            let next = self.pipeline(reached && runs)?;
            if runs && (status, next) != (Status::Assumed, Status::Success) {
                status = next;
            }
        }
    }

    /// Whether what follows the next operator is `exit`.
    fn only_exits(&self) -> bool {
        matches!(self.tokens, [_, Token::Word(word), ..] if word.text == b"exit")
    }

    fn pipeline(&mut self, reached: bool) -> Option<Status> {
        let before = self.shell.clone();
        let mut status = self.command(reached)?;
        while self.take(Token::Pipe) {
            self.shell = before.clone();
            self.skip_ends();
            self.command(reached)?;
            (self.shell, status) = (before.clone(), Status::Assumed);
        }
        Some(status)
    }

    fn command(&mut self, reached: bool) -> Option<Status> {
        let reached = reached && !self.shell.has_exited;
        let subshell = if self.take(Token::Open) { Some(self.subshell(reached)?) } else { None };
        let (mut words, before) = (Vec::new(), self.tokens.len());
        while let [token @ (Token::Word(_) | Token::Output), rest @ ..] = self.tokens {
            match token {
                Token::Word(word) => words.push(word.clone()),
                _ if reached => self.note(Impact::Writes),
                _ => {}
            }
            self.tokens = rest;
        }
        match (subshell, words.first()) {
            (Some(status), None) => Some(status),
            _ if subshell.is_some() || self.tokens.len() == before => None,
            (_, Some(word)) if word.text != b"exec" && steers_shell(&word.text) => None,
            _ if reached => self.carry_out(&words),
            _ => Some(Status::Success),
        }
    }

    fn subshell(&mut self, reached: bool) -> Option<Status> {
        let outer = self.shell.clone();
        self.depth = Some(self.depth + 1).filter(|&depth| depth < DEEPEST)?;
        let status = self.list(reached)?;
        (self.shell, self.depth) = (outer, self.depth - 1);
        self.take(Token::Close).then_some(status)
    }

    fn note(&mut self, impact: Impact) {
        self.preview.impact = self.preview.impact.max(impact);
    }

    fn carry_out(&mut self, words: &[Word]) -> Option<Status> {
        let texts: Vec<_> = words.iter().map(|word| &word.text[..]).collect();
        let are_known = || words.iter().skip(1).all(|word| !word.is_computed);
        match texts[..] {
            [] | [b":", ..] | [b"exec"] => {}
            [b"false"] => return Some(Status::Failure),
            [b"echo" | b"printf" | b"true", ..] => self.note(Impact::Prints),
            [b"set", ref options @ ..] if are_mild_options(options) => {}
            [b"trap", _, ref signals @ ..] if !signals.iter().any(|it| is_exit(it)) => {}
            [b"exit", ref status @ ..] => {
                self.shell.has_exited = true;
                return Some(if matches!(status, [] | [b"0"]) {
                    Status::Success
                } else {
                    Status::Failure
                });
            }
            [b"cd", place] if are_known() => self.change_directory(place)?,
            [b"test", ref question @ ..] | [b"[", ref question @ .., b"]"] if are_known() => {
                return self.test(question);
            }
            [b"set" | b"cd" | b"test" | b"[", ..] => return None,
            [b"exec", _, ..] => {
                self.shell.has_exited = true;
                return self.start(&words[1..]);
            }
            _ => return self.start(words),
        }
        Some(Status::Success)
    }

    fn change_directory(&mut self, place: &[u8]) -> Option<()> {
        let path = self.absolute(place);
        let Shell { directory, environment, .. } = &mut self.shell;
        let is_searched = environment.get(b"CDPATH").is_some_and(|it| !it.is_empty());
        if is_searched || place.starts_with(b"-") {
            return None;
        }
        if !files::is_directory(&path) {
            // Either it is yet to be made, or the line has its own way of doing without.
            if matches!(self.tokens, [Token::Or, ..]) {
                return None;
            }
            self.shell.has_exited = true;
            self.preview.doubt = Some(Doubt::NeedsWrite);
            self.note(Impact::Writes);
            return Some(());
        }
        environment.set(&[b"OLDPWD=", &directory[..]].concat());
        environment.set(&[b"PWD=", &path[..]].concat());
        *directory = path;
        Some(())
    }

    fn test(&mut self, question: &[&[u8]]) -> Option<Status> {
        let (wanted, operator, name) = match *question {
            [b"!", operator, name] => (false, operator, name),
            [operator, name] => (true, operator, name),
            _ => return None,
        };
        // An earlier command of the line may have changed the answer.
        if self.preview.impact >= Impact::MayWrite || name.is_empty() {
            return None;
        }
        let path = self.absolute(name);
        let answer = test_file(operator, &path)?;
        self.preview.inputs.extend((!answer).then_some(path));
        Some(if answer == wanted { Status::Success } else { Status::Failure })
    }

    fn start(&mut self, words: &[Word]) -> Option<Status> {
        let mut environment = self.shell.environment.clone();
        let words = environment.apply(words)?;
        let name = &words.first().filter(|it| !it.is_computed && !steers_shell(&it.text))?.text;
        let path = program::find(name, environment.get(b"PATH")).ok().map(|it| self.absolute(&it));
        if !path.as_ref().is_some_and(|path| program::is_make(path)) {
            // It may be a shell or a wrapper, which starts the make that it is given.
            if words.iter().any(|word| names_make(&word.text, self.program)) {
                return None;
            }
            self.note(Impact::Writes);
            self.has_programs = true;
            let operand = words[1..].iter().find(|it| !it.text.starts_with(b"-"));
            self.scripts.extend(match is_bourne(name) {
                true => operand.map(|it| self.absolute(&it.text)),
                false => path.filter(|path| program::is_script(path)),
            });
            return Some(Status::Assumed);
        }
        if words.iter().any(|word| word.is_computed) || (self.is_assuming && self.may_recover()) {
            return None;
        }
        let surroundings =
            Surroundings { directory: self.shell.directory.clone(), environment: environment.0 };
        self.preview.makes.push(Command {
            arguments: words.iter().map(|word| word.text.clone()).collect(),
            ends_in_script: false,
            surroundings: Some(Box::new(surroundings)),
        });
        Some(Status::Success)
    }

    /// Whether a build could go on after a failure that kept the present command from running.
    fn may_recover(&self) -> bool {
        let rest = self.tokens.iter().rev().skip_while(|token| **token == Token::End);
        self.survives_failure || rest.into_iter().any(|it| matches!(it, Token::End | Token::Or))
    }

    fn absolute(&self, name: &[u8]) -> Vec<u8> {
        let mut path = Vec::new();
        push_absolute(name, &self.shell.directory, &mut path);
        path
    }
}

fn is_exit(signal: &[u8]) -> bool {
    signal == b"0" || signal.eq_ignore_ascii_case(b"EXIT")
}
