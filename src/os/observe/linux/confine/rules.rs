//! How each call of a confined command is answered, and what is noted of it.

use std::os::fd::BorrowedFd;

use bstr::ByteSlice;
use rustix::io::Errno;
use rustix::process::Pid;

use super::filter::{FILTER, is_withheld};
use crate::os::observe::linux::call::{Call, Name, Socket};
use crate::os::observe::linux::caller::{Caller, Reply};
use crate::os::observe::linux::signal_guard::SignalGuard;
use crate::os::observe::trace::Uses;
use crate::os::observe::trial::{Role, Setting, Trial};
use crate::os::process::{Command, Surroundings};
use crate::os::{files, program};
use crate::text::path::{absolute, split_directory};
use crate::text::{HashMap, HashSet};
use crate::tools::utilities;

/// The variables that tell programs where temporary files go.
pub const SCRATCH_VARIABLES: [&str; 2] = ["TMPDIR", "MAKE_TMPDIR"];

/// The C library asks these servers about users, and does without them.
const NAME_SERVERS: [&[u8]; 3] = [b"/var/run/nscd/", b"/run/systemd/userdb/", b"/var/lib/sss/"];

/// With any of these, opening a file could change or create it.
const WRITING: i32 = libc::O_WRONLY | libc::O_RDWR | libc::O_CREAT | libc::O_TRUNC;

pub struct Rules<'a> {
    setting: &'a Setting<'a>,
    /// The one directory in which writes really happen. It never holds a link.
    scratch: &'a [u8],
    /// `/dev/null`, which stands in for a file that may not be opened.
    null: BorrowedFd<'a>,
    pub trial: Trial,
    /// The command's session and process group, which nothing in it can leave.
    pub leader: Option<Pid>,
    /// How often it has slept, or asked for a make that it had asked for before.
    pub idle_turns: usize,
    /// The files that it believes it has changed.
    unwritten: HashSet<Vec<u8>>,
    /// Those of them that it believes it has made as empty directories.
    created: HashSet<Vec<u8>>,
    /// The directories in which it believes that it has added or removed a name.
    unlisted: HashSet<Vec<u8>>,
    /// The processes that were about to become a make, each with the path of that.
    stand_ins: HashMap<i32, Vec<u8>>,
    guard: SignalGuard,
}

impl<'a> Rules<'a> {
    pub fn new(setting: &'a Setting, scratch: &'a [u8], null: BorrowedFd<'a>) -> Self {
        Self {
            setting,
            scratch,
            null,
            trial: Trial::default(),
            leader: None,
            idle_turns: 0,
            unwritten: setting.unwritten.iter().cloned().collect(),
            unlisted: setting
                .unwritten
                .iter()
                .filter(|it| !exists(it))
                .map(|it| parent(it))
                .collect(),
            created: HashSet::default(),
            stand_ins: HashMap::default(),
            guard: SignalGuard::new(&FILTER),
        }
    }

