//! Following a plain list of commands as the shell would, without running any.
//!
//! The status of a program is `Truth::Unknown`, but it is taken to succeed, since a build goes on
//! only if it does. Where that is not enough to tell which makes start, each function here returns
//! `None`. In this it differs from `shell::read`, which goes on with a guess.

use super::finding::{Doubt, Impact, Preview};
use super::mentions::names_make;
use super::utilities::{Environment, test_file};
use crate::os::process::{self, Surroundings};
use crate::os::{files, program};
use crate::shell::{Command, Link, Redirection, Truth, Word, unexpanded};
use crate::text::is_among;
use crate::text::path::absolute;
use crate::tools::shells::{are_mild_options, is_bourne, steers_shell};

/// What a subshell has a copy of.
#[derive(Clone)]
pub struct Shell {
    pub directory: Vec<u8>,
    pub environment: Environment,
    pub has_exited: bool,
}

/// Where the present command stands in the line.
#[derive(Clone, Copy, Default)]
struct Position {
    is_in_subshell: bool,
    /// It runs only if a program has succeeded.
    is_assuming: bool,
    /// A build could go on after a failure that kept it from running.
    may_recover: bool,
    /// `||` follows it.
    has_fallback: bool,
}

pub struct Reader<'a> {
    /// The name of this make.
    program: &'a [u8],
    shell: Shell,
    position: Position,
    pub preview: Preview,
    /// It would start some program that is no make.
    pub has_programs: bool,
    /// The paths of the scripts among those.
    pub scripts: Vec<Vec<u8>>,
}

impl<'a> Reader<'a> {
    pub fn read(
        commands: &[(Link, Command)],
        shell: Shell,
        program: &'a [u8],
        ignores_errors: bool,
    ) -> Option<Self> {
        let position = Position { may_recover: ignores_errors, ..Position::default() };
        let (preview, has_programs, scripts) = Default::default();
        let mut reader = Self { program, shell, position, preview, has_programs, scripts };
        reader.list(commands, true).map(|_| reader)
    }

    /// The commands are only passed over unless they are `reached`.
    fn list(&mut self, commands: &[(Link, Command)], reached: bool) -> Option<Truth> {
        let (mut status, outer) = (Truth::Yes, self.position);
        // Under `set -e` the shell would end after a failure, and otherwise go on.
        let is_in_doubt = |status, shell: &Shell| status == Truth::No && !shell.has_exited;
        let last_way_on = commands.iter().rposition(|it| it.0 != Link::And);
        for (index, (link, command)) in commands.iter().enumerate() {
            let runs = match link {
                Link::Then if is_in_doubt(status, &self.shell) => return None,
                Link::Or if status == Truth::Unknown && !only_exits(command) => return None,
                Link::Then => {
                    (status, self.position) = (Truth::Yes, outer);
                    true
                }
                Link::And => status != Truth::No,
                Link::Or => status == Truth::No,
            };
            self.position.is_assuming |= status == Truth::Unknown;
            self.position.may_recover = outer.may_recover || Some(index) < last_way_on;
            self.position.has_fallback = matches!(commands.get(index + 1), Some((Link::Or, _)));
            let next = self.command(command, reached && runs)?;
            if runs && (status, next) != (Truth::Unknown, Truth::Yes) {
                status = next;
            }
        }
        (!outer.is_in_subshell || !is_in_doubt(status, &self.shell)).then_some(status)
    }

