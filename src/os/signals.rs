//! Signals that ask make to stop, and sleeping until something happens.
//!
//! The handler only takes a note. The main thread finds it at its next check, and then cleans up
//! with ordinary code.

use std::ffi::{CStr, c_int, c_void};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, AtomicUsize, Ordering};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;
use std::{fmt, io, mem, ptr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(pub(super) c_int);

impl Signal {
    pub const TERMINATE: Self = Self(libc::SIGTERM);

    /// Whether someone wants the build stopped. The other fatal signals tell of make's own trouble,
    /// such as a closed pipe or a resource limit.
    pub fn is_stop_request(self) -> bool {
        matches!(self.0, libc::SIGHUP | libc::SIGINT | libc::SIGQUIT | libc::SIGTERM)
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

/// GNU Make answers SIGQUIT with this exit status, and so leaves no core file.
const STATUS_AFTER_QUIT: c_int = 1;

/// The signal to die of, or 0: the latest stop request, or else the first fatal signal.
static PENDING: AtomicI32 = AtomicI32::new(0);
/// How often SIGUSR1 has come since the last look.
static DEBUG_TOGGLES: AtomicU32 = AtomicU32::new(0);
static IS_DEFERRING: AtomicBool = AtomicBool::new(false);
static HAS_WAKE_CALL: AtomicBool = AtomicBool::new(false);
/// The latest SIGINT or SIGQUIT came from a key, and so has reached the whole process group.
static IS_FROM_TERMINAL: AtomicBool = AtomicBool::new(false);
static MAIN_THREAD: AtomicUsize = AtomicUsize::new(0);

extern "C" fn note(signal: c_int) {
    let main_thread = MAIN_THREAD.load(Ordering::Relaxed) as libc::pthread_t;
    // SAFETY: a handler may make both calls, and the main thread lasts as long as the process.
    unsafe {
        // A thread of a loaded object must not take a signal that the main thread is waiting for.
        // Unit tests have no main thread.
        if main_thread as usize != 0 && libc::pthread_self() != main_thread {
            libc::pthread_kill(main_thread, signal);
            return;
        }
    }
    if Signal(signal).is_stop_request() {
        PENDING.store(signal, Ordering::Relaxed);
    } else if signal != libc::SIGCHLD {
        let _ = PENDING.compare_exchange(0, signal, Ordering::Relaxed, Ordering::Relaxed);
    }
}

extern "C" fn note_with_sender(signal: c_int, details: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: with `SA_SIGINFO`, the kernel passes this structure.
    IS_FROM_TERMINAL.store(unsafe { (*details).si_pid() } == 0 && is_in_front(), Ordering::Relaxed);
    note(signal);
}

/// A sender outside make's PID namespace has no id either.
fn is_in_front() -> bool {
    // SAFETY: a handler may make both calls.
    (0..3).any(|stream| unsafe { libc::tcgetpgrp(stream) == libc::getpgrp() })
}

/// Whether make's children have had the pending signal already.
pub fn has_reached_children(Signal(signal): Signal) -> bool {
    matches!(signal, libc::SIGINT | libc::SIGQUIT) && IS_FROM_TERMINAL.load(Ordering::Relaxed)
}

extern "C" fn note_debug_toggle(_: c_int) {
    DEBUG_TOGGLES.fetch_add(1, Ordering::Relaxed);
}

extern "C" fn quit_at_once(_: c_int) {
    // SAFETY: a handler may call `_exit`.
    unsafe { libc::_exit(STATUS_AFTER_QUIT) }
}

fn handler(function: extern "C" fn(c_int)) -> libc::sighandler_t {
    function as libc::sighandler_t
}

/// Ends the main thread's `Held::sleep`, from any thread.
pub fn wake_main_thread() {
    HAS_WAKE_CALL.store(true, Ordering::SeqCst);
    let main_thread = MAIN_THREAD.load(Ordering::Relaxed) as libc::pthread_t;
    // SAFETY: the main thread lasts as long as the process.
    unsafe { libc::pthread_kill(main_thread, libc::SIGCHLD) };
}

/// Whether `wake_main_thread` has been called since the last look, perhaps before any sleep began.
pub fn take_wake_call() -> bool {
    HAS_WAKE_CALL.swap(false, Ordering::SeqCst)
}

/// How often SIGUSR1 has come since the last call.
pub fn take_debug_toggles() -> u32 {
    DEBUG_TOGGLES.swap(0, Ordering::Relaxed)
}

#[inline]
pub fn pending() -> Option<Signal> {
    let signal = PENDING.load(Ordering::Relaxed);
    (signal != 0).then_some(Signal(signal))
}

fn set_action(signal: c_int, handler: libc::sighandler_t, flags: c_int) {
    // SAFETY: `sigaction` is plain data, and the handlers in this file are safe at any moment.
    unsafe {
        let mut new: libc::sigaction = mem::zeroed();
        new.sa_sigaction = handler;
        new.sa_flags = flags;
        libc::sigaction(signal, &new, ptr::null_mut());
    }
}

/// A signal that was ignored when make started, as under `nohup`, stays so, and commands inherit that.
fn set_unless_ignored(signal: c_int, handler: libc::sighandler_t) {
    if !is_ignored(signal) {
        set_action(signal, handler, 0);
    }
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: `sigaction` is plain data, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

/// The signals that a process ignores, and so do the commands that it starts.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Ignored(u32);

impl Ignored {
    pub fn here() -> Self {
        Self((1..32).filter(|&it| is_ignored(it)).map(|it| 1 << it).sum())
    }

    /// Makes this process ignore these and no others.
    #[cfg(target_os = "linux")]
    pub fn adopt(self) {
        for signal in 1..32 {
            match self.0 & 1 << signal != 0 {
                true => set_action(signal, libc::SIG_IGN, 0),
                false if is_ignored(signal) => set_action(signal, libc::SIG_DFL, 0),
                false => {}
            }
        }
    }
}

/// Sets up the signals that matter from the first moment.
pub fn prepare() {
    set_action(libc::SIGUSR1, handler(note_debug_toggle), libc::SA_RESTART);
    set_unless_ignored(libc::SIGQUIT, handler(quit_at_once));
    // SAFETY: the set is initialised, and `pthread_self` has no preconditions.
    unsafe {
        libc::pthread_sigmask(libc::SIG_SETMASK, &set_of([]), ptr::null_mut());
        MAIN_THREAD.store(libc::pthread_self() as usize, Ordering::Relaxed);
    }
}

/// From now on, fatal signals wait for make to clean up. Until there is a child or a temporary
/// file, they may as well kill it.
pub fn defer() {
    if !IS_DEFERRING.swap(true, Ordering::Relaxed) {
        FATAL.into_iter().for_each(|signal| set_unless_ignored(signal, handler(note)));
        set_action(libc::SIGCHLD, handler(note), libc::SA_RESTART | libc::SA_NOCLDSTOP);
    }
}

/// The same for a make that passes signals on, and so has to know who sent them.
pub fn defer_for_passing_on() {
    defer();
    let action = note_with_sender as extern "C" fn(_, _, _) as libc::sighandler_t;
    let keys = [libc::SIGINT, libc::SIGQUIT].into_iter().filter(|&it| !is_ignored(it));
    keys.for_each(|signal| set_action(signal, action, libc::SA_SIGINFO));
    FOR_CHILD.into_iter().for_each(|signal| set_unless_ignored(signal, handler(note_for_child)));
}

/// These mean nothing to a make that only stands in for its child.
const FOR_CHILD: [c_int; 3] = [libc::SIGUSR1, libc::SIGUSR2, libc::SIGALRM];
/// A bit for each of those that has come.
static FOR_CHILD_BITS: AtomicU32 = AtomicU32::new(0);

extern "C" fn note_for_child(signal: c_int) {
    FOR_CHILD_BITS.fetch_or(1 << signal, Ordering::Relaxed);
    HAS_WAKE_CALL.store(true, Ordering::SeqCst);
}

/// Those that have come since the last call.
pub fn take_for_child() -> impl Iterator<Item = Signal> {
    let bits = FOR_CHILD_BITS.swap(0, Ordering::Relaxed);
    FOR_CHILD.into_iter().filter(move |it| bits & 1 << it != 0).map(Signal)
}

/// Leaves a copy of this process with no handler and no note, as if it had just been executed.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(super) fn forget() {
    for signal in FATAL.into_iter().chain([libc::SIGCHLD]) {
        set_unless_ignored(signal, libc::SIG_DFL);
    }
    IS_DEFERRING.store(false, Ordering::Relaxed);
    PENDING.store(0, Ordering::Relaxed);
    DEBUG_TOGGLES.store(0, Ordering::Relaxed);
}

/// Lets fatal signals end make at once again, when there is nothing left to clean up.
pub fn stop_deferring() {
    for signal in FATAL {
        let action = if signal == libc::SIGQUIT { handler(quit_at_once) } else { libc::SIG_DFL };
        set_unless_ignored(signal, action);
    }
}

/// Returns the work of giving SIGPIPE the action that it has now. The standard library resets that
/// signal before it runs a program.
pub(super) fn keep_broken_pipe_action() -> impl Fn() + Send + Sync {
    let action = if is_ignored(libc::SIGPIPE) { libc::SIG_IGN } else { libc::SIG_DFL };
    move || set_action(libc::SIGPIPE, action, 0)
}

/// Ends the process by `signal`, or by a stop request that came since, so that its parent sees why.
pub fn die_of(signal: Signal) -> ! {
    let Signal(signal) = pending().unwrap_or(signal);
    if signal == libc::SIGQUIT {
        std::process::exit(STATUS_AFTER_QUIT);
    }
    set_action(signal, libc::SIG_DFL, 0);
    // SAFETY: `raise` takes any signal number.
    unsafe { libc::raise(signal) };
    std::process::exit(128 + signal)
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

/// Starts a thread that takes no signal. Those must go to the main one, which sleeps until one comes.
pub fn spawn_thread<T: Send + 'static>(
    builder: Builder,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    let _held = Held::new();
    builder.spawn(work)
}

/// Does `work` on this thread and on up to `more` others at once, and gives all the results.
pub fn on_threads<T: Send>(more: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let start = |_| {
            let _held = Held::new();
            Builder::new().spawn_scoped(scope, &work).ok()
        };
        let threads: Vec<_> = (0..more).map_while(start).collect();
        let others = threads.into_iter().map(|it| it.join().expect("no thread panics"));
        [work()].into_iter().chain(others).collect()
    })
}

/// Ends the wait in which a thread is. It is lost if it comes just before the wait. The signal is one
/// that is ignored by default, so commands inherit no difference.
#[cfg(target_os = "linux")]
pub(super) fn interrupt(thread: &JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;
    extern "C" fn do_nothing(_: c_int) {}
    static INSTALL: std::sync::Once = std::sync::Once::new();
    // SAFETY: `sigaction` is plain data, and the handler is safe at any moment.
    INSTALL.call_once(|| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = do_nothing as extern "C" fn(c_int) as libc::sighandler_t;
        libc::sigaction(libc::SIGURG, &action, std::ptr::null_mut());
    });
    // SAFETY: the handle keeps the thread's id valid, even after it has ended.
    unsafe { libc::pthread_kill(thread.as_pthread_t() as _, libc::SIGURG) };
}

