//! What is learned from watching a command.

use std::fmt;
use std::io;

use bitflags::bitflags;
use serde::{Deserialize, Serialize};

use crate::os::describe;
use crate::os::status::Status;
use crate::text::{HashMap, show};
use crate::tools::Program;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Trace {
    /// One for each path, in the order in which they were first met.
    pub files: Vec<Touched>,
    /// Each is here once.
    pub remarks: Vec<Remark>,
    /// What its processes ran. One that a command runs again in the same way is not repeated.
    pub programs: Vec<Program>,
    pub asked: Asked,
}

/// An index of `Trace::programs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProgramId(pub usize);

/// What a command did with one path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Touched {
    /// Absolute, and with no link before its last part.
    pub path: Box<[u8]>,
    pub uses: Uses,
    pub details: Details,
    /// The uses that met what was there before: all up to the first that replaced or removed it.
    pub early: Uses,
    /// Whose the early uses were. `None` is make itself, or a process of unknown descent.
    pub users: Vec<(Option<ProgramId>, Uses)>,
    /// What was there just before the first use.
    pub before: Option<Status>,
    /// Where that pointed, if it was a symbolic link.
    pub link: Option<Box<[u8]>>,
    /// What was there when the command had ended, if it tried to change that. Otherwise `before`.
    pub after: Option<Status>,
}

bitflags! {
    /// A call is seen before it is carried out, so each of these is only an attempt.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    pub struct Uses: u32 {
        const READ = 1 << 0;
        /// Run, also as the interpreter or the loader of another program.
        const EXECUTED = 1 << 1;
        /// Asked about. A change that was bound to fail also counts as this.
        const LOOKED = 1 << 2;
        const LISTED = 1 << 3;
        /// Only noticed with `Depth::Full`.
        const LINK_READ = 1 << 4;
        /// A symbolic link that was followed, or a folder that was entered or left by `..`.
        const PASSED = 1 << 5;
        /// Created or emptied. It may be a link or a FIFO.
        const WRITTEN = 1 << 6;
        /// Opened for writing in a way that keeps what it holds, or creates it if it is missing.
        const UPDATED = 1 << 7;
        const REMOVED = 1 << 8;
        /// Renamed, alone or with a folder above it.
        const MOVED_AWAY = 1 << 9;
        const MOVED_HERE = 1 << 10;
        /// Given another name by a hard link.
        const LINKED = 1 << 11;
        /// Also if the folder was there already, as `mkdir -p` often finds.
        const MADE_FOLDER = 1 << 12;
        /// Its mode, owner or extended attributes were set.
        const MODE_SET = 1 << 13;
        /// Its time was set to the present.
        const TOUCHED = 1 << 14;
        /// Its time was set to one that the command chose.
        const TIME_SET = 1 << 15;
        /// These two come with `MODE_SET`.
        const OWNER_SET = 1 << 16;
        const ATTRIBUTE_SET = 1 << 17;
    }

    /// Further things that `Depth::Full` learns about the use of a path.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    pub struct Details: u8 {
        /// It was locked against others, or its locks were asked about.
        const LOCKED = 1 << 0;
        /// If it had been missing, it would have been made with another mode than the usual one.
        const OWN_MODE = 1 << 1;
        /// It was opened or run by a name that begins at the root.
        const FULL_NAME = 1 << 2;
        /// A name left this folder by `..`.
        const LEFT = 1 << 3;
        /// It is the loader's index, and something else than a loader has opened it.
        const AS_DATA = 1 << 4;
        /// Its name went up to the root by `..`.
        const PAST_ROOT = 1 << 5;
        /// A program has asked whether it may write to it.
        const ASKED_TO_WRITE = 1 << 6;
        /// A program has asked whether it may read or run it.
        const ASKED_TO_USE = 1 << 7;
    }

    /// What a command has asked the system for, as far as `Depth::Full` can tell.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    pub struct Asked: u8 {
        /// Random bytes, beyond the seeds that its programs always take.
        const CHANCE = 1 << 0;
        const HOST = 1 << 1;
        /// A shell has copied make's standard input to a descriptor whose reading is not seen.
        const COPY_OF_INPUT = 1 << 2;
    }
}