    fn command(&mut self, command: &Command, reached: bool) -> Option<Truth> {
        let reached = reached && !self.shell.has_exited;
        match command {
            Command::Simple(written) => {
                let words: Vec<_> =
                    written.iter().map(|it| unexpanded(it)).collect::<Option<_>>()?;
                match words.first() {
                    Some(word) if word.text != b"exec" && steers_shell(&word.text) => None,
                    _ if reached => self.carry_out(&words),
                    _ => Some(Truth::Yes),
                }
            }
            Command::Redirected(inner, redirections) => {
                let status = self.command(inner, reached)?;
                for redirection in redirections {
                    if writes_file(redirection)? && reached {
                        self.note(Impact::Writes);
                    }
                }
                Some(status)
            }
            Command::Pipeline(commands) => {
                let each = |it| self.apart(|reader| reader.command(it, reached)).map(drop);
                commands.iter().try_for_each(each).map(|()| Truth::Unknown)
            }
            // To some shells, `((n > 0))` is arithmetic.
            Command::Subshell(commands) if matches!(commands[..], [(_, Command::Subshell(_))]) => {
                None
            }
            Command::Subshell(commands) => self.apart(|it| it.list(commands, reached)),
            _ => None,
        }
    }

    /// Does `work` in a subshell.
    fn apart(&mut self, work: impl FnOnce(&mut Self) -> Option<Truth>) -> Option<Truth> {
        let outer = (self.shell.clone(), self.position);
        self.position.is_in_subshell = true;
        work(self).inspect(|_| (self.shell, self.position) = outer)
    }

    fn note(&mut self, impact: Impact) {
        self.preview.impact = self.preview.impact.max(impact);
    }

    fn carry_out(&mut self, words: &[Word]) -> Option<Truth> {
        let texts: Vec<_> = words.iter().map(|word| &word.text[..]).collect();
        let are_known = || words.iter().skip(1).all(|word| word.is_known);
        match texts[..] {
            [] | [b":", ..] | [b"exec"] => {}
            [b"false"] => return Some(Truth::No),
            [b"echo" | b"printf" | b"true", ..] => self.note(Impact::Prints),
            [b"set", ref options @ ..] if are_mild_options(options) => {}
            [b"trap", _, ref signals @ ..] if !signals.iter().any(|it| is_exit(it)) => {}
            [b"exit", ref status @ ..] => {
                self.shell.has_exited = true;
                return Some(matches!(status, [] | [b"0"]).into());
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
        Some(Truth::Yes)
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
            if self.position.has_fallback {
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

    fn test(&mut self, question: &[&[u8]]) -> Option<Truth> {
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
        Some((answer == wanted).into())
    }

    fn start(&mut self, words: &[Word]) -> Option<Truth> {
        let mut environment = self.shell.environment.clone();
        let words = environment.apply(words)?;
        let name = &words.first().filter(|it| it.is_known && !steers_shell(&it.text))?.text;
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
            return Some(Truth::Unknown);
        }
        let Position { is_assuming, may_recover, .. } = self.position;
        if words.iter().any(|word| !word.is_known) || (is_assuming && may_recover) {
            return None;
        }
        let surroundings =
            Surroundings { directory: self.shell.directory.clone(), environment: environment.0 };
        self.preview.makes.push(process::Command {
            arguments: words.iter().map(|word| word.text.clone()).collect(),
            ends_in_script: false,
            surroundings: Some(Box::new(surroundings)),
        });
        Some(Truth::Yes)
    }

    fn absolute(&self, name: &[u8]) -> Vec<u8> {
        absolute(name, &self.shell.directory)
    }
}

fn only_exits(command: &Command) -> bool {
    matches!(command, Command::Simple(words) if words.first().is_some_and(|it| it == b"exit"))
}

/// `None` for a here-document, and for what else is more than a file or a stream.
fn writes_file(redirection: &Redirection<Vec<u8>>) -> Option<bool> {
    let file = unexpanded(&redirection.operand)?.text;
    let ([b'0'..=b'9', operator @ ..] | operator) = &redirection.operator[..];
    match (operator, &file[..]) {
        (b"<", _) | (b"<&" | b">&", [b'0'..=b'9' | b'-']) => Some(false),
        (b">" | b">>", _) => Some(!is_among("/dev/null /dev/stdout /dev/stderr", &file)),
        _ => None,
    }
}

fn is_exit(signal: &[u8]) -> bool {
    signal == b"0" || signal.eq_ignore_ascii_case(b"EXIT")
}