    pub fn answer(&mut self, caller: &Caller) -> Reply<'a> {
        let path = |name: Name| caller.path(name.directory, name.address);
        let call = Call::of(caller).filter(|_| !is_withheld(caller)).unwrap_or(Call::Unknown);
        if let Some(reply) = self.guard.attend(&call, caller) {
            return reply;
        }
        match call {
            Call::Open(name, flags) if flags & WRITING == 0 => match path(name) {
                Some(path) if self.stand_ins.get(&caller.thread()) == Some(&path) => {
                    Reply::Give(self.null)
                }
                path => path.map_or(Reply::Proceed, |path| self.read(&path, caller)),
            },
            Call::Use(name, Uses::LOOKED) | Call::Enter(name) => match path(name) {
                Some(path) if !exists(&path) => self.read(&path, caller),
                path => path.map_or(Reply::Proceed, |path| self.look(&plain(&path), caller)),
            },
            Call::Open(name, _) => match path(name) {
                Some(path) if self.is_scratch(&path) || is_own_pipe(&path, caller) => {
                    Reply::Proceed
                }
                Some(path) if is_stream(&path) => Reply::Give(self.null),
                path => self.pretend([path], Reply::Give(self.null)),
            },
            Call::Use(name, Uses::MADE_FOLDER) | Call::MakeNode(name) => match path(name) {
                Some(path) if self.is_scratch(&path) => Reply::Proceed,
                // `mkdir -p` and `rm -f` often have nothing to do.
                Some(path) if self.is_as_on_disk(&path) && exists(&path) => {
                    Reply::Fail(Errno::EXIST)
                }
                path => {
                    self.created.extend(path.as_deref().filter(|it| !exists(it)).map(plain));
                    self.pretend([path], Reply::Pretend)
                }
            },
            Call::Remove(name) | Call::RemoveFolder(name) => match path(name) {
                Some(path) if self.is_scratch(&path) => Reply::Proceed,
                Some(path) if self.is_as_on_disk(&path) && !exists(&path) => {
                    Reply::Fail(Errno::NOENT)
                }
                path => self.pretend_to_remove([path]),
            },
            Call::Rename(from, to, _) => match [from, to].map(path) {
                [Some(from), Some(to)] if self.is_scratch(&from) && self.is_scratch(&to) => {
                    Reply::Proceed
                }
                paths => self.pretend_to_remove(paths),
            },
            Call::Use(name, _) | Call::Truncate(name) => match path(name) {
                Some(path) if self.is_scratch(&path) => Reply::Proceed,
                path => self.pretend([path], Reply::Pretend),
            },
            Call::Link(_, name) | Call::Symlink(name) => self.pretend([path(name)], Reply::Pretend),
            Call::Execute(name, lists) if let Some(path) = path(name) => {
                self.execute(path, lists, caller)
            }
            // It could be a make, which would then go unnoticed.
            Call::Execute(..) | Call::Foreign => {
                self.trial.was_unreadable = true;
                Reply::Fail(Errno::ACCESS)
            }
            Call::Sleep(time) if is_nap(time, caller) => Reply::Proceed,
            Call::Sleep(_) => {
                self.idle_turns += 1;
                Reply::Pretend
            }
            Call::Signal(target) if self.is_inside(target) => Reply::Proceed,
            Call::Signal(_) => {
                self.trial.has_reached_out = true;
                Reply::Pretend
            }
            Call::NewSession if self.leader.is_none() => {
                self.leader = Pid::from_raw(caller.thread());
                Reply::Proceed
            }
            Call::NewSession | Call::Adjust | Call::Lock(_) => Reply::Pretend,
            Call::Reach(socket) => {
                self.trial.has_reached_out |= !matches!(socket, Some(Socket::File(name))
                    if NAME_SERVERS.iter().any(|it| name.starts_with(it)));
                Reply::Fail(Errno::ACCESS)
            }
            Call::TakePort => {
                self.trial.has_reached_out = true;
                Reply::Fail(Errno::ACCESS)
            }
            Call::OwnAffair | Call::HandleSignal { .. } => Reply::Proceed,
            Call::ControlDevice => Reply::Fail(Errno::NOTTY),
            _ => Reply::Fail(Errno::NOSYS),
        }
    }

    pub fn has_too_much_output(&self) -> bool {
        matches!(self.setting.role, Role::Function { limit, .. } if self.trial.output.len() > limit)
    }

    fn is_scratch(&self, path: &[u8]) -> bool {
        let inner = path.strip_prefix(self.scratch).and_then(|it| it.strip_prefix(b"/"));
        inner.is_some_and(|it| !it.split_str("/").any(|part| part == b".."))
    }

    fn is_inside(&self, target: i32) -> bool {
        let group =
            Pid::from_raw(target.max(0)).and_then(|it| rustix::process::getpgid(Some(it)).ok());
        self.leader.is_some() && (target == 0 || (target > 0 && group == self.leader))
    }

    fn pretend<const N: usize>(
        &mut self,
        paths: [Option<Vec<u8>>; N],
        reply: Reply<'a>,
    ) -> Reply<'a> {
        for path in paths.iter().flatten().map(|path| plain(path)) {
            self.unlisted.extend((!exists(&path)).then(|| parent(&path)));
            self.unwritten.insert(path.clone());
            self.trial.written.push(path);
        }
        reply
    }

    /// The first path is the one that goes away.
    fn pretend_to_remove<const N: usize>(&mut self, paths: [Option<Vec<u8>>; N]) -> Reply<'a> {
        self.unlisted.extend(paths[0].as_deref().map(parent));
        self.pretend(paths, Reply::Pretend)
    }

    /// Whether the disk has what the command believes to be at this path.
    fn is_as_on_disk(&self, path: &[u8]) -> bool {
        let path = plain(path);
        let mut directories = path.find_iter("/").map(|end| &path[..end]);
        !self.unwritten.contains(&path)
            && !directories.any(|it| self.unwritten.contains(it) && !self.created.contains(it))
    }

    fn read(&mut self, path: &[u8], caller: &Caller) -> Reply<'a> {
        let path = plain(path);
        self.trial.has_read_back |= self.unlisted.contains(&path) && !only_tidies(caller);
        let reply = self.look(&path, caller);
        self.trial.inputs.push(path);
        reply
    }

    fn look(&mut self, path: &[u8], caller: &Caller) -> Reply<'a> {
        self.trial.has_read_back |= !self.is_as_on_disk(path) && !only_tidies(caller);
        Reply::Proceed
    }

    /// A make is noted, and must then end with success and without having run. So it is said to be
    /// no program. Shells and `execvp` then read it as a script, and are given an empty one.
    fn execute(&mut self, path: Vec<u8>, lists: [u64; 2], caller: &Caller) -> Reply<'a> {
        if !matches!(self.setting.role, Role::Line) || !program::is_make(&path) {
            return self.read(&path, caller);
        }
        let ([Some(arguments), Some(environment)], Some(directory)) =
            (lists.map(|list| caller.strings(list)), caller.file(libc::AT_FDCWD))
        else {
            self.trial.was_unreadable = true;
            return Reply::Fail(Errno::ACCESS);
        };
        let environment =
            environment.into_iter().filter_map(|it| self.without_scratch(it)).collect();
        let surroundings = Some(Box::new(Surroundings { directory, environment }));
        let make = Command { arguments, ends_in_script: false, surroundings };
        if self.trial.makes.contains(&make) {
            self.idle_turns += 1;
        } else {
            self.trial.makes.push(make);
        }
        self.trial.pipes_a_make |= caller.file(1).is_some_and(|it| it.starts_with(b"pipe:"));
        self.stand_ins.insert(caller.thread(), path);
        Reply::Fail(Errno::NOEXEC)
    }

    /// An entry of the environment as it would have been without confinement.
    fn without_scratch(&self, entry: Vec<u8>) -> Option<Vec<u8>> {
        let Some(prefix) = entry.strip_suffix(self.scratch).filter(|prefix| {
            SCRATCH_VARIABLES.iter().any(|name| prefix.strip_suffix(b"=") == Some(name.as_bytes()))
        }) else {
            return Some(entry);
        };
        self.setting.environment.value(prefix).map(|value| [prefix, value].concat())
    }
}

