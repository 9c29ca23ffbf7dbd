//! Starting programs and learning how they ended.

use std::ffi::{CStr, CString, OsStr};
use std::io;
use std::os::fd::BorrowedFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{ExitStatus, Stdio};

use rustix::io::Errno;
use rustix::process::{WaitOptions, WaitStatus};

use super::access::permit_access;
use super::launch::Launch;
use super::reap::reap;
use super::signals::{self, Signal};
use super::{copy, program, temporary};
use crate::text::path::as_path;

pub use super::c_strings::CStrings;
pub use rustix::process::Pid;

pub const DEFAULT_SHELL: &[u8] = b"/bin/sh";

/// What a child gets in place of make's own standard streams.
#[derive(Clone, Copy, Default)]
pub struct Redirections<'a> {
    pub stdin: Option<BorrowedFd<'a>>,
    pub stdout: Option<BorrowedFd<'a>>,
    pub stderr: Option<BorrowedFd<'a>>,
    /// In place of make's own. Only on Linux.
    pub directory: Option<&'a CStr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Code(i32),
    Killed { signal: Signal, core_dumped: bool },
}

impl Exit {
    pub const SUCCESS: Self = Self::Code(0);
    /// What a shell reports for a command that it cannot run.
    pub const NOT_RUN: Self = Self::Code(127);

    pub fn is_killed(self) -> bool {
        matches!(self, Self::Killed { .. })
    }

    pub(super) fn of(status: WaitStatus) -> Self {
        ExitStatus::from_raw(status.as_raw()).into()
    }
}

impl From<ExitStatus> for Exit {
    fn from(status: ExitStatus) -> Self {
        match status.signal() {
            Some(signal) => {
                Self::Killed { signal: Signal(signal), core_dumped: status.core_dumped() }
            }
            None => Self::Code(status.code().unwrap_or(0)),
        }
    }
}

/// A running program.
pub struct Child {
    pub pid: Pid,
    /// Holds a script that was too long to be an argument.
    _script: Option<temporary::File>,
}

/// A program and its arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Command {
    pub arguments: Vec<Vec<u8>>,
    /// The last argument is a script for a Bourne-compatible shell.
    pub ends_in_script: bool,
    /// Only for a sub-make of a query. That is always this program, whatever its name.
    pub surroundings: Option<Box<Surroundings>>,
}

/// Where, and with which environment, a recipe would have started a make.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Surroundings {
    pub directory: Vec<u8>,
    pub environment: Vec<Vec<u8>>,
}

impl Command {
    pub fn program(&self) -> &[u8] {
        self.arguments.first().map_or(&[], Vec::as_slice)
    }

    pub fn spawn(&self, environment: &CStrings, streams: Redirections) -> io::Result<Child> {
        self.spawn_by(environment, streams, |launch| {
            copy::start(launch).map_or_else(|| launch.start(), Ok)
        })
    }

    /// `start` is called again if the program turns out to need a shell.
    pub(super) fn spawn_by(
        &self,
        environment: &CStrings,
        streams: Redirections,
        mut start: impl FnMut(&Launch) -> Result<Pid, Errno>,
    ) -> io::Result<Child> {
        permit_access()?;
        signals::defer();
        if let Some(surroundings) = &self.surroundings {
            return self.spawn_in(surroundings, streams);
        }
        // It is the child's `PATH` that counts, which need not be make's.
        let find = |name| program::find(name, environment.value(b"PATH="));
        let path = find(self.program())?;
        let arguments = || self.arguments.iter().map(Vec::as_slice);
        let mut spawn = |path: &[u8], arguments: &CStrings| {
            let path = CString::new(path).map_err(|_| Errno::NOENT)?;
            let Redirections { stdin, stdout, stderr, directory } = streams;
            let streams = [stdin, stdout, stderr];
            start(&Launch { path: &path, arguments, environment, streams, directory })
        };
        let mut script_file = None;
        let pid = match spawn(&path, &arguments().collect()) {
            // A script without a `#!` line is for the shell.
            Err(Errno::NOEXEC) => {
                let list = [DEFAULT_SHELL, &path].into_iter().chain(arguments().skip(1));
                spawn(DEFAULT_SHELL, &list.collect())
            }
            Err(Errno::TOOBIG) if let Some((shell, script)) = self.as_script() => {
                let file = script_file.insert(temporary::File::holding(&script)?);
                let source = [&b". "[..], &single_quoted(file.name())].concat();
                let path = find(shell[0])?;
                spawn(&path, &shell.into_iter().chain([&*source]).collect())
            }
            result => result,
        }?;
        Ok(Child { pid, _script: script_file })
    }

