//! Which system calls of a confined command need no permission.

use std::ffi::c_long;
use std::io;
use std::os::fd::OwnedFd;
use std::sync::LazyLock;

use libc::*;

use crate::os::observe::linux::caller::Caller;
use crate::os::observe::linux::filter::{Action, Filter, forgo_new_rights};
use crate::os::observe::linux::signal_guard::FAULTS;

/// These touch only the process itself, its children, or descriptors that it has been allowed.
#[rustfmt::skip]
const HARMLESS: &[c_long] = &[
    // Descriptors.
    SYS_read, SYS_write, SYS_close, SYS_fstat, SYS_lseek, SYS_fcntl, SYS_readv, SYS_writev,
    SYS_pread64, SYS_pwrite64, SYS_dup, SYS_dup3, SYS_pipe2, SYS_getdents64, SYS_fchdir,
    SYS_close_range, SYS_ftruncate, SYS_fsync, SYS_fdatasync, SYS_ppoll, SYS_pselect6,
    SYS_epoll_create1, SYS_epoll_ctl, SYS_epoll_pwait, SYS_eventfd2, SYS_memfd_create,
    // A socket is of no use before it is bound or connected, unless it is one of a pair.
    SYS_socket, SYS_socketpair, SYS_recvfrom, SYS_recvmsg, SYS_shutdown, SYS_getsockname,
    SYS_getpeername, SYS_getsockopt,
    // Memory.
    SYS_brk, SYS_mmap, SYS_munmap, SYS_mprotect, SYS_mremap, SYS_madvise, SYS_futex, SYS_rseq,
    SYS_membarrier, SYS_set_robust_list, SYS_set_tid_address,
    // Processes, and their own signals and timers.
    SYS_clone, SYS_clone3, SYS_wait4, SYS_waitid, SYS_exit, SYS_exit_group, SYS_prctl, SYS_umask,
    SYS_sched_yield, SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_rt_sigsuspend,
    SYS_rt_sigtimedwait, SYS_sigaltstack, SYS_restart_syscall, SYS_setitimer, SYS_timer_create,
    SYS_timer_settime, SYS_timer_delete, SYS_setresuid, SYS_setresgid, SYS_setuid, SYS_setgid,
    // Questions.
    SYS_getcwd, SYS_readlinkat, SYS_statfs, SYS_fstatfs, SYS_getxattr, SYS_lgetxattr, SYS_fgetxattr,
    SYS_listxattr, SYS_llistxattr, SYS_flistxattr, SYS_getpid, SYS_getppid, SYS_gettid, SYS_getpgid,
    SYS_getsid, SYS_getuid, SYS_geteuid, SYS_getgid, SYS_getegid, SYS_getgroups, SYS_getresuid,
    SYS_getresgid, SYS_getrusage, SYS_getpriority, SYS_getrandom, SYS_uname, SYS_sysinfo, SYS_times,
    SYS_sched_getaffinity, SYS_clock_gettime, SYS_clock_getres, SYS_gettimeofday, SYS_capget,
];

/// Older forms of the same.
#[rustfmt::skip]
const HARMLESS_HERE: &[c_long] = cfg_select! {
    target_arch = "x86_64" => { &[
        SYS_dup2, SYS_pipe, SYS_poll, SYS_select, SYS_epoll_wait, SYS_getdents, SYS_readlink,
        SYS_fork, SYS_vfork, SYS_arch_prctl, SYS_getpgrp, SYS_getrlimit, SYS_time, SYS_alarm,
        SYS_pause,
    ] }
    _ => { &[] }
};

/// The kernel seems to lack these, so a program falls back on a form whose path is plain to see.
const WITHHELD: &[c_long] = &[
    SYS_openat2,
    SYS_execveat,
    SYS_pidfd_open,
    #[cfg(target_arch = "x86_64")]
    SYS_futimesat,
];

pub fn is_withheld(caller: &Caller) -> bool {
    caller.call.is_some_and(|it| WITHHELD.contains(&it))
}

pub static FILTER: LazyLock<Filter> = LazyLock::new(|| {
    let mut filter = Filter::new(Action::Stop);
    filter.stop_new_handlers(&FAULTS);
    filter.on_all(HARMLESS.iter().chain(HARMLESS_HERE).copied(), Action::Allow);
    filter
});

/// Confines the calling thread, for good, and all that it starts. Their other calls then wait for
/// an answer on the descriptor that is returned.
pub fn install() -> io::Result<OwnedFd> {
    let listener = forgo_new_rights().and_then(|()| FILTER.install(0));
    listener.map_err(|_| io::ErrorKind::Unsupported.into())
}
