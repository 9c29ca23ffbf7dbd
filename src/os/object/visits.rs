//! Lending make to an object's code for as long as that code runs.
//!
//! The functions of the interface take no context, so they find it here. Any thread may call them,
//! and they are served one at a time.

use std::ptr::NonNull;
use std::rc::Weak;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::c_text::flush_output;
use super::handle::Object;
use super::host::Host;

/// A call into an object that has yet to return.
pub struct Visit<'a> {
    pub host: &'a mut dyn Host,
    /// The owner of the functions that are added meanwhile.
    pub object: Weak<Object>,
}

struct Loan {
    /// A `Visit`.
    visit: NonNull<()>,
    /// The thread whose request is being served.
    borrower: Option<usize>,
}

// SAFETY: the thread that lends a visit does not touch it or its host until `serve` has taken it
// back. One thread borrows it at a time, and the lock orders their work.
unsafe impl Send for Loan {}

/// The innermost is last. It is the only one that can be free.
static LOANS: Mutex<Vec<Loan>> = Mutex::new(Vec::new());
static LOANS_CHANGED: Condvar = Condvar::new();

fn loans_once(is_ready: impl Fn(&[Loan]) -> bool) -> MutexGuard<'static, Vec<Loan>> {
    let loans = LOANS.lock().unwrap_or_else(PoisonError::into_inner);
    LOANS_CHANGED
        .wait_while(loans, |loans| !is_ready(loans))
        .unwrap_or_else(PoisonError::into_inner)
}

/// Runs code of `object`, and meanwhile passes its requests to `host`.
pub fn serve<T>(host: &mut dyn Host, object: Weak<Object>, code: impl FnOnce() -> T) -> T {
    let mut visit = Visit { host, object };
    let visit = NonNull::from(&mut visit).cast();
    loans_once(|_| true).push(Loan { visit, borrower: None });
    LOANS_CHANGED.notify_all();
    let result = code();
    let is_back = |loan: &Loan| loan.visit == visit && loan.borrower.is_none();
    loans_once(|loans| loans.last().is_some_and(is_back)).pop();
    LOANS_CHANGED.notify_all();
    flush_output();
    result
}

/// Does nothing if make is at work of its own, and not waiting for an object's code.
pub fn answer<T>(request: impl FnOnce(&mut Visit) -> T) -> Option<T> {
    flush_output();
    // SAFETY: it has no preconditions. Unlike Rust's thread ids, it also works in an exit handler.
    let caller = unsafe { libc::pthread_self() } as usize;
    let borrower = |loans: &[Loan]| loans.last().and_then(|loan| loan.borrower);
    let mut loans = loans_once(|loans| borrower(loans).is_none_or(|thread| thread == caller));
    let loan = loans.last_mut().filter(|loan| loan.borrower.is_none())?;
    loan.borrower = Some(caller);
    let (visit, position) = (loan.visit, loans.len() - 1);
    drop(loans);
    // SAFETY: `serve` keeps the visit alive until it is returned, and it has no other borrower.
    let result = request(unsafe { visit.cast::<Visit>().as_mut() });
    loans_once(|_| true)[position].borrower = None;
    LOANS_CHANGED.notify_all();
    Some(result)
}
