//! Signals that ask make to stop, and sleeping until something happens.
//!
//! The handler only takes a note. The main thread finds it at its next check, and then stops its
//! children and cleans up with ordinary code.

use std::ffi::{CStr, c_int, c_void};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::{fmt, mem, ptr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(pub(super) c_int);

impl Signal {
    /// A broken pipe or a resource limit is make's own; its children are only told to end.
    pub(super) fn for_children(self) -> Self {
        match self.0 {
            libc::SIGHUP | libc::SIGINT | libc::SIGQUIT => self,
            _ => Self(libc::SIGTERM),
        }
    }

    pub fn number(self) -> i32 {
        self.0
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // SAFETY: `strsignal` returns a C string for any number, which is used before the next call.
        let text = unsafe { CStr::from_ptr(libc::strsignal(self.0)) };
        f.write_str(&text.to_string_lossy())
    }
}

const FATAL: [c_int; 7] = [
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGTERM,
    libc::SIGPIPE,
    libc::SIGXCPU,
    libc::SIGXFSZ,
];

/// The first fatal signal that came, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

/// The terminal sent it, to all of make's process group.
static FROM_KEYBOARD: AtomicBool = AtomicBool::new(false);

extern "C" fn note(signal: c_int, details: *mut libc::siginfo_t, _: *mut c_void) {
    const LINUX_KERNEL: c_int = 0x80;
    if signal != libc::SIGCHLD
        && PENDING.compare_exchange(0, signal, Ordering::Relaxed, Ordering::Relaxed).is_ok()
        && matches!(signal, libc::SIGINT | libc::SIGQUIT)
    {
        // SAFETY: with `SA_SIGINFO`, the system passes valid details.
        let details = unsafe { &*details };
        let is_typed = match cfg!(target_os = "linux") {
            true => details.si_code == LINUX_KERNEL,
            // SAFETY: these signals have a sender.
            false => 0 == unsafe { details.si_pid() },
        };
        FROM_KEYBOARD.store(is_typed, Ordering::Relaxed);
    }
}

fn handler() -> libc::sighandler_t {
    note as extern "C" fn(_, _, _) as libc::sighandler_t
}

/// Whether make's children have had the pending signal already.
pub(super) fn came_from_keyboard() -> bool {
    FROM_KEYBOARD.load(Ordering::Relaxed)
}

/// A child that has just started has missed any signal so far.
pub(super) fn note_new_child() {
    FROM_KEYBOARD.store(false, Ordering::Relaxed);
}

#[inline]
pub fn pending() -> Option<Signal> {
    let signal = PENDING.load(Ordering::Relaxed);
    (signal != 0).then_some(Signal(signal))
}

/// Sets what a signal does, and returns what it did.
fn set_action(signal: c_int, handler: libc::sighandler_t, flags: c_int) -> libc::sighandler_t {
    // SAFETY: `sigaction` is plain data, and the only handler given touches just atomics.
    unsafe {
        let (mut new, mut old): (libc::sigaction, libc::sigaction) = mem::zeroed();
        new.sa_sigaction = handler;
        new.sa_flags = flags;
        libc::sigaction(signal, &new, &mut old);
        old.sa_sigaction
    }
}

/// Stops ignoring SIGPIPE, which recipes would inherit.
pub fn restore_broken_pipe() {
    set_action(libc::SIGPIPE, libc::SIG_DFL, 0);
}

/// From now on, fatal signals wait for make to clean up. Until there is a child or a temporary
/// file, they may as well kill it.
pub fn defer() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        for signal in FATAL {
            // A signal that was ignored, as under `nohup`, stays so.
            if set_action(signal, handler(), libc::SA_SIGINFO) == libc::SIG_IGN {
                set_action(signal, libc::SIG_IGN, 0);
                let _ = PENDING.compare_exchange(signal, 0, Ordering::Relaxed, Ordering::Relaxed);
            }
        }
        let flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_NOCLDSTOP;
        set_action(libc::SIGCHLD, handler(), flags);
    });
}

/// Lets fatal signals kill make again, once there is nothing left to clean up.
pub fn stop_deferring() {
    let _held = Held::new();
    for signal in FATAL {
        if set_action(signal, libc::SIG_DFL, 0) == libc::SIG_IGN {
            set_action(signal, libc::SIG_IGN, 0);
        }
    }
}

/// Ends the process by `signal`, so that its parent sees why.
pub fn die_of(signal: Signal) -> ! {
    set_action(signal.0, libc::SIG_DFL, 0);
    // SAFETY: `raise` takes any signal number.
    unsafe { libc::raise(signal.0) };
    std::process::exit(128 + signal.0)
}

pub(super) fn set_of(signals: impl IntoIterator<Item = c_int>) -> libc::sigset_t {
    // SAFETY: the set is initialised by `sigemptyset` before anything is added.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&mut set);
        for signal in signals {
            libc::sigaddset(&mut set, signal);
        }
        set
    }
}

/// Holds back the signals that make handles. A check made while this lives cannot miss one, and a
/// thread started while it lives never takes one.
pub struct Held {
    before: libc::sigset_t,
}

impl Held {
    pub fn new() -> Self {
        let held = set_of(FATAL.into_iter().chain([libc::SIGCHLD]));
        let mut before = set_of([]);
        // SAFETY: both sets are initialised.
        unsafe { libc::pthread_sigmask(libc::SIG_BLOCK, &held, &mut before) };
        Self { before }
    }

    /// Sleeps until a signal comes, a child ends, or `input` can be read.
    pub fn sleep(&self, input: Option<BorrowedFd>) {
        let mut mask = self.before;
        let input = input.map(|fd| fd.as_raw_fd());
        let watched = input.filter(|&fd| (fd as usize) < libc::FD_SETSIZE);
        // A descriptor that `pselect` cannot watch is polled.
        let poll = libc::timespec { tv_sec: 0, tv_nsec: 10_000_000 };
        let timeout = if watched == input { ptr::null() } else { &raw const poll };
        // SAFETY: the sets are initialised, and the descriptor is within the set's size.
        unsafe {
            libc::sigdelset(&mut mask, libc::SIGCHLD);
            let mut readable: libc::fd_set = mem::zeroed();
            watched.inspect(|&fd| libc::FD_SET(fd, &mut readable));
            let count = watched.map_or(0, |fd| fd + 1);
            libc::pselect(count, &mut readable, ptr::null_mut(), ptr::null_mut(), timeout, &mask);
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        // SAFETY: the set is the one that `new` saved.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.before, ptr::null_mut()) };
    }
}
