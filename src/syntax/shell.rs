//! From a command line to a program and its arguments.
//!
//! The shell is `$(SHELL) $(.SHELLFLAGS)`, with the command as one more argument. If that is the
//! default shell and the command is simple, the command is started directly. The difference shows
//! in error messages and in which `echo` runs, so it must be made exactly where GNU Make makes it.

use std::borrow::Cow;

use super::recipe::strip_inner_prefixes;
pub use super::simple_command::Newline;
use super::simple_command::{SimpleCommand, is_shell_syntax};
use crate::os::process::{Command, DEFAULT_SHELL};
use crate::text::quoting::find_unquoted;
use crate::text::scan;
use crate::text::{is_blank, is_space};
use crate::tools::shells::is_bourne;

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
            && let Some(SimpleCommand { words, length }) = SimpleCommand::parse(line, newline)
        {
            let command = Command { arguments: words, ends_in_script: false, surroundings: None };
            return split_at(length, Some(command).filter(|command| !command.arguments.is_empty()));
        }
        if self.one_shell {
            return self.whole_script(line);
        }
        let is_end = |&at: &usize| newline == Newline::EndsCommand && !line[..at].ends_with(b"\\");
        let end = scan::positions(line, b'\n').find(is_end).unwrap_or(line.len());
        split_at(end, (end > 0).then(|| self.for_line(without_bare_newlines(&line[..end]))))
    }

    fn can_be_skipped(&self, line: &[u8]) -> bool {
        self.program == DEFAULT_SHELL
            && are_plain_flags(&self.flags)
            && self.separators.iter().all(|byte| b" \t\n".contains(byte))
            && !(self.one_shell && find_unquoted(line, b'\n').is_some())
    }

    fn whole_script<'a>(&self, script: &'a [u8]) -> Split<'a> {
        let ends_in_script = is_bourne(&self.program);
        // Prefixes are removed only for a POSIX shell. In another language, a leading `@` or `-`
        // may be part of the script.
        let text =
            if ends_in_script { strip_inner_prefixes(script).into() } else { Cow::from(script) };
        let mut arguments = vec![self.program.clone()];
        arguments.extend(words_or_default_shell(&self.flags));
        arguments.push(text.to_vec());
        Split {
            command: Some(Command { arguments, ends_in_script, surroundings: None }),
            text,
            rest: None,
        }
    }

    /// `$(SHELL)` may be several words, as in `env bash`, but nothing else in it is shell syntax.
    fn for_line(&self, script: Vec<u8>) -> Command {
        let invocation = [&quote(&self.program, is_shell_syntax)[..], &self.flags].join(&b' ');
        let arguments = match SimpleCommand::parse(&invocation, Newline::IsOrdinary) {
            Some(simple) => simple.words.into_iter().chain([script]).collect(),
            // Only a shell can read these flags, so the default shell starts the chosen one.
            None => through_default_shell([invocation, as_one_word(&script)].join(&b' ')),
        };
        // The shell may come after `env`.
        let ends_in_script = arguments[..arguments.len() - 1].iter().any(|word| is_bourne(word));
        Command { ends_in_script, arguments, surroundings: None }
    }
}

fn through_default_shell(script: Vec<u8>) -> Vec<Vec<u8>> {
    vec![DEFAULT_SHELL.to_vec(), b"-c".to_vec(), script]
}

fn words_or_default_shell(text: &[u8]) -> Vec<Vec<u8>> {
    let simple = SimpleCommand::parse(text, Newline::IsOrdinary);
    simple.map_or_else(|| through_default_shell(text.to_vec()), |simple| simple.words)
}

fn as_one_word(text: &[u8]) -> Vec<u8> {
    quote(text, |byte| is_space(byte) || matches!(byte, b'\\' | b'\'') || is_shell_syntax(byte))
}

/// Puts a backslash before some bytes.
pub fn quote(text: &[u8], needs_quote: impl Fn(u8) -> bool) -> Vec<u8> {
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
