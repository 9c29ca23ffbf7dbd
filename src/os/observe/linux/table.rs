//! Every system call of x86-64 and AArch64, by what it means for a command that is watched.
//!
//! A call that is not here bars storing, so one that a later kernel adds does no harm.

use std::ffi::c_long;
use std::ops::Range;

use syscalls::Sysno;

use crate::text::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// It tells nothing that an entry has to hold, and leaves nothing behind.
    Harmless,
    /// It is harmless unless it has certain arguments. `call` understands those.
    MostlyHarmless,
    /// Everything that watches has to see it, and `call` understands it.
    Essential,
    /// Only the cache has to see it, and `call` understands it.
    Detail,
    /// It reaches something that no entry can describe.
    Barring,
}

#[rustfmt::skip]
const TABLE: &[(Class, &str)] = &[
    // Files by name, programs, and the ways to other processes and other files.
    (Class::Essential, "open openat openat2 creat stat lstat newfstatat fstatat statx access \
        faccessat faccessat2 getdents getdents64 chdir fchdir execve execveat truncate \
        mkdir mkdirat mknod mknodat symlink symlinkat link linkat unlink unlinkat rmdir \
        rename renameat renameat2 chmod fchmod fchmodat fchmodat2 chown fchown lchown fchownat \
        utime utimes futimesat utimensat setxattr lsetxattr \
        connect bind sendmsg sendmmsg io_uring_setup mount move_mount chroot pivot_root setns \
        ptrace"),
    // GCC reads the links above every header, which comes to three quarters of its calls.
    (Class::Detail, "readlink readlinkat statfs getxattr lgetxattr listxattr llistxattr \
        fsetxattr removexattr lremovexattr fremovexattr flock umask listen \
        getrandom uname exit_group \
        kill tkill tgkill rt_sigqueueinfo rt_tgsigqueueinfo pidfd_open"),
    // These matter for standard input, a lock, a file's flags, an address, a handler or another process.
    (Class::MostlyHarmless, "read readv pread64 preadv preadv2 recvfrom recvmsg recvmmsg splice \
        tee vmsplice sendfile copy_file_range mmap dup dup2 dup3 fcntl ioctl sendto rt_sigaction \
        prlimit64"),
    // Descriptors, whose opening has been seen.
    (Class::Harmless, "write writev pwrite64 pwritev pwritev2 close close_range lseek fstat fstatfs \
        fgetxattr flistxattr ftruncate fallocate fsync fdatasync sync syncfs sync_file_range \
        readahead fadvise64 cachestat pipe pipe2 memfd_create memfd_secret eventfd eventfd2 \
        poll ppoll select pselect6 epoll_create epoll_create1 epoll_ctl epoll_wait epoll_pwait \
        epoll_pwait2 inotify_init inotify_init1 inotify_rm_watch pidfd_send_signal"),
    // A socket leads nowhere before it is bound or connected.
    (Class::Harmless, "socket socketpair accept accept4 shutdown getsockname getpeername \
        getsockopt setsockopt"),
    // The caller's memory.
    (Class::Harmless, "brk munmap mremap mprotect msync mincore madvise mlock mlock2 munlock \
        mlockall munlockall mbind get_mempolicy set_mempolicy set_mempolicy_home_node mseal \
        remap_file_pages pkey_alloc pkey_free pkey_mprotect map_shadow_stack membarrier \
        userfaultfd futex futex_wait futex_waitv futex_wake futex_requeue"),
    // Its threads, its children and its own settings. The owner of each output is checked.
    (Class::Harmless, "clone clone3 fork vfork exit wait4 waitid set_tid_address rseq \
        set_robust_list get_robust_list set_thread_area get_thread_area modify_ldt arch_prctl \
        prctl personality seccomp landlock_create_ruleset landlock_add_rule \
        landlock_restrict_self setrlimit setsid setpgid setpriority ioprio_set sched_yield \
        sched_setaffinity sched_setattr sched_setparam sched_setscheduler setuid setgid setreuid \
        setregid setresuid setresgid setfsuid setfsgid setgroups capset uprobe uretprobe"),
    // Its signals and timers.
    (Class::Harmless, "rt_sigprocmask rt_sigreturn rt_sigpending rt_sigsuspend rt_sigtimedwait \
        sigaltstack signalfd signalfd4 restart_syscall pause alarm nanosleep clock_nanosleep \
        getitimer setitimer timer_create timer_settime timer_gettime timer_getoverrun \
        timer_delete timerfd_create timerfd_settime timerfd_gettime"),
    // The answers are in the key.
    (Class::Harmless, "getcwd getuid geteuid getgid getegid getresuid getresgid"),
    // Nearly every program asks these, and the clock can be read without any call. They are among
    // what `docs/cache-rules.md` says cannot be seen.
    (Class::Harmless, "time times gettimeofday clock_gettime clock_getres getpid getppid gettid \
        getpgid getpgrp getsid getgroups capget getrlimit getrusage getpriority ioprio_get \
        sysinfo getcpu sched_getaffinity sched_getattr sched_getparam sched_getscheduler \
        sched_get_priority_max sched_get_priority_min sched_rr_get_interval lsm_get_self_attr \
        lsm_list_modules"),
    // Files by ways that are not followed.
    (Class::Barring, "name_to_handle_at open_by_handle_at uselib setxattrat getxattrat listxattrat \
        removexattrat file_getattr file_setattr inotify_add_watch fanotify_init fanotify_mark \
        io_setup io_destroy io_submit io_cancel io_getevents io_pgetevents io_uring_enter \
        io_uring_register"),
    // What is shared with other processes.
    (Class::Barring, "shmget shmat shmdt shmctl semget semop semtimedop semctl msgget msgsnd \
        msgrcv msgctl mq_open mq_unlink mq_timedsend mq_timedreceive mq_notify mq_getsetattr \
        add_key request_key keyctl kcmp pidfd_getfd process_vm_readv process_vm_writev \
        process_madvise process_mrelease migrate_pages move_pages perf_event_open"),
    // Mounts, and the running of the machine.
    (Class::Barring, "unshare umount2 open_tree open_tree_attr fsopen fsconfig fsmount fspick \
        mount_setattr statmount listmount ustat sysfs quotactl quotactl_fd swapon swapoff acct \
        reboot kexec_load kexec_file_load init_module finit_module delete_module bpf syslog \
        sethostname setdomainname settimeofday clock_settime adjtimex clock_adjtime iopl ioperm \
        vhangup lsm_set_self_attr"),
    // Numbers that Linux has given up, or never used.
    (Class::Barring, "_sysctl create_module get_kernel_syms query_module nfsservctl getpmsg putpmsg \
        afs_syscall tuxcall security vserver lookup_dcookie epoll_ctl_old epoll_wait_old"),
];

