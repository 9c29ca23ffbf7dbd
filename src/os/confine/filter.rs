//! The seccomp filter: which system calls need no permission.
//!
//! The `seccompiler` crate can neither hand a call to a listener nor return one, and `libseccomp`
//! needs a C library. The program is only a list of comparisons.

use std::ffi::c_long;
use std::io;
use std::os::fd::{FromRawFd, OwnedFd};

use libc::*;

/// The `AUDIT_ARCH_` value of this machine. Under another, the numbers mean other calls.
pub const ARCHITECTURE: u32 = if cfg!(target_arch = "x86_64") { 0xc000_003e } else { 0xc000_00b7 };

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

fn program() -> Vec<sock_filter> {
    let step = |code: u32, k, jt, jf| sock_filter { code: code as u16, jt, jf, k };
    let load = |offset: usize| step(BPF_LD | BPF_W | BPF_ABS, offset as u32, 0, 0);
    let answer = |action| step(BPF_RET | BPF_K, action, 0, 0);
    let skip_if = |value, equal, unequal| step(BPF_JMP | BPF_JEQ | BPF_K, value, equal, unequal);
    let mut program = vec![
        load(std::mem::offset_of!(seccomp_data, arch)),
        skip_if(ARCHITECTURE, 1, 0),
        answer(SECCOMP_RET_USER_NOTIF),
        load(std::mem::offset_of!(seccomp_data, nr)),
    ];
    for &call in HARMLESS.iter().chain(HARMLESS_HERE) {
        program.extend([skip_if(call as u32, 0, 1), answer(SECCOMP_RET_ALLOW)]);
    }
    program.push(answer(SECCOMP_RET_USER_NOTIF));
    program
}

/// Confines the calling thread, for good, and all that it starts. Their other calls then wait for
/// an answer on the descriptor that is returned.
pub fn install() -> io::Result<OwnedFd> {
    let mut program = program();
    let program = sock_fprog { len: program.len() as u16, filter: program.as_mut_ptr() };
    // SAFETY: the program outlives the call, which copies it. The descriptor is new.
    unsafe {
        // Linux 5.11 added this flag, and has all else that is needed. No descriptor is in range.
        let is_ready = syscall(SYS_close_range, u32::MAX, u32::MAX, CLOSE_RANGE_CLOEXEC) == 0
            && prctl(PR_SET_NO_NEW_PRIVS, 1 as c_long, 0 as c_long, 0 as c_long, 0 as c_long) == 0;
        let flags = SECCOMP_FILTER_FLAG_NEW_LISTENER;
        match is_ready.then(|| syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program)) {
            Some(listener @ 0..) => Ok(OwnedFd::from_raw_fd(listener as c_int)),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}
