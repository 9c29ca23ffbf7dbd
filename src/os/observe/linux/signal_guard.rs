//! Keeping signals from failing the calls that a filter stops.
//!
//! A call that waits for its listener gives way to a signal. If the handler has not asked for calls
//! to be restarted, the call then fails with `EINTR`, even a `stat`. So a process that installs such
//! a handler is traced, with the copies that it forks, until it runs another program. At each signal
//! the tracer has such a call made again. A process can have only one tracer, so the guard steps
//! aside for a debugger.

use std::ffi::c_int;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, mpsc};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use rustix::io::Errno;

use super::call::Call;
use super::caller::{Caller, Reply, Request};
use super::filter::Filter;
use super::process_status::shares;
use super::tracee::{self, Event, RESTART_ALWAYS, Tracee};
use crate::os::{Signal, memory, reap, signals};
use crate::text::HashMap;

/// One for each command.
#[derive(Clone)]
pub struct SignalGuard(Arc<Shared>);

struct Shared {
    filter: &'static Filter,
    state: Mutex<Guarded>,
    changed: Condvar,
}

#[derive(Default)]
struct Guarded {
    threads: HashMap<i32, Traced>,
    tracers: Vec<JoinHandle<()>>,
    /// The threads that were let go for the sake of one call, each with that call.
    excused: HashMap<i32, Request>,
    findings: Findings,
}

/// What the guard has come to know of a command.
#[derive(Default)]
pub struct Findings {
    /// A signal may have failed a call after all.
    pub has_gap: bool,
    /// The processes that were seen to die of a signal.
    pub deaths: Vec<(i32, Signal)>,
}

#[derive(Default)]
struct Traced {
    /// Its latest call that the listener has received.
    received: Option<Request>,
    release: Release,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Release {
    #[default]
    NotWanted,
    Wanted,
    /// It has been told to stop, since only then can it be let go.
    AtNextStop,
}

impl SignalGuard {
    pub fn new(filter: &'static Filter) -> Self {
        reap::expect_stops();
        memory::share_one_heap();
        Self(Arc::new(Shared { filter, state: Mutex::default(), changed: Condvar::new() }))
    }

    fn state(&self) -> MutexGuard<'_, Guarded> {
        self.0.state.lock().expect("no thread panics")
    }

    pub fn take_findings(&self) -> Findings {
        std::mem::take(&mut self.state().findings)
    }

    /// The same for some of the processes.
    pub fn take_findings_of(&self, is_meant: impl Fn(i32) -> bool) -> Findings {
        let all = &mut self.state().findings;
        let deaths = all.deaths.extract_if(.., |it| is_meant(it.0)).collect();
        Findings { has_gap: all.has_gap, deaths }
    }