/// Far beyond the last call. The crate's own iterator leaves that one out.
const NUMBERS: Range<usize> = 0..1024;

fn rows() -> impl Iterator<Item = (&'static str, Class)> {
    TABLE.iter().flat_map(|&(class, names)| names.split_whitespace().map(move |it| (it, class)))
}

/// The calls of this machine, in the order of their numbers.
pub fn calls() -> impl Iterator<Item = (c_long, Class)> {
    let classes: HashMap<_, _> = rows().collect();
    NUMBERS
        .filter_map(Sysno::new)
        .filter_map(move |it| Some((it.id().into(), *classes.get(it.name())?)))
}

pub fn name_of(call: c_long) -> Option<&'static str> {
    Sysno::new(call.try_into().ok()?).map(|it| it.name())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn each_call_of_both_machines_is_in_the_table_once() {
        let x86 = NUMBERS.filter_map(syscalls::x86_64::Sysno::new).map(|it| it.name());
        // The crate also lists those that only the 32-bit relatives of AArch64 have.
        let arm =
            NUMBERS.filter(|it| !(403..424).contains(it)).filter_map(syscalls::aarch64::Sysno::new);
        let all: BTreeSet<_> = x86.chain(arm.map(|it| it.name())).collect();
        let mut listed: Vec<_> = rows().map(|it| it.0).collect();
        listed.sort_unstable();
        assert_eq!(listed, Vec::from_iter(all));
    }
}
