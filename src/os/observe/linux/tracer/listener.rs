//! The thread that notes the calls of one command, and lets each go on.

use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::keeper;
use super::nest::{self, Errand, Nest};
use crate::os::observe::linux::caller::Caller;
use crate::os::observe::trace::{Remark, Trace};
use crate::os::signals::{interrupt, spawn_thread};

pub struct ListenerThread {
    shared: Arc<Shared>,
    thread: JoinHandle<()>,
}

/// What the thread has in common with make's main one.
struct Shared {
    listener: OnceLock<Result<OwnedFd, Errno>>,
    nest: Mutex<Nest>,
    is_over: AtomicBool,
}

/// How many values of `Shared` there are.
static LISTENERS: AtomicU64 = AtomicU64::new(0);

impl ListenerThread {
    /// Each takes a descriptor and some threads, which the build must not run out of.
    pub fn check_limits() -> Result<(), Errno> {
        let listeners = LISTENERS.load(Ordering::Relaxed);
        let limit = |resource| getrlimit(resource).current.unwrap_or(u64::MAX);
        if listeners >= limit(Resource::Nofile) / 4 {
            return Err(Errno::MFILE);
        }
        if (listeners + 4) * 16 > limit(Resource::Nproc) { Err(Errno::AGAIN) } else { Ok(()) }
    }

    /// It waits until `listener` has been set.
    pub fn start(nest: Nest) -> Option<Self> {
        LISTENERS.fetch_add(1, Ordering::Relaxed);
        let (listener, is_over) = Default::default();
        let shared = Arc::new(Shared { listener, nest: Mutex::new(nest), is_over });
        let thread = start_thread(Arc::clone(&shared), Shared::note_calls)?;
        Some(Self { shared, thread })
    }

    pub fn listener(&self) -> &OnceLock<Result<OwnedFd, Errno>> {
        &self.shared.listener
    }

    /// Stops recording, and leaves any process that remains to a keeper.
    pub fn release(self) -> Option<Trace> {
        let Self { shared, thread } = self;
        let listener = shared.listener.get()?.as_ref().ok()?.as_fd();
        // A script often ends its server last of all, and does not wait for that.
        let has_signalled = nest::lock(&shared.nest).whole().has_signalled();
        let lives = || nest::lock(&shared.nest).whole().has_live_process();
        let pauses = (0..200).take_while(|_| has_signalled && lives());
        pauses.for_each(|_| thread::sleep(Duration::from_millis(1)));
        // The filter counts such a process until the system has collected it.
        let has_only_dead = has_signalled && !lives();
        // One that ends while the thread is being stopped may have made a call that nobody noted.
        let has_processes = keeper::has_processes(listener);
        shared.is_over.store(true, Ordering::SeqCst);
        // Nothing else ends its wait while a process is left, or before Linux 6.11.
        while !thread.is_finished() {
            interrupt(&thread);
            thread::sleep(Duration::from_micros(50));
        }
        let mut nest = shared.nest.lock().ok()?;
        if has_processes {
            (!has_only_dead).then(|| nest.whole().remark(Remark::LeftProcess));
            if !keeper::start(listener) {
                start_thread(Arc::clone(&shared), Shared::stand_in_for_keeper);
            }
        }
        Some(nest.take_trace())
    }
}

impl Shared {
    fn note_calls(&self) {
        let Ok(listener) = self.listener.wait() else { return };
        thread::scope(|scope| {
            // It sleeps in `receive`. A `poll` before each call would add a tenth to the cost.
            while !self.is_over.load(Ordering::SeqCst) {
                match Caller::receive(listener.as_fd()) {
                    Some(caller) => {
                        let errand = nest::lock(&self.nest).note(caller);
                        errand.into_iter().for_each(|it| self.run_errand(it, scope));
                    }
                    None if keeper::has_processes(listener.as_fd()) => {}
                    None => break,
                }
            }
        });
    }

    /// On a thread of its own, if one can be had.
    fn run_errand<'a>(&'a self, errand: (Caller<'a>, Errand), scope: &'a thread::Scope<'a, '_>) {
        let run = |(caller, errand): (Caller, Errand)| errand(caller, &self.nest);
        let (sender, receiver) = mpsc::channel();
        let _ = thread::Builder::new().spawn_scoped(scope, move || receiver.recv().map(run));
        sender.send(errand).unwrap_or_else(|unsent| run(unsent.0));
    }

    fn stand_in_for_keeper(&self) {
        if let Ok(listener) = self.listener.wait() {
            keeper::let_calls_through(listener.as_fd());
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        LISTENERS.fetch_sub(1, Ordering::Relaxed);
    }
}

fn start_thread(shared: Arc<Shared>, work: fn(&Shared)) -> Option<JoinHandle<()>> {
    spawn_thread(thread::Builder::new(), move || work(&shared)).ok()
}
