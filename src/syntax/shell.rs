//! From a command line to a program and its arguments.
//!
//! A command that needs nothing of the shell is started directly. That is visible, in error
//! messages and in which `echo` runs, so it must happen exactly where GNU Make does it.

use std::borrow::Cow;

use super::recipe::strip_inner_prefixes;
use crate::os::process::{Command, DEFAULT_SHELL};
use crate::text::path::split_directory;
use crate::text::quoting::find_unquoted;
use crate::text::scan;
use crate::text::{is_blank, is_space, trim_start};

const SHELL_CHARACTERS: &[u8] = b"#;\"*?[]&|<>(){}$`^~!";

#[rustfmt::skip]
const SHELL_COMMANDS: &[&str] = &[
    ".", ":", "alias", "bg", "break", "case", "cd", "command", "continue", "eval", "exec", "exit",
    "export", "fc", "fg", "for", "getopts", "hash", "if", "jobs", "login", "logout", "read",
    "readonly", "return", "set", "shift", "test", "times", "trap", "type", "ulimit", "umask",
    "unalias", "unset", "wait", "while",
];

const BOURNE_SHELLS: &[&str] = &["sh", "bash", "dash", "ksh", "rksh", "zsh", "ash"];

/// What a newline without a backslash before it does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Newline {
    /// In a recipe.
    EndsCommand,
    /// In `$(shell)`.
    IsOrdinary,
}

/// How commands are to be run.
pub struct Shell {
    /// `$(SHELL)`.
    pub program: Vec<u8>,
    /// `$(.SHELLFLAGS)`.
    pub flags: Vec<u8>,
    /// `$(IFS)`.
    pub separators: Vec<u8>,
    pub one_shell: bool,
}

/// The first command of some text.
pub struct Split<'a> {
    /// `None` if the command is empty.
    pub command: Option<Command>,
    /// The command as it is shown.
    pub text: Cow<'a, [u8]>,
    pub rest: Option<&'a [u8]>,
}

fn is_bourne(program: &[u8]) -> bool {
    BOURNE_SHELLS.iter().any(|name| name.as_bytes() == split_directory(program).1)
}

fn are_plain_flags(flags: &[u8]) -> bool {
    flags == b"-c" || flags == b"-ec"
}

/// Whether this is `sh -c :`, which is not worth starting.
pub fn does_nothing(command: &Command) -> bool {
    matches!(&command.arguments[..], [shell, flags, script]
        if script == b":" && are_plain_flags(flags) && is_bourne(shell))
}

impl Shell {
    pub fn split<'a>(&self, line: &'a [u8], newline: Newline) -> Split<'a> {
        let line = &line[line.iter().take_while(|&&byte| is_blank(byte)).count()..];
        let split_at = |end: usize, command| Split {
            command,
            text: Cow::Borrowed(&line[..end]),
            rest: line.get(end + 1..),
        };
        if line.is_empty() {
            return split_at(0, None);
        }
        if self.can_be_skipped(line)
            && let Some((arguments, end)) = simple_command(line, newline)
        {
            let command = Command { arguments, ends_in_script: false };
            return split_at(end, Some(command).filter(|command| !command.arguments.is_empty()));
        }
        if self.one_shell {
            return self.whole_script(line);
        }
        let is_end = |&at: &usize| newline == Newline::EndsCommand && !line[..at].ends_with(b"\\");
        let end = scan::positions(line, b'\n').find(is_end).unwrap_or(line.len());
        split_at(end, (end > 0).then(|| self.running(without_bare_newlines(&line[..end]))))
    }

    fn can_be_skipped(&self, line: &[u8]) -> bool {
        self.program == DEFAULT_SHELL
            && are_plain_flags(&self.flags)
            && self.separators.iter().all(|byte| b" \t\n".contains(byte))
            && !(self.one_shell && find_unquoted(line, b'\n').is_some())
    }

    fn whole_script<'a>(&self, script: &'a [u8]) -> Split<'a> {
        let ends_in_script = is_bourne(&self.program);
        // In another language, a leading `@` or `-` may mean something.
        let text =
            if ends_in_script { strip_inner_prefixes(script).into() } else { Cow::from(script) };
        let mut arguments = vec![self.program.clone()];
        arguments.extend(words_or_default_shell(&self.flags));
        arguments.push(text.to_vec());
        Split { command: Some(Command { arguments, ends_in_script }), text, rest: None }
    }

    fn running(&self, script: Vec<u8>) -> Command {
        let mut invocation = quote(&self.program, |byte| SHELL_CHARACTERS.contains(&byte));
        invocation.push(b' ');
        invocation.extend_from_slice(&self.flags);
        let arguments = match simple_command(&invocation, Newline::IsOrdinary) {
            Some((mut arguments, _)) => {
                arguments.push(script);
                arguments
            }
            // `SHELL` and its flags need a shell themselves.
            None => {
                let script = quote(&script, |byte| {
                    is_space(byte) || b"\\'".contains(&byte) || SHELL_CHARACTERS.contains(&byte)
                });
                through_default_shell([&invocation, &b" "[..], &script].concat())
            }
        };
        // The shell may come after `env`.
        let ends_in_script = arguments[..arguments.len() - 1].iter().any(|word| is_bourne(word));
        Command { ends_in_script, arguments }
    }
}

