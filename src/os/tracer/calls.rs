//! Which system calls are stopped, and what each of them asks for.

// The numbers of the calls have the names that C gives them.
#![allow(non_upper_case_globals)]

use libc::*;

use super::trace::{Input, Uses};
use crate::os::seccomp::{Action, Caller, Filter, SYS_FCHMODAT2, Test};

/// A file as a call names it.
#[derive(Clone, Copy)]
pub struct Name {
    /// What a relative name starts from. Without a name, this is the file itself.
    pub directory: c_int,
    /// Where the name is in the caller's memory, or 0.
    pub address: u64,
    pub last_link: LastLink,
}

/// What becomes of a symbolic link at the end of a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LastLink {
    Followed,
    Kept,
}

pub enum Call {
    /// It needs no thought about what is there.
    Use(Name, Uses),
    Open(Name, c_int),
    /// With the address of the arguments.
    Execute(Name, u64),
    Enter(Name),
    /// Making a symbolic link or a FIFO.
    Create(Name),
    Link(Name, Name),
    Remove(Name),
    RemoveFolder(Name),
    Rename(Name, Name, c_uint),
    /// Using the socket address of this length.
    Reach(u64, u64),
    /// Sending a message, whose header may hold an address.
    Send(u64),
    ReadInput,
    /// Setting the action for SIGCHLD to the one at this address.
    HandleChildren(u64),
    IoUring,
    Mount,
    Foreign,
}

#[rustfmt::skip]
const STOPPED: &[c_long] = &[
    SYS_openat, SYS_newfstatat, SYS_faccessat, SYS_faccessat2, SYS_statx,
    SYS_openat2, SYS_getdents64, SYS_execve, SYS_execveat, SYS_chdir, SYS_fchdir, SYS_mkdirat,
    SYS_mknodat, SYS_symlinkat, SYS_linkat, SYS_unlinkat, SYS_renameat, SYS_renameat2, SYS_truncate,
    SYS_fchmod, SYS_fchmodat, SYS_FCHMODAT2, SYS_fchown, SYS_fchownat, SYS_utimensat, SYS_setxattr,
    SYS_lsetxattr, SYS_connect, SYS_bind, SYS_sendmsg, SYS_sendmmsg, SYS_io_uring_setup, SYS_mount,
    SYS_move_mount, SYS_chroot, SYS_pivot_root, SYS_setns,
];

/// Older forms of the same.
#[rustfmt::skip]
const STOPPED_HERE: &[c_long] = cfg_select! {
    target_arch = "x86_64" => { &[
        SYS_access, SYS_stat, SYS_lstat, SYS_open, SYS_creat, SYS_getdents, SYS_mkdir,
        SYS_mknod, SYS_symlink, SYS_link, SYS_unlink, SYS_rmdir, SYS_rename, SYS_chmod, SYS_chown,
        SYS_lchown, SYS_utime, SYS_utimes, SYS_futimesat,
    ] }
    _ => { &[] }
};

/// These read the descriptor that is their first argument, or copy it to be read elsewhere.
#[rustfmt::skip]
const READING: &[c_long] = &[
    SYS_read, SYS_readv, SYS_pread64, SYS_preadv, SYS_preadv2, SYS_splice, SYS_tee,
    SYS_copy_file_range, SYS_recvfrom, SYS_recvmsg, SYS_dup, SYS_dup3,
    #[cfg(target_arch = "x86_64")]
    SYS_dup2,
];

/// GCC asks this of every folder above every header, which comes to three quarters of its calls.
const READING_LINKS: &[c_long] = &[
    SYS_readlinkat,
    #[cfg(target_arch = "x86_64")]
    SYS_readlink,
];

/// The `libc` crate lacks this number for AArch64.
const SYS_SENDFILE: c_long = if cfg!(target_arch = "x86_64") { 40 } else { 71 };