    /// To be called for every stopped call. If it gives a reply, the call will come again.
    pub fn attend(&self, call: &Call, caller: &Caller) -> Option<Reply<'static>> {
        let (thread, mut state) = (caller.thread(), self.state());
        let traced = state.threads.get_mut(&thread).map(|it| it.received = Some(**caller));
        let is_traced = traced.is_some();
        let was_excused = state.excused.get(&thread).is_some_and(|it| *it != **caller)
            && state.excused.remove(&thread).is_some();
        drop(state);
        match *call {
            // In another namespace, its target has an id that means nothing here.
            Call::Debug(target) if target != thread && !shares(thread, "ns/pid") => {
                let others = Vec::from_iter(self.state().threads.keys().copied());
                let others = others.into_iter().filter(|&it| it != thread);
                others.for_each(|it| _ = self.release(it, None));
            }
            Call::Debug(target) if target != thread => drop(self.release(target, None)),
            Call::Debug(_) if is_traced => return self.release_caller(thread),
            // Test frameworks look there for a debugger, and would set off a breakpoint for it.
            Call::Open(name, _)
                if is_traced && caller.string(name.address)? == b"/proc/self/status" =>
            {
                self.state().excused.insert(thread, **caller);
                return self.release_caller(thread);
            }
            Call::HandleSignal { interrupts: true } if !is_traced => self.cover(thread),
            _ if was_excused && !is_traced => self.cover(thread),
            _ => {}
        }
        None
    }

    /// Starts a tracer for the process of this thread, and returns once that is in place.
    fn cover(&self, thread: i32) {
        let (guard, (is_ready, readiness)) = (self.clone(), mpsc::channel());
        let tracer = signals::spawn_thread(Builder::new().stack_size(128 << 10), move || {
            let _ = is_ready.send(guard.seize_process(thread));
            guard.trace();
        });
        let is_covered = readiness.recv() == Ok(true);
        let mut state = self.state();
        state.findings.has_gap |= !is_covered;
        state.tracers.retain(|it| !it.is_finished());
        state.tracers.extend(tracer);
    }

    /// A handler serves all threads, and any of them may be starting another just now.
    fn seize_process(&self, member: i32) -> bool {
        let seize = |thread: i32| {
            let is_new = !self.state().threads.contains_key(&thread) && Tracee(thread).seize();
            is_new && self.state().threads.insert(thread, Traced::default()).is_none()
        };
        let is_seized = seize(member);
        while Tracee(member).threads().filter(|&it| seize(it)).count() > 0 {}
        is_seized
    }

    /// It cannot stop while it waits in its call, so it is made to come back to that.
    fn release_caller(&self, thread: i32) -> Option<Reply<'static>> {
        let again = Reply::Fail(Errno::from_raw_os_error(RESTART_ALWAYS));
        self.release(thread, Some(Release::AtNextStop)).then_some(again)
    }

    /// Has a thread let go. Returns whether that has come as far as `goal` in reasonable time.
    fn release(&self, thread: i32, goal: Option<Release>) -> bool {
        let (start, mut state) = (Instant::now(), self.state());
        while let Some(traced) = state.threads.get_mut(&thread) {
            traced.release = traced.release.max(Release::Wanted);
            if Some(traced.release) == goal || start.elapsed() > Duration::from_secs(10) {
                return Some(traced.release) == goal;
            }
            state.tracers.iter().for_each(signals::interrupt);
            let pause = Duration::from_millis(1);
            state = self.0.changed.wait_timeout(state, pause).expect("no thread panics").0;
        }
        false
    }

    /// The life of a tracer, which ends with that of its last tracee.
    fn trace(&self) {
        loop {
            match tracee::next_event() {
                Ok((tracee, event)) => self.handle(tracee, event),
                Err(Errno::INTR) => {}
                Err(_) => return,
            }
            for (&thread, traced) in &mut self.state().threads {
                if traced.release == Release::Wanted && Tracee(thread).interrupt() {
                    traced.release = Release::AtNextStop;
                    self.0.changed.notify_all();
                }
            }
        }
    }

    fn handle(&self, tracee: Tracee, event: Event) {
        let mut state = self.state();
        let traced = state.threads.entry(tracee.0).or_default();
        let is_leaving = traced.release != Release::NotWanted;
        match event {
            Event::Signal(_) => {
                let received = traced.received.take();
                state.findings.has_gap |= !self.keep_call_whole(tracee, received);
                state.findings.deaths.extend(tracee.killed_child());
            }
            Event::Forked(child) if child.is_ours() => {
                state.threads.entry(child.0).or_default();
            }
            Event::Executed { formerly } => drop(state.threads.remove(&formerly)),
            Event::Exiting(Some(signal)) => state.findings.deaths.push((tracee.0, signal)),
            _ => {}
        }
        match event {
            Event::Died => tracee.hand_to_parent(),
            Event::Executed { .. } | Event::Exiting(_) => tracee.detach(event),
            _ if is_leaving => tracee.detach(event),
            _ => return tracee.resume(event),
        }
        state.threads.remove(&tracee.0);
    }

    /// Returns `false` if the signal will fail a call that it would not have failed without a filter.
    fn keep_call_whole(&self, tracee: Tracee, received: Option<Request>) -> bool {
        let Some(request) = tracee.interrupted_call().filter(|it| self.0.filter.stops(it)) else {
            return true;
        };
        let had_begun_to_wait = received == Some(request)
            && Call::of(&request).is_some_and(|call| call.may_wait(&request));
        had_begun_to_wait || tracee.restart_call()
    }
}

/// The signals that a fault of the process itself raises, and so never come in the middle of a call.
pub const FAULTS: [c_int; 5] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP];