fn through_default_shell(script: Vec<u8>) -> Vec<Vec<u8>> {
    vec![DEFAULT_SHELL.to_vec(), b"-c".to_vec(), script]
}

fn words_or_default_shell(text: &[u8]) -> Vec<Vec<u8>> {
    let simple = simple_command(text, Newline::IsOrdinary);
    simple.map_or_else(|| through_default_shell(text.to_vec()), |(words, _)| words)
}

fn quote(text: &[u8], needs_quote: impl Fn(u8) -> bool) -> Vec<u8> {
    let quoted = |&byte: &u8| needs_quote(byte).then_some(b'\\').into_iter().chain([byte]);
    text.iter().flat_map(quoted).collect()
}

/// GNU Make loses the newlines of a `$(shell)` command on the way to the shell.
fn without_bare_newlines(script: &[u8]) -> Vec<u8> {
    let mut kept = Vec::with_capacity(script.len());
    for line in script.split_inclusive(|&byte| byte == b'\n') {
        let is_continued = line.ends_with(b"\\\n");
        kept.extend_from_slice(line.strip_suffix(b"\n").filter(|_| !is_continued).unwrap_or(line));
    }
    kept
}

/// The words of a command that uses nothing but backslashes and single quotes, and where it ends.
fn simple_command(line: &[u8], newline: Newline) -> Option<(Vec<Vec<u8>>, usize)> {
    let mut words: Vec<Vec<u8>> = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut rest = &line[line.iter().take_while(|&&byte| is_blank(byte)).count()..];
    loop {
        match *rest {
            [] => break,
            [b'\n', ..] if newline == Newline::EndsCommand => break,
            [b' ' | b'\t', ..] => {
                words.extend(word.take());
                rest = &rest[1..];
            }
            [b'\\', b'\n', ref after @ ..] => {
                rest = if word.is_none() { trim_start(after) } else { after };
            }
            [b'\\'] => rest = &[],
            [b'\\', byte, ref after @ ..] => {
                word.get_or_insert_default().push(byte);
                rest = after;
            }
            [b'\'', ref after @ ..] => {
                let quoted = &after[..scan::find(after, b'\'')?];
                let ends_command = |at| !quoted[..at].ends_with(b"\\");
                if newline == Newline::EndsCommand
                    && scan::positions(quoted, b'\n').any(ends_command)
                {
                    return None;
                }
                word.get_or_insert_default().extend_from_slice(quoted);
                rest = &after[quoted.len() + 1..];
            }
            [b'=', ..] if words.is_empty() => return None,
            [byte, ..] if SHELL_CHARACTERS.contains(&byte) => return None,
            [byte, ref after @ ..] => {
                word.get_or_insert_default().push(byte);
                rest = after;
            }
        }
    }
    words.extend(word);
    let is_built_in = |first: &Vec<u8>| SHELL_COMMANDS.iter().any(|name| name.as_bytes() == first);
    (!words.first().is_some_and(is_built_in)).then_some((words, line.len() - rest.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arguments(program: &str, line: &str) -> Vec<String> {
        let (program, flags) = (program.into(), "-c".into());
        let shell = Shell { program, flags, separators: Vec::new(), one_shell: false };
        let command = shell.split(line.as_bytes(), Newline::EndsCommand).command.unwrap();
        command.arguments.into_iter().map(|word| String::from_utf8(word).unwrap()).collect()
    }

    #[test]
    fn a_simple_command_skips_the_shell() {
        assert_eq!(arguments("/bin/sh", r"cc -D'a b'=1 '' c\ d"), ["cc", "-Da b=1", "", "c d"]);
    }

    #[test]
    fn shell_syntax_and_built_ins_do_not() {
        for line in ["a > b", "A=1 a", "cd a", "a 'b", "a \"b\""] {
            assert_eq!(arguments("/bin/sh", line), ["/bin/sh", "-c", line]);
        }
    }

    #[test]
    fn a_shell_that_the_makefile_chose_is_never_skipped() {
        assert_eq!(arguments("env bash", "true"), ["env", "bash", "-c", "true"]);
    }
}