/// Holds back the signals that make handles. A check made while this lives cannot miss one, and a
/// thread started while it lives never takes one.
pub struct Held {
    before: libc::sigset_t,
}

impl Held {
    pub fn new() -> Self {
        let held = set_of(FATAL.into_iter().chain(FOR_CHILD).chain([libc::SIGCHLD]));
        let mut before = set_of([]);
        // SAFETY: both sets are initialised.
        unsafe { libc::pthread_sigmask(libc::SIG_BLOCK, &held, &mut before) };
        Self { before }
    }

    /// Sleeps until a signal comes, a child ends, or `input` can be read.
    pub fn sleep(&self, input: Option<BorrowedFd>) {
        self.sleep_at_most(None, input);
    }

    pub fn sleep_at_most(&self, longest: Option<Duration>, input: Option<BorrowedFd>) {
        let mut mask = self.before;
        let input = input.map(|fd| fd.as_raw_fd());
        let watched = input.filter(|&fd| (fd as usize) < libc::FD_SETSIZE);
        // A descriptor that `pselect` cannot watch is polled.
        let longest = if watched == input { longest } else { Some(Duration::from_millis(10)) };
        let longest = longest.map(|it| libc::timespec {
            tv_sec: it.as_secs() as _,
            tv_nsec: it.subsec_nanos() as _,
        });
        let timeout = longest.as_ref().map_or(ptr::null(), ptr::from_ref);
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
