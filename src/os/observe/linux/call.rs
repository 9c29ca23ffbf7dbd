//! What a system call asks for. This is the only place that knows their arguments.

// The numbers of the calls have the names that C gives them.
#![allow(non_upper_case_globals)]

use std::mem::offset_of;
use std::net::IpAddr;

use libc::*;

use super::caller::Request;
use super::machine;
use crate::os::observe::trace::{Address, Details, Uses};
use crate::os::status::{Kind, Status};
use crate::tools::Draw;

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
    /// Copying standard input to this number.
    Copy(c_int),
    /// Binding a socket to whichever port is free.
    TakePort,
    /// For the time at this address.
    Sleep(u64),
    /// Signalling this process or thread.
    Signal(i32),
    NewSession,
    /// Setting the action for a signal, which may be a handler that lets it fail a call.
    HandleSignal {
        interrupts: bool,
    },
    /// Becoming the debugger of this thread, or asking for one.
    Debug(i32),
    /// Copying a descriptor to a free number, as a shell does before a redirection.
    SetAside,
    /// Taking a lock that keeps others out, or asking about one.
    Lock(Name),
    Draw(Draw),
    AskForHost,
    SetUmask,
    Exit(i32),
    /// A message from a make within the command.
    ToHost,
    /// It touches only the caller, given its arguments.
    OwnAffair,
    /// Changing a setting of a process or of an open file.
    Adjust,
    ControlDevice,
    /// Making a ring that does nothing before a call of `IoUring`.
    NewRing,
    IoUring,
    Mount,
    /// Any call of a program for another machine, such as a 32-bit one.
    Foreign,
    Unknown,
}

pub enum Socket {
    /// With the name that it has in the file system.
    File(Vec<u8>),
    /// A port of this machine: its address is a loopback one, or stands for any.
    Port(u16),
    Other(Address),
}

impl Socket {
    fn at(address: u64, length: u64, caller: &Request) -> Option<Self> {
        let mut bytes = vec![0; (length as u32 as usize).min(size_of::<sockaddr_un>())];
        caller.read(address, &mut bytes)?;
        let (family, name) = bytes.split_first_chunk()?;
        Some(match (c_int::from(u16::from_ne_bytes(*family)), name) {
            (AF_UNSPEC, _) => return None,
            (family @ (AF_INET | AF_INET6), [high, low, rest @ ..]) if is_here(family, rest) => {
                Self::Port(u16::from_be_bytes([*high, *low]))
            }
            (AF_INET | AF_INET6, _) => Self::Other(Address::Internet),
            (AF_UNIX, [0, name @ ..]) => Self::Other(Address::Local([b"@", name].concat().into())),
            (AF_UNIX, _) => Self::File(name.split(|&byte| byte == 0).next()?.to_vec()),
            (family, _) => Self::Other(Address::Other(family as u16)),
        })
    }

    fn in_message(header: u64, caller: &Request) -> Option<Self> {
        let field = |offset: usize| caller.number(header.wrapping_add(offset as u64));
        let address = field(offset_of!(msghdr, msg_name))?;
        Self::at(address, field(offset_of!(msghdr, msg_namelen))?, caller)
    }
}

/// `rest` is what follows the port in an address.
fn is_here(family: c_int, rest: &[u8]) -> bool {
    let address = match family {
        AF_INET => rest.first_chunk::<4>().map(|it| IpAddr::from(*it)),
        _ => rest.get(4..).and_then(<[u8]>::first_chunk::<16>).map(|it| IpAddr::from(*it)),
    };
    address.map(|it| it.to_canonical()).is_some_and(|it| it.is_loopback() || it.is_unspecified())
}

fn asks_for_any_port(address: u64, caller: &Request) -> bool {
    let mut bytes = [0; 4];
    caller.read(address, &mut bytes).is_some_and(|()| {
        let family = c_int::from(u16::from_ne_bytes([bytes[0], bytes[1]]));
        matches!(family, AF_INET | AF_INET6) && bytes[2..] == [0, 0]
    })
}

/// The descriptor, which no process can have, that marks a call as `Call::ToHost`.
pub const HOST_FOLDER: c_int = -0x726d_616b;

/// The calls of `Call::Read` and `Call::Copy` whose descriptor is their first argument.
#[rustfmt::skip]
pub const READING: &[c_long] = &[
    SYS_read, SYS_readv, SYS_pread64, SYS_preadv, SYS_preadv2, SYS_splice, SYS_tee,
    SYS_copy_file_range, SYS_recvfrom, SYS_recvmsg, SYS_recvmmsg, SYS_vmsplice, SYS_dup, SYS_dup3,
    #[cfg(target_arch = "x86_64")]
    SYS_dup2,
];

/// The requests of `fcntl` that are about locks.
pub const LOCKING: [c_int; 6] =
    [F_GETLK, F_SETLK, F_SETLKW, F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW];