    #[cold]
    fn spawn_in(&self, surroundings: &Surroundings, streams: Redirections) -> io::Result<Child> {
        let mut arguments = self.arguments.clone();
        arguments.splice(..1, [std::env::current_exe()?.into_os_string().into_vec()]);
        let environment = surroundings.environment.iter().map(Vec::as_slice);
        let mut command = standard_command(&arguments, environment);
        command.arg0(as_path(self.program())).current_dir(as_path(&surroundings.directory));
        // What the recipe would have fed it is not known, and it must not wait for the terminal.
        command.stdin(Stdio::null());
        if let Some(stdout) = streams.stdout {
            command.stdout(stdout.try_clone_to_owned()?);
        }
        if let Some(stderr) = streams.stderr {
            command.stderr(stderr.try_clone_to_owned()?);
        }
        Ok(Child::new(Pid::from_child(&command.spawn()?)))
    }

    /// Its arguments, with a script that Linux would find too long moved to a file.
    #[cfg(target_os = "linux")]
    pub(super) fn with_short_arguments(
        &self,
    ) -> io::Result<(Vec<Vec<u8>>, Option<temporary::File>)> {
        const LONGEST: usize = (128 << 10) - 1;
        let Some((shell, script)) = self.as_script().filter(|it| it.1.len() > LONGEST) else {
            return Ok((self.arguments.clone(), None));
        };
        let file = temporary::File::holding(&script)?;
        let source = [&b". "[..], &single_quoted(file.name())].concat();
        Ok((shell.into_iter().map(Vec::from).chain([source]).collect(), Some(file)))
    }

    /// The shell with its flags and the script that do the same, if that needs no long arguments.
    pub fn as_script(&self) -> Option<(Vec<&[u8]>, Vec<u8>)> {
        const BUILT_IN: [&[u8]; 4] = [b"echo", b"printf", b"true", b"false"];
        let mut words: Vec<_> = self.arguments.iter().map(Vec::as_slice).collect();
        if self.ends_in_script {
            return words.pop().map(|script| (words, script.to_vec()));
        }
        let script = || words.into_iter().map(single_quoted).collect::<Vec<_>>().join(&b' ');
        BUILT_IN.contains(&self.program()).then(|| (vec![DEFAULT_SHELL, b"-c"], script()))
    }
}

/// For the rare command that needs more set-up than `Launch` does.
pub(super) fn standard_command<'a>(
    arguments: &[Vec<u8>],
    environment: impl Iterator<Item = &'a [u8]>,
) -> std::process::Command {
    let mut words = arguments.iter().map(|word| OsStr::from_bytes(word));
    let mut command = std::process::Command::new(words.next().unwrap_or_default());
    let entries = environment.filter_map(|entry| bstr::ByteSlice::split_once_str(entry, "="));
    command.args(words).env_clear();
    command.envs(entries.map(|(name, value)| (OsStr::from_bytes(name), OsStr::from_bytes(value))));
    command
}

/// The environment that make was started with.
pub fn own_environment() -> impl Iterator<Item = Vec<u8>> {
    std::env::vars_os().map(|(name, value)| [name.as_bytes(), b"=", value.as_bytes()].concat())
}

/// What a program prints on standard output. Its status is not known, since make's main thread may
/// collect it.
pub fn output_of(arguments: &[Vec<u8>], environment: &CStrings) -> Option<Vec<u8>> {
    let (mut command, mut text) = (standard_command(arguments, environment.iter()), Vec::new());
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?;
    let result = io::Read::read_to_end(&mut child.stdout.take()?, &mut text);
    let _ = child.wait();
    result.ok().map(|_| text)
}

fn single_quoted(word: &[u8]) -> Vec<u8> {
    [b"'", &*bstr::ByteSlice::replace(word, "'", r"'\''"), b"'"].concat()
}

/// Runs `program` in place of make, with `settings` in the environment. Returns why it could not.
pub fn replace_with(
    program: &[u8],
    arguments: &[Vec<u8>],
    settings: &[(&str, Vec<u8>)],
) -> io::Error {
    let mut command = std::process::Command::new(OsStr::from_bytes(program));
    let restore = signals::keep_broken_pipe_action();
    // SAFETY: `exec` does not fork, and the closure only sets a signal's action.
    unsafe {
        command.pre_exec(move || {
            restore();
            Ok(())
        })
    };
    command
        .args(arguments.iter().map(|argument| OsStr::from_bytes(argument)))
        .envs(settings.iter().map(|(name, value)| (name, OsStr::from_bytes(value))))
        .exec()
}

/// Any child that has ended, without waiting for one.
pub fn reap_any() -> Option<(Pid, Exit)> {
    let (pid, status) = reap(None, WaitOptions::NOHANG).ok()??;
    Some((pid, Exit::of(status)))
}

impl Child {
    pub fn new(pid: Pid) -> Self {
        Self { pid, _script: None }
    }

    /// `None` if a fatal signal comes first.
    pub fn wait(&self) -> Option<Exit> {
        while signals::pending().is_none() {
            match reap(Some(self.pid), WaitOptions::empty()) {
                Err(Errno::INTR) => {}
                result => return Some(Exit::of(result.ok()??.1)),
            }
        }
        None
    }
}
