//! What a system call asks for. This is the only place that knows their arguments.

// The numbers of the calls have the names that C gives them.
#![allow(non_upper_case_globals)]

use std::mem::offset_of;

use libc::*;

use super::caller::Caller;
use crate::os::observe::trace::{Address, Uses};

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
    Truncate(Name),
    /// With the addresses of the arguments and of the environment.
    Execute(Name, [u64; 2]),
    Enter(Name),
    /// Making a FIFO or a device.
    MakeNode(Name),
    Symlink(Name),
    Link(Name, Name),
    Remove(Name),
    RemoveFolder(Name),
    Rename(Name, Name, c_uint),
    /// Binding a socket or reaching another. `None` if the call gives no address.
    Reach(Option<Socket>),
    /// Reading a descriptor, or copying it to be read elsewhere.
    Read,
    /// For the time at this address.
    Sleep(u64),
    /// Signalling this process or thread.
    Signal(i32),
    NewSession,
    /// Setting the action for SIGCHLD to the one at this address.
    HandleChildren(u64),
    /// It touches only the caller, given its arguments.
    OwnAffair,
    /// Taking a lock, or changing a setting of a process or of an open file.
    Adjust,
    ControlDevice,
    IoUring,
    Mount,
    /// Any call of a program for another machine, such as a 32-bit one.
    Foreign,
    Unknown,
}

pub enum Socket {
    /// With the name that it has in the file system.
    File(Vec<u8>),
    Other(Address),
}

impl Socket {
    fn at(address: u64, length: u64, caller: &Caller) -> Option<Self> {
        let mut bytes = vec![0; (length as u32 as usize).min(size_of::<sockaddr_un>())];
        caller.read(address, &mut bytes)?;
        let (family, name) = bytes.split_first_chunk()?;
        Some(match (c_int::from(u16::from_ne_bytes(*family)), name) {
            (AF_UNSPEC, _) => return None,
            (AF_INET | AF_INET6, _) => Self::Other(Address::Internet),
            (AF_UNIX, [0, name @ ..]) => Self::Other(Address::Local([b"@", name].concat().into())),
            (AF_UNIX, _) => Self::File(name.split(|&byte| byte == 0).next()?.to_vec()),
            (family, _) => Self::Other(Address::Other(family as u16)),
        })
    }

    fn in_message(header: u64, caller: &Caller) -> Option<Self> {
        let field = |offset: usize| caller.number(header.wrapping_add(offset as u64));
        let address = field(offset_of!(msghdr, msg_name))?;
        Self::at(address, field(offset_of!(msghdr, msg_namelen))?, caller)
    }
}

/// The calls of `Call::Read` whose descriptor is their first argument.
#[rustfmt::skip]
pub const READING: &[c_long] = &[
    SYS_read, SYS_readv, SYS_pread64, SYS_preadv, SYS_preadv2, SYS_splice, SYS_tee,
    SYS_copy_file_range, SYS_recvfrom, SYS_recvmsg, SYS_dup, SYS_dup3,
    #[cfg(target_arch = "x86_64")]
    SYS_dup2,
];

/// The `libc` crate lacks this number for AArch64.
pub const SYS_SENDFILE: c_long = if cfg!(target_arch = "x86_64") { 40 } else { 71 };
/// It does not have this one for every machine, but it is the same on all.
pub const SYS_FCHMODAT2: c_long = 452;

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
            SYS_execve => Self::Execute(it.path(0), [words[1], words[2]]),
            SYS_execveat => Self::Execute(it.path_with_flags(4), [words[2], words[3]]),
            SYS_chdir => Self::Enter(it.path(0)),
            SYS_fchdir => Self::Enter(it.descriptor()),
            SYS_mkdirat => Self::Use(it.path_at(0).itself(), Uses::MADE_FOLDER),
            SYS_mknodat => Self::MakeNode(it.path_at(0).itself()),
            SYS_symlinkat => Self::Symlink(it.path_at(1).itself()),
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
            SYS_truncate => Self::Truncate(it.path(0)),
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
            SYS_connect | SYS_bind => Self::Reach(Socket::at(words[1], words[2], caller)),
            // Without an address, it sends where the socket already leads.
            SYS_sendto if words[4] == 0 => Self::OwnAffair,
            SYS_sendto => Self::Reach(Socket::at(words[4], words[5], caller)),
            SYS_sendmsg | SYS_sendmmsg => Self::Reach(Socket::in_message(words[1], caller)),
            SYS_listen => Self::Reach(None),
            SYS_nanosleep => Self::Sleep(words[0]),
            SYS_clock_nanosleep => Self::Sleep(words[2]),
            SYS_kill | SYS_tkill | SYS_tgkill => Self::Signal(words[0] as i32),
            SYS_setsid => Self::NewSession,
            SYS_prlimit64 if words[0] == 0 => Self::OwnAffair,
            SYS_ioctl if matches!(words[1] as Ioctl, FIOCLEX | FIONBIO | FIONREAD) => {
                Self::OwnAffair
            }
            SYS_ioctl => Self::ControlDevice,
            SYS_fsetxattr | SYS_fallocate | SYS_flock | SYS_setpgid | SYS_setpriority
            | SYS_setsockopt => Self::Adjust,
            SYS_rt_sigaction => Self::HandleChildren(words[1]),
            SYS_io_uring_setup => Self::IoUring,
            SYS_mount | SYS_move_mount | SYS_chroot | SYS_pivot_root | SYS_setns => Self::Mount,
            _ if call == SYS_SENDFILE || READING.contains(&call) => Self::Read,
            _ => Self::of_old_call(call, &it).unwrap_or(Self::Unknown),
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
            SYS_mknod => Self::MakeNode(it.path(0).itself()),
            SYS_symlink => Self::Symlink(it.path(1).itself()),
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