impl Uses {
    /// After one of these, the path no longer holds what it did.
    pub const REPLACING: Self =
        Self::WRITTEN.union(Self::REMOVED).union(Self::MOVED_AWAY).union(Self::MOVED_HERE);
    pub const CHANGING: Self = Self::REPLACING
        .union(Self::UPDATED)
        .union(Self::MADE_FOLDER)
        .union(Self::MODE_SET)
        .union(Self::TOUCHED)
        .union(Self::TIME_SET);
    /// What a file holds matters to these.
    pub const NEEDING_CONTENTS: Self = Self::READ
        .union(Self::EXECUTED)
        .union(Self::UPDATED)
        .union(Self::MOVED_AWAY)
        .union(Self::LINKED);
}

/// Why a trace is not whole, or why the files in it are not all that the command depends on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Remark {
    /// It ran, and nothing of it was seen.
    Unwatched(Obstacle),
    /// Make was not allowed to look into one of its processes.
    Unreadable,
    IoUring,
    /// It ran a program for another machine, such as a 32-bit one.
    ForeignProgram,
    /// It mounted something or changed its root, so its paths need not be make's.
    OwnMounts,
    /// A process was still running when the command ended.
    LeftProcess,
    /// It ran this program, which was to have other rights than its caller and did not get them.
    DeniedRights(Box<[u8]>),
    /// It connected, bound or sent to this address.
    Socket(Address),
    OpenedTerminal,
    /// Only noticed with `Depth::Full`.
    ReadInput,
    /// A program got a copy of make's standard input under a number whose reading is not seen.
    HandedOnInput,
    /// It has opened a pipe that make has inherited, by a name such as `/dev/fd/63`.
    OpenedPipe,
    /// It ran a make, whose recipes are part of this trace.
    RanMake,
    /// A signal may have failed one of its calls, since make could not trace the process.
    Unguarded,
    /// The rest are only noticed with `Depth::Full`.
    Killed,
    /// The same, of a signal that it has sent itself.
    KilledItsOwn,
    /// It started a server, and reached none but its own.
    OwnServer,
    /// It signalled, or asked about, a process that is not its own.
    OtherProcess,
    /// It made a system call of this name, or one that has none yet.
    Call(Option<String>),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Obstacle {
    OtherSystem,
    /// The kernel or a container's policy refused, with this error number.
    Refused(i32),
    /// Without `ptrace`, a signal could fail a watched call.
    NoPtrace,
    /// Make would wait for fakeroot, which waits for a call that make has stopped.
    Fakeroot,
    /// `/proc` is that of another namespace, so it tells of other processes.
    ForeignProcesses,
    /// Something watches this make already, and a process can have only one watcher.
    AlreadyWatched,
    /// It names this program, such as `sudo`, which would not get its rights.
    NeedsRights(Box<[u8]>),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Address {
    /// A socket that exists in the file system, or an abstract name with `@` in front.
    Local(Box<[u8]>),
    Internet,
    /// Of this `AF_` family.
    Other(u16),
}

impl Trace {
    pub fn unwatched(obstacle: Obstacle) -> Self {
        Self { remarks: vec![Remark::Unwatched(obstacle)], ..Self::default() }
    }

    pub fn remark(&mut self, remark: Remark) {
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    /// Adds what the next command of the same recipe did.
    pub fn append(&mut self, later: &Self) {
        later.remarks.iter().for_each(|it| self.remark(it.clone()));
        self.asked |= later.asked;
        let offset = self.programs.len();
        self.programs.extend_from_slice(&later.programs);
        let renumbered = |ProgramId(it)| ProgramId(offset + it);
        let mut unmatched: HashMap<_, _> = later.files.iter().map(|it| (&it.path, it)).collect();
        for file in &mut self.files {
            let Some(again) = unmatched.remove(&file.path) else { continue };
            file.add_later(again, renumbered);
            if again.uses.intersects(Uses::CHANGING) {
                file.after = again.after;
            }
        }
        let new = later.files.iter().filter(|it| unmatched.contains_key(&it.path));
        let new = new.map(|it| Touched { users: it.users_by(renumbered).collect(), ..it.clone() });
        self.files.extend(new);
    }
}

impl Touched {
    /// For a path at which make has looked in vain.
    pub fn looked_at(path: &[u8]) -> Self {
        let (details, users, before, link, after) = Default::default();
        Self {
            path: path.into(),
            uses: Uses::LOOKED,
            early: Uses::LOOKED,
            details,
            users,
            before,
            link,
            after,
        }
    }

    /// Adds the uses that another trace has of the same path, whose programs have other numbers.
    pub(super) fn add_later(&mut self, later: &Self, renumbered: impl Fn(ProgramId) -> ProgramId) {
        if self.is_as_before() {
            self.early |= later.early;
            self.users.extend(later.users_by(renumbered));
        }
        self.uses |= later.uses;
        self.details |= later.details;
    }

    fn users_by(
        &self,
        renumbered: impl Fn(ProgramId) -> ProgramId,
    ) -> impl Iterator<Item = (Option<ProgramId>, Uses)> {
        self.users.iter().map(move |&(user, uses)| (user.map(&renumbered), uses))
    }

    /// Whether the next use would still meet what was there before.
    pub fn is_as_before(&self) -> bool {
        let creating = Uses::UPDATED | Uses::MADE_FOLDER;
        let is_created = self.before.is_none() && self.uses.intersects(creating);
        !is_created && !self.uses.intersects(Uses::REPLACING)
    }
}

/// Completes a sentence about a recipe that begins with "it".
impl Remark {
    /// Whether the command may have used files that its trace does not show.
    pub fn may_hide_files(&self) -> bool {
        /// The C library asks these about users and hosts, or logs to them. They read no file for it.
        const SYSTEM_SERVERS: [&[u8]; 5] =
            [b"/run/nscd/", b"/run/systemd/", b"/var/lib/sss/", b"/run/dbus/", b"/dev/log"];
        match self {
            Self::OpenedTerminal
            | Self::ReadInput
            | Self::HandedOnInput
            | Self::OpenedPipe
            | Self::Socket(Address::Other(_)) => false,
            Self::Socket(Address::Local(name)) => {
                !SYSTEM_SERVERS.iter().any(|it| name.starts_with(it))
            }
            _ => true,
        }
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unwatched(obstacle) => write!(f, "could not be watched: {obstacle}"),
            Self::Unreadable => f.write_str("ran a process that make may not look into"),
            Self::IoUring => f.write_str("used io_uring"),
            Self::ForeignProgram => f.write_str("ran a program for another architecture"),
            Self::OwnMounts => f.write_str("changed its root or its mounts"),
            Self::LeftProcess => f.write_str("left a process running"),
            Self::DeniedRights(program) => {
                write!(f, "ran {}, which cannot gain rights while it is watched", show(program))
            }
            Self::Socket(Address::Local(name)) => write!(f, "used the socket {}", show(name)),
            Self::Socket(Address::Internet) | Self::OwnServer => f.write_str("used the network"),
            Self::Socket(Address::Other(family)) => write!(f, "used a socket of family {family}"),
            Self::OpenedTerminal => f.write_str("opened a terminal"),
            Self::ReadInput | Self::HandedOnInput => f.write_str("read make's standard input"),
            Self::OpenedPipe => f.write_str("opened a pipe that make was given"),
            Self::RanMake => f.write_str("ran a make"),
            Self::Unguarded => f.write_str("handled signals in a process that make cannot trace"),
            Self::Killed | Self::KilledItsOwn => f.write_str("had a process that died of a signal"),
            Self::OtherProcess => f.write_str("signalled a process outside it"),
            Self::Call(Some(name)) => write!(f, "made the system call {name}"),
            Self::Call(None) => f.write_str("made a system call that is not known"),
        }
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::OtherSystem => f.write_str("that needs Linux on x86-64 or AArch64"),
            Self::Refused(libc::EMFILE) => f.write_str("make is short of file descriptors"),
            Self::Refused(libc::EAGAIN) => f.write_str("make is short of processes"),
            Self::NoPtrace => f.write_str("the kernel or a container refuses ptrace"),
            Self::Refused(number) => {
                let reason = describe(&io::Error::from_raw_os_error(*number));
                write!(f, "the kernel or a container refused a seccomp listener ({reason})")
            }
            Self::Fakeroot => f.write_str("make runs under fakeroot"),
            Self::ForeignProcesses => f.write_str("/proc belongs to another PID namespace"),
            Self::AlreadyWatched => f.write_str("make itself is under a seccomp listener"),
            Self::NeedsRights(program) => write!(f, "{} would not gain its rights", show(program)),
        }
    }
}