fn plain(path: &[u8]) -> Vec<u8> {
    absolute(path, b"/")
}

fn parent(path: &[u8]) -> Vec<u8> {
    plain(split_directory(&plain(path)).0)
}

fn exists(path: &[u8]) -> bool {
    files::has_entry(path).unwrap_or(false)
}

/// The runtimes of some languages nap all the time, and are not waiting for anything.
fn is_nap(time: u64, caller: &Caller) -> bool {
    const LONGEST: u64 = 50_000_000;
    matches!([time, time.wrapping_add(8)].map(|it| caller.number(it)), [Some(0), Some(..=LONGEST)])
}

fn only_tidies(caller: &Caller) -> bool {
    utilities::only_tidies(&caller.program_name())
}

/// Whether writing to it would change no file.
fn is_stream(path: &[u8]) -> bool {
    matches!(path, b"/dev/null" | b"/dev/tty") || descriptor_named(path).is_some()
}

fn is_own_pipe(path: &[u8], caller: &Caller) -> bool {
    let file = descriptor_named(path).and_then(|descriptor| caller.file(descriptor));
    file.is_some_and(|file| file.starts_with(b"pipe:"))
}

fn descriptor_named(path: &[u8]) -> Option<i32> {
    match path {
        b"/dev/stdout" => Some(1),
        b"/dev/stderr" => Some(2),
        _ => path.strip_prefix(b"/dev/fd/")?.to_str().ok()?.parse().ok(),
    }
}
