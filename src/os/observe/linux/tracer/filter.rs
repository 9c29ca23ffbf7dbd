//! Which system calls of a watched command are stopped.

use libc::*;

use crate::os::observe::linux::call::{READING, SYS_FCHMODAT2, SYS_SENDFILE};
use crate::os::observe::linux::filter::{Action, Filter, Test};
use crate::os::observe::trace::Depth;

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

/// GCC asks this of every folder above every header, which comes to three quarters of its calls.
const READING_LINKS: &[c_long] = &[
    SYS_readlinkat,
    #[cfg(target_arch = "x86_64")]
    SYS_readlink,
];

pub fn new(depth: &Depth) -> Filter {
    let mut filter = Filter::new(Action::Allow);
    // The rules are tried in order, so the most frequent call comes first.
    if let Depth::Full(_) = depth {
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
    if let Depth::Full(_) = depth {
        READING.iter().for_each(|&call| filter.on_if(call, &[Test::Is(0, 0)], Action::Stop));
        filter.on_if(SYS_SENDFILE, &[Test::Is(1, 0)], Action::Stop);
    }
    filter
}