pub fn filter(input: &Input) -> Filter {
    let mut filter = Filter::new(Action::Allow);
    // The rules are tried in order, so the most frequent call comes first.
    if let Input::Watched(_) = input {
        READING_LINKS.iter().for_each(|&call| filter.on(call, Action::Stop));
    }
    // This is how the C library asks about a file that is open already.
    for (call, flags) in [(SYS_newfstatat, 3), (SYS_statx, 2)] {
        let tests = [Test::HasBit(flags, AT_EMPTY_PATH as u32), Test::IsNot(0, AT_FDCWD as u32)];
        filter.on_if(call, &tests, Action::Allow);
    }
    STOPPED.iter().chain(STOPPED_HERE).for_each(|&call| filter.on(call, Action::Stop));
    filter.on_if(SYS_sendto, &[Test::IsNot(5, 0)], Action::Stop);
    filter.on_if(SYS_rt_sigaction, &[Test::Is(0, SIGCHLD as u32), Test::IsNot(1, 0)], Action::Stop);
    if let Input::Watched(_) = input {
        READING.iter().for_each(|&call| filter.on_if(call, &[Test::Is(0, 0)], Action::Stop));
        filter.on_if(SYS_SENDFILE, &[Test::Is(1, 0)], Action::Stop);
    }
    filter
}

/// The arguments of a call, as names.
struct Arguments([u64; 6]);

impl Arguments {
    fn path(&self, index: usize) -> Name {
        Name { directory: AT_FDCWD, address: self.0[index], last_link: LastLink::Followed }
    }

    fn path_at(&self, index: usize) -> Name {
        Name { directory: self.0[index] as c_int, ..self.path(index + 1) }
    }

    fn descriptor(&self) -> Name {
        Name { address: 0, ..self.path_at(0) }
    }

    fn has(&self, index: usize, flag: c_int) -> bool {
        self.0[index] as c_int & flag != 0
    }

    /// The first two, for a call whose `AT_` flags have this index.
    fn path_with_flags(&self, flags: usize) -> Name {
        self.path_at(0).itself_if(self.has(flags, AT_SYMLINK_NOFOLLOW))
    }
}

impl Name {
    fn itself(self) -> Self {
        Self { last_link: LastLink::Kept, ..self }
    }

    fn itself_if(self, is_kept: bool) -> Self {
        if is_kept { self.itself() } else { self }
    }
}

impl Call {
    /// `None` if its arguments cannot be read.
    pub fn of(caller: &Caller) -> Option<Self> {
        let (call, words) = caller.call();
        let it = Arguments(words);
        Some(match call {
            _ if caller.is_foreign() => Self::Foreign,
            SYS_openat => Self::open(it.path_at(0), words[2]),
            SYS_openat2 => Self::open(it.path_at(0), caller.number(words[2])?),
            SYS_newfstatat | SYS_faccessat2 => Self::Use(it.path_with_flags(3), Uses::LOOKED),
            SYS_statx => Self::Use(it.path_with_flags(2), Uses::LOOKED),
            SYS_faccessat => Self::Use(it.path_at(0), Uses::LOOKED),
            SYS_readlinkat => Self::Use(it.path_at(0).itself(), Uses::LINK_READ),
            SYS_getdents64 => Self::Use(it.descriptor(), Uses::LISTED),
            SYS_execve => Self::Execute(it.path(0), words[1]),
            SYS_execveat => Self::Execute(it.path_with_flags(4), words[2]),
            SYS_chdir => Self::Enter(it.path(0)),
            SYS_fchdir => Self::Enter(it.descriptor()),
            SYS_mkdirat => Self::Use(it.path_at(0).itself(), Uses::MADE_FOLDER),
            SYS_mknodat => Self::Create(it.path_at(0).itself()),
            SYS_symlinkat => Self::Create(it.path_at(1).itself()),
            SYS_linkat => {
                let from = it.path_at(0).itself_if(!it.has(4, AT_SYMLINK_FOLLOW));
                Self::Link(from, it.path_at(2).itself())
            }
            SYS_unlinkat if it.has(2, AT_REMOVEDIR) => Self::RemoveFolder(it.path_at(0).itself()),
            SYS_unlinkat => Self::Remove(it.path_at(0).itself()),
            SYS_renameat | SYS_renameat2 => {
                let flags = if call == SYS_renameat { 0 } else { words[4] as c_uint };
                Self::Rename(it.path_at(0).itself(), it.path_at(2).itself(), flags)
            }
            SYS_truncate => Self::Open(it.path(0), O_WRONLY),
            SYS_fchmod | SYS_fchown => Self::Use(it.descriptor(), Uses::MODE_SET),
            SYS_fchmodat => Self::Use(it.path_at(0), Uses::MODE_SET),
            SYS_FCHMODAT2 => Self::Use(it.path_with_flags(3), Uses::MODE_SET),
            SYS_fchownat => Self::Use(it.path_with_flags(4), Uses::MODE_SET),
            SYS_setxattr => Self::Use(it.path(0), Uses::MODE_SET),
            SYS_lsetxattr => Self::Use(it.path(0).itself(), Uses::MODE_SET),
            SYS_utimensat => {
                // The fourth number is the nanoseconds of the time of modification.
                let is_now = |at: u64| caller.number(at.wrapping_add(24)) == Some(UTIME_NOW as u64);
                let times = if is_now(words[2]) { 0 } else { words[2] };
                Self::set_times(it.path_with_flags(3), times)
            }
            SYS_connect | SYS_bind => Self::Reach(words[1], words[2]),
            SYS_sendto => Self::Reach(words[4], words[5]),
            SYS_sendmsg | SYS_sendmmsg => Self::Send(words[1]),
            SYS_rt_sigaction => Self::HandleChildren(words[1]),
            SYS_io_uring_setup => Self::IoUring,
            SYS_mount | SYS_move_mount | SYS_chroot | SYS_pivot_root | SYS_setns => Self::Mount,
            _ => Self::of_old_call(call, &it).unwrap_or(Self::ReadInput),
        })
    }

