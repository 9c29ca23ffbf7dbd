//! A process that answers for a command's daemons, for as long as they live.
//!
//! They keep the filter, and their calls would fail once nobody held its listener.

use std::os::fd::{AsRawFd, BorrowedFd};
use std::{mem, ptr};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, retry_on_intr};
use rustix::process::{Pid, WaitOptions, waitpid};

use crate::os::observe::linux::caller::{Caller, Reply};

/// Sleeps until a call has been stopped. Returns `false` once no process is under the filter.
fn await_call(listener: BorrowedFd) -> bool {
    loop {
        match events(listener, None) {
            Ok(events) => {
                return events.contains(PollFlags::IN) || !events.contains(PollFlags::HUP);
            }
            Err(Errno::INTR | Errno::NOMEM) => {}
            Err(_) => return false,
        }
    }
}

pub fn has_processes(listener: BorrowedFd) -> bool {
    let now = Timespec { tv_sec: 0, tv_nsec: 0 };
    !retry_on_intr(|| events(listener, Some(&now))).is_ok_and(|it| it.contains(PollFlags::HUP))
}

fn events(listener: BorrowedFd, timeout: Option<&Timespec>) -> Result<PollFlags, Errno> {
    let mut source = [PollFd::from_borrowed_fd(listener, PollFlags::IN)];
    poll(&mut source, timeout).map(|_| source[0].revents())
}

/// Returns whether it has started. It is no child of make, and holds none of make's descriptors, so
/// nothing that waits for make or for its output waits for it.
pub fn start(listener: BorrowedFd) -> bool {
    // SAFETY: the children only make system calls, as those of a process with threads must.
    let child = unsafe {
        match libc::fork() {
            0 => {
                detach(listener);
                match libc::fork() {
                    0 => keep(listener),
                    keeper => libc::_exit((keeper < 0).into()),
                }
            }
            child => Pid::from_raw(child.max(0)),
        }
    };
    let ended =
        child.and_then(|it| retry_on_intr(|| waitpid(Some(it), WaitOptions::empty())).ok()?);
    ended.is_some_and(|(_, status)| status.exit_status() == Some(0))
}

/// # Safety
/// It closes descriptors that other values own, so the process must never return to those.
unsafe fn detach(listener: BorrowedFd) {
    let kept = listener.as_raw_fd() as u32;
    // SAFETY: the set is filled before it is used, and the texts are C strings.
    unsafe {
        // A daemon that is told to stop may still have files to write.
        let mut all = mem::zeroed();
        libc::sigfillset(&mut all);
        libc::sigprocmask(libc::SIG_SETMASK, &all, ptr::null_mut());
        libc::setsid();
        libc::chdir(c"/".as_ptr());
        libc::prctl(libc::PR_SET_NAME, c"rmake-keeper".as_ptr());
        if kept > 0 {
            libc::syscall(libc::SYS_close_range, 0, kept - 1, 0);
        }
        libc::syscall(libc::SYS_close_range, kept + 1, u32::MAX, 0);
    }
}

/// Returns once no process is under the filter.
pub fn let_calls_through(listener: BorrowedFd) {
    while await_call(listener) {
        if let Some(caller) = Caller::receive(listener) {
            caller.reply(Reply::Proceed);
        }
    }
}

fn keep(listener: BorrowedFd) -> ! {
    let_calls_through(listener);
    // SAFETY: it ends the process without running make's exit handlers.
    unsafe { libc::_exit(0) }
}