/// The requests of `ioctl` that set a file's flags: `FS_IOC_SETFLAGS` and `FS_IOC_FSSETXATTR`.
pub const SETTING_FLAGS: [u32; 2] = [0x4008_6602, 0x401c_5820];

const OWNING: Uses = Uses::MODE_SET.union(Uses::OWNER_SET);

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
    pub fn of(caller: &Request) -> Option<Self> {
        let Some(call) = caller.call else { return Some(Self::Foreign) };
        let words = caller.arguments;
        let it = Arguments(words);
        Some(match call {
            SYS_openat if words[0] as c_int == HOST_FOLDER => Self::ToHost,
            SYS_openat => Self::open(it.path_at(0), words[2]),
            // The third number may give the name a root of its own.
            SYS_openat2 if caller.number(words[2].wrapping_add(16))? & RESOLVE_IN_ROOT != 0 => {
                Self::Mount
            }
            SYS_openat2 => Self::open(it.path_at(0), caller.number(words[2])?),
            SYS_statfs | SYS_getxattr | SYS_listxattr => Self::Use(it.path(0), Uses::LOOKED),
            SYS_lgetxattr | SYS_llistxattr => Self::Use(it.path(0).itself(), Uses::LOOKED),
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
            SYS_fchmod => Self::Use(it.descriptor(), Uses::MODE_SET),
            SYS_fchown => Self::Use(it.descriptor(), OWNING),
            SYS_fchmodat => Self::Use(it.path_at(0), Uses::MODE_SET),
            SYS_FCHMODAT2 => Self::Use(it.path_with_flags(3), Uses::MODE_SET),
            SYS_fchownat => Self::Use(it.path_with_flags(4), OWNING),
            SYS_setxattr | SYS_removexattr => Self::set_attribute(it.path(0), caller)?,
            SYS_lsetxattr | SYS_lremovexattr => Self::set_attribute(it.path(0).itself(), caller)?,
            SYS_fsetxattr | SYS_fremovexattr => Self::set_attribute(it.descriptor(), caller)?,
            SYS_utimensat => {
                // The fourth number is the nanoseconds of the time of modification.
                let is_now = |at: u64| caller.number(at.wrapping_add(24)) == Some(UTIME_NOW as u64);
                let times = if is_now(words[2]) { 0 } else { words[2] };
                Self::set_times(it.path_with_flags(3), times)
            }
            SYS_bind if asks_for_any_port(words[1], caller) => Self::TakePort,
            SYS_connect | SYS_bind => Self::Reach(Socket::at(words[1], words[2], caller)),
            // Without an address, it sends where the socket already leads.
            SYS_sendto if words[4] == 0 => Self::OwnAffair,
            SYS_sendto => Self::Reach(Socket::at(words[4], words[5], caller)),
            SYS_sendmsg | SYS_sendmmsg => Self::Reach(Socket::in_message(words[1], caller)),
            SYS_listen => Self::Reach(None),
            SYS_nanosleep => Self::Sleep(words[0]),
            SYS_clock_nanosleep => Self::Sleep(words[2]),
            SYS_kill
            | SYS_tkill
            | SYS_tgkill
            | SYS_rt_sigqueueinfo
            | SYS_rt_tgsigqueueinfo
            | SYS_pidfd_open => Self::Signal(words[0] as i32),
            SYS_setsid => Self::NewSession,
            SYS_prlimit64 if words[0] == 0 => Self::OwnAffair,
            SYS_ioctl if matches!(words[1] as Ioctl, FIOCLEX | FIONBIO | FIONREAD) => {
                Self::OwnAffair
            }
            SYS_ioctl => Self::ControlDevice,
            SYS_fallocate | SYS_setpgid | SYS_setpriority | SYS_setsockopt => Self::Adjust,
            SYS_flock => Self::Lock(it.descriptor()),
            SYS_fcntl => match words[1] as c_int {
                F_DUPFD | F_DUPFD_CLOEXEC => Self::SetAside,
                // A lock begins with its kind.
                F_SETLK | F_SETLKW | F_OFD_SETLK | F_OFD_SETLKW
                    if c_int::from(caller.number(words[2])? as i16) != F_WRLCK =>
                {
                    Self::OwnAffair
                }
                _ => Self::Lock(it.descriptor()),
            },
            // An action begins with its handler and its flags.
            SYS_rt_sigaction => Self::HandleSignal {
                interrupts: caller.number(words[1])? > SIG_IGN as u64
                    && caller.number(words[1].wrapping_add(8))? & SA_RESTART as u64 == 0,
            },
            SYS_ptrace => match words[0] as _ {
                PTRACE_TRACEME => Self::Debug(caller.thread()),
                PTRACE_ATTACH | PTRACE_SEIZE => Self::Debug(words[1] as i32),
                _ => Self::Unknown,
            },
            SYS_getrandom if it.has(2, GRND_NONBLOCK as c_int) => Self::Draw(Draw::Hasty(words[1])),
            SYS_getrandom => Self::Draw(Draw::Patient),
            SYS_uname => Self::AskForHost,
            SYS_umask => Self::SetUmask,
            SYS_exit_group => Self::Exit(words[0] as i32 & 0xff),
            // The flags are the third of its numbers. With this one, a thread of the kernel polls.
            SYS_io_uring_setup if caller.number(words[1].wrapping_add(8))? & 2 == 0 => {
                Self::NewRing
            }
            SYS_io_uring_setup | SYS_io_uring_enter | SYS_io_uring_register => Self::IoUring,
            SYS_dup3 => Self::Copy(words[1] as c_int),
            SYS_mount | SYS_move_mount | SYS_chroot | SYS_pivot_root | SYS_setns => Self::Mount,
            SYS_mmap | SYS_SENDFILE => Self::Read,
            _ if let Some(old) = Self::of_old_call(call, &it) => old,
            _ if READING.contains(&call) => Self::Read,
            _ => Self::Unknown,
        })
    }

    #[cfg(target_arch = "x86_64")]
    fn of_old_call(call: c_long, it: &Arguments) -> Option<Self> {
        Some(match call {
            SYS_dup2 => Self::Copy(it.0[1] as c_int),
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
            SYS_chmod => Self::Use(it.path(0), Uses::MODE_SET),
            SYS_chown => Self::Use(it.path(0), OWNING),
            SYS_lchown => Self::Use(it.path(0).itself(), OWNING),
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

    /// Programs that copy a mode do it through the attribute for access lists.
    fn set_attribute(name: Name, caller: &Request) -> Option<Self> {
        let is_mode = caller.string(caller.arguments[1])?.starts_with(b"system.posix_acl_");
        let more = if is_mode { Uses::empty() } else { Uses::ATTRIBUTE_SET };
        Some(Self::Use(name, Uses::MODE_SET | more))
    }

    /// The rights that a call of the family of `access` asks about.
    pub fn rights_asked(caller: &Request) -> Details {
        let rights = match caller.call {
            Some(SYS_faccessat | SYS_faccessat2) => caller.arguments[2] as c_int,
            #[cfg(target_arch = "x86_64")]
            Some(SYS_access) => caller.arguments[1] as c_int,
            _ => 0,
        };
        let mut details = Details::empty();
        details.set(Details::ASKED_TO_WRITE, rights & W_OK != 0);
        details.set(Details::ASKED_TO_USE, rights & (R_OK | X_OK) != 0);
        details
    }

    /// The mode that a call asks for if it creates a file or a folder, before the `umask`.
    pub fn mode_for_new(caller: &Request) -> Option<u32> {
        let words = caller.arguments;
        let mode = match caller.call? {
            SYS_openat => words[3],
            SYS_openat2 => caller.number(words[2].wrapping_add(8))?,
            SYS_mkdirat => words[2],
            #[cfg(target_arch = "x86_64")]
            SYS_open => words[2],
            #[cfg(target_arch = "x86_64")]
            SYS_creat | SYS_mkdir => words[1],
            _ => return None,
        };
        Some(mode as u32 & 0o7777)
    }

    /// Whether the call itself can wait, so that a signal may fail it without any filter.
    pub fn may_wait(&self, caller: &Request) -> bool {
        let is_special = |path: Option<Vec<u8>>| {
            path.and_then(|it| Status::behind(&it)).is_none_or(|it| it.kind == Kind::Other)
        };
        match self {
            Self::Open(name, _) => {
                let path = caller.path(name.directory, name.address).unwrap_or_default();
                Status::behind(&path).is_some_and(|it| it.kind == Kind::Other)
                    && !machine::never_waits(&path)
                    || path.starts_with(b"/dev/fd/")
            }
            Self::Read => is_special(caller.file(0)),
            Self::Reach(_) | Self::Lock(_) | Self::ControlDevice | Self::Unknown => true,
            _ => false,
        }
    }

    fn set_times(name: Name, times: u64) -> Self {
        Self::Use(name, if times == 0 { Uses::TOUCHED } else { Uses::TIME_SET })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::os::observe::linux::table::{self, Class};

    #[test]
    fn each_call_that_the_table_calls_understood_is_decoded() {
        let zeros = [0_u64; 32];
        let mut arguments = [zeros.as_ptr().addr() as u64; 6];
        arguments[0] = 0;
        let is_stopped =
            |it| matches!(it, Class::Essential | Class::Detail | Class::MostlyHarmless);
        for (call, _) in table::calls().filter(|it| is_stopped(it.1)) {
            let request = Request::native(std::process::id() as i32, call, arguments);
            let is_decoded = !matches!(Call::of(&request), None | Some(Call::Unknown));
            assert!(is_decoded, "{:?}", table::name_of(call));
        }
    }
}