    #[cfg(target_arch = "x86_64")]
    fn of_old_call(call: c_long, it: &Arguments) -> Option<Self> {
        Some(match call {
            SYS_open => Self::open(it.path(0), it.0[1]),
            SYS_creat => Self::Open(it.path(0), O_WRONLY | O_CREAT | O_TRUNC),
            SYS_stat | SYS_access => Self::Use(it.path(0), Uses::LOOKED),
            SYS_lstat => Self::Use(it.path(0).itself(), Uses::LOOKED),
            SYS_readlink => Self::Use(it.path(0).itself(), Uses::LINK_READ),
            SYS_getdents => Self::Use(it.descriptor(), Uses::LISTED),
            SYS_mkdir => Self::Use(it.path(0).itself(), Uses::MADE_FOLDER),
            SYS_mknod => Self::Create(it.path(0).itself()),
            SYS_symlink => Self::Create(it.path(1).itself()),
            SYS_link => Self::Link(it.path(0).itself(), it.path(1).itself()),
            SYS_unlink => Self::Remove(it.path(0).itself()),
            SYS_rmdir => Self::RemoveFolder(it.path(0).itself()),
            SYS_rename => Self::Rename(it.path(0).itself(), it.path(1).itself(), 0),
            SYS_chmod | SYS_chown => Self::Use(it.path(0), Uses::MODE_SET),
            SYS_lchown => Self::Use(it.path(0).itself(), Uses::MODE_SET),
            SYS_utime | SYS_utimes => Self::set_times(it.path(0), it.0[1]),
            SYS_futimesat => Self::set_times(it.path_at(0), it.0[2]),
            _ => return None,
        })
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn of_old_call(_: c_long, _: &Arguments) -> Option<Self> {
        None
    }

    fn open(name: Name, flags: u64) -> Self {
        let flags = flags as c_int;
        let is_exclusive = flags & (O_CREAT | O_EXCL) == O_CREAT | O_EXCL;
        Self::Open(name.itself_if(is_exclusive || flags & O_NOFOLLOW != 0), flags)
    }

    fn set_times(name: Name, times: u64) -> Self {
        Self::Use(name, if times == 0 { Uses::TOUCHED } else { Uses::TIME_SET })
    }
}
