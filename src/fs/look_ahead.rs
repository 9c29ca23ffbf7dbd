//! Reading the disk on a second thread, before make asks.
//!
//! What is learned here is a snapshot. Its owner drops it as soon as the `Epoch` changes, and
//! dropping it ends the thread.

use std::collections::VecDeque;
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, OnceLock};
use std::thread;

use super::looks::{self, Question};
use crate::os::files::{self, Contents};
use crate::os::signals::Held;

/// Returns whether a thread was started. With one core it would only take turns with make.
pub fn in_background(work: impl FnOnce() + Send + 'static) -> bool {
    // The thread inherits the mask, which leaves all signals to the main thread.
    let _held = Held::new();
    thread::available_parallelism().is_ok_and(|cores| cores > NonZero::<usize>::MIN)
        && thread::Builder::new().spawn(work).is_ok()
}

/// What `prepare` makes of each of a list of files, to be taken in order.
pub struct FilesAhead<T> {
    work: Arc<Reading<T>>,
    from_helper: Receiver<Batch<T>>,
    /// The batches that this thread read instead of waiting, with their numbers.
    own: VecDeque<(usize, Batch<T>)>,
    current: Batch<T>,
    next_number: usize,
}

type Batch<T> = VecDeque<Option<T>>;

/// The work that the two threads share out, a batch at a time.
struct Reading<T> {
    names: Vec<Vec<u8>>,
    prepare: fn(Contents) -> T,
    claimed: AtomicUsize,
}

impl<T> Reading<T> {
    /// Reads the first batch that nobody has begun, and gives its number.
    fn next_batch(&self) -> Option<(usize, Batch<T>)> {
        const BATCH: usize = 32;
        /// Larger files are left to the reader, so that little memory is tied up.
        const LARGEST: usize = 128 << 10;
        let number = self.claimed.fetch_add(1, Ordering::Relaxed);
        let read = |name: &Vec<u8>| {
            looks::take(Question::Contents, name);
            files::read_if_regular(name, LARGEST).map(self.prepare)
        };
        Some((number, self.names.chunks(BATCH).nth(number)?.iter().map(read).collect()))
    }
}

impl<T: Send + 'static> FilesAhead<T> {
    const BATCHES_AHEAD: usize = 8;

    pub fn start(names: Vec<Vec<u8>>, prepare: fn(Contents) -> T) -> Option<Self> {
        let work = Arc::new(Reading { names, prepare, claimed: AtomicUsize::new(0) });
        let (sender, from_helper) = mpsc::sync_channel(Self::BATCHES_AHEAD);
        let shared = work.clone();
        let help =
            move || while shared.next_batch().is_some_and(|(_, it)| sender.send(it).is_ok()) {};
        let (own, current) = Default::default();
        in_background(help).then_some(Self { work, from_helper, own, current, next_number: 0 })
    }

    /// `None` if the next file has to be read in the ordinary way.
    pub fn take(&mut self) -> Option<T> {
        if self.current.is_empty() {
            self.current = self.await_batch()?;
            self.next_number += 1;
        }
        self.current.pop_front()?
    }

    fn await_batch(&mut self) -> Option<Batch<T>> {
        loop {
            if let Some((_, batch)) = self.own.pop_front_if(|own| own.0 == self.next_number) {
                return Some(batch);
            }
            if let Ok(batch) = self.from_helper.try_recv() {
                return Some(batch);
            }
            match (self.own.len() < Self::BATCHES_AHEAD).then(|| self.work.next_batch()) {
                Some(Some(batch)) => self.own.push_back(batch),
                _ => return self.from_helper.recv().ok(),
            }
        }
    }
}

/// One answer for each of a list of names, as far as they are known yet. Nobody waits for them.
#[derive(Clone)]
pub struct Answers<T>(Arc<[OnceLock<Option<T>>]>);

impl<T: Clone + Send + Sync> Answers<T> {
    /// `names` are in the order in which they will be needed. Also returns the work that fills
    /// the answers in.
    pub fn to<N: AsRef<[u8]> + Send, F: Fn(&[u8]) -> Option<T> + Send>(
        names: Vec<N>,
        ask: F,
    ) -> (Self, impl FnOnce() + Send + use<T, N, F>) {
        let answers: Arc<[_]> = names.iter().map(|_| OnceLock::new()).collect();
        let shared = Arc::downgrade(&answers);
        let work = move || {
            /// If make has caught up, it is left this many, or both would race for each name.
            const LEAD: usize = 24;
            let mut index = 0;
            while let Some((name, answers)) = names.get(index).zip(shared.upgrade()) {
                let is_ahead = answers[index].get().is_none()
                    && answers[index].set(ask(name.as_ref())).is_ok();
                index += if is_ahead { 1 } else { LEAD };
            }
        };
        (Self(answers), work)
    }

    /// Without an answer the caller finds out for itself, so the other thread need not.
    #[inline]
    pub fn get(&self, index: usize) -> Option<T> {
        self.0.get(index)?.get_or_init(|| None).clone()
    }
}
