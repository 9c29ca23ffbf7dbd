//! What a system call that the filter has stopped asks for.

use libc::*;
use rustix::io::Errno;

use crate::os::seccomp::{Caller, SYS_FCHMODAT2};

/// An absolute path. `None` if the call has none, or if it could not be read.
type Path = Option<Vec<u8>>;

pub enum Request {
    Read(Path),
    /// Opening a file in a way that could change or create it.
    Write(Path),
    /// Asking whether a file is there or what it is like, or entering a directory.
    Look(Path),
    /// Making a directory or a FIFO.
    Create(Path),
    /// Making a link.
    Link(Path),
    Remove(Path),
    Rename(Path, Path),
    /// Setting a file's size, mode, owner or times.
    Alter(Path),
    Execute {
        path: Path,
        arguments: u64,
        environment: u64,
    },
    /// Sleeping long enough to be waiting for something.
    Sleep,
    /// Signalling this process or thread.
    Signal(i32),
    NewSession,
    /// Binding a socket, or reaching another, which may have a name in the file system.
    Connect(Path),
    /// It touches only the caller, given its arguments.
    Harmless,
    /// A lock or a setting that the caller can do without.
    Dispensable,
    Unknown(Errno),
    /// Any call of a program for another machine, such as a 32-bit one.
    Foreign,
}

impl Request {
    pub fn of(caller: &Caller) -> Self {
        let (call, arguments) = caller.call();
        let path = |index: usize| caller.path(AT_FDCWD, arguments[index]);
        let path_at = |index: usize| caller.path(arguments[index] as i32, arguments[index + 1]);
        #[allow(non_upper_case_globals)]
        match call {
            _ if caller.is_foreign() => Self::Foreign,
            SYS_openat => Self::open(path_at(0), arguments[2]),
            SYS_newfstatat | SYS_statx | SYS_faccessat | SYS_faccessat2 => Self::Look(path_at(0)),
            SYS_chdir => Self::Look(path(0)),
            SYS_mkdirat | SYS_mknodat => Self::Create(path_at(0)),
            SYS_linkat => Self::Link(path_at(2)),
            SYS_symlinkat => Self::Link(path_at(1)),
            SYS_unlinkat => Self::Remove(path_at(0)),
            SYS_renameat | SYS_renameat2 => Self::Rename(path_at(0), path_at(2)),
            SYS_fchmodat | SYS_FCHMODAT2 | SYS_fchownat | SYS_utimensat => Self::Alter(path_at(0)),
            SYS_truncate | SYS_setxattr | SYS_lsetxattr => Self::Alter(path(0)),
            SYS_execve => {
                Self::Execute { path: path(0), arguments: arguments[1], environment: arguments[2] }
            }
            SYS_nanosleep => Self::sleep(caller, arguments[0]),
            SYS_clock_nanosleep => Self::sleep(caller, arguments[2]),
            SYS_kill | SYS_tkill | SYS_tgkill => Self::Signal(arguments[0] as i32),
            SYS_setsid => Self::NewSession,
            // Without an address, it can only send to the other socket of a pair.
            SYS_sendto if arguments[4] == 0 => Self::Harmless,
            SYS_connect | SYS_bind => Self::Connect(socket_name(caller, arguments[1])),
            SYS_sendto | SYS_sendmsg | SYS_sendmmsg | SYS_listen => Self::Connect(None),
            SYS_prlimit64 if arguments[0] == 0 => Self::Harmless,
            SYS_ioctl if matches!(arguments[1] as Ioctl, FIOCLEX | FIONBIO | FIONREAD) => {
                Self::Harmless
            }
            SYS_ioctl => Self::Unknown(Errno::NOTTY),
            SYS_fchmod | SYS_fchown | SYS_fsetxattr | SYS_fallocate | SYS_flock | SYS_setpgid
            | SYS_setpriority | SYS_setsockopt => Self::Dispensable,
            _ => Self::of_old_call(caller).unwrap_or(Self::Unknown(Errno::NOSYS)),
        }
    }

    #[cfg(target_arch = "x86_64")]
    fn of_old_call(caller: &Caller) -> Option<Self> {
        let (call, arguments) = caller.call();
        let path = |index: usize| caller.path(AT_FDCWD, arguments[index]);
        #[allow(non_upper_case_globals)]
        Some(match call {
            SYS_open => Self::open(path(0), arguments[1]),
            SYS_creat => Self::Write(path(0)),
            SYS_stat | SYS_lstat | SYS_access => Self::Look(path(0)),
            SYS_mkdir | SYS_mknod => Self::Create(path(0)),
            SYS_link | SYS_symlink => Self::Link(path(1)),
            SYS_unlink | SYS_rmdir => Self::Remove(path(0)),
            SYS_rename => Self::Rename(path(0), path(1)),
            SYS_chmod | SYS_chown | SYS_lchown | SYS_utime | SYS_utimes => Self::Alter(path(0)),
            _ => return None,
        })
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn of_old_call(_: &Caller) -> Option<Self> {
        None
    }

    /// The runtimes of some languages nap all the time.
    fn sleep(caller: &Caller, address: u64) -> Self {
        const LONGEST_NAP: u64 = 50_000_000;
        match [address, address.wrapping_add(8)].map(|it| caller.number(it)) {
            [Some(0), Some(..=LONGEST_NAP)] => Self::Harmless,
            _ => Self::Sleep,
        }
    }

    fn open(path: Path, flags: u64) -> Self {
        match flags as c_int & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC) {
            0 => Self::Read(path),
            _ => Self::Write(path),
        }
    }
}

fn socket_name(caller: &Caller, address: u64) -> Path {
    let mut family = [0; size_of::<sa_family_t>()];
    caller.read(address, &mut family)?;
    let is_local = c_int::from(sa_family_t::from_ne_bytes(family)) == AF_UNIX;
    caller.string(address + family.len() as u64).filter(|_| is_local)
}
