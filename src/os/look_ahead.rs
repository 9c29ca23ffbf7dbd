//! Reading the disk on a second thread, before make asks.
//!
//! What is learned here is a snapshot. Its owner drops it as soon as the `Epoch` changes, and
//! dropping it ends the thread.

use std::collections::VecDeque;
use std::num::NonZero;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, OnceLock};
use std::thread;

use super::files::{self, Contents};
use super::signals::Held;

/// Returns whether a thread was started. With one core it would only take turns with make.
pub fn in_background(work: impl FnOnce() + Send + 'static) -> bool {
    // The thread inherits the mask, which leaves all signals to the main thread.
    let _held = Held::new();
    thread::available_parallelism().is_ok_and(|cores| cores > NonZero::<usize>::MIN)
        && thread::Builder::new().spawn(work).is_ok()
}

/// What `prepare` makes of each of a list of files, to be taken in order.
pub struct FilesAhead<T> {
    batches: Receiver<VecDeque<Option<T>>>,
    batch: VecDeque<Option<T>>,
}

impl<T: Send + 'static> FilesAhead<T> {
    pub fn start(names: Vec<Vec<u8>>, prepare: fn(Contents) -> T) -> Option<Self> {
        const BATCH: usize = 32;
        const BATCHES_AHEAD: usize = 8;
        /// Larger files are left to the reader, so that little memory is tied up.
        const LARGEST: usize = 128 << 10;
        let (sender, batches) = mpsc::sync_channel(BATCHES_AHEAD);
        let work = move || {
            let read = |name: &Vec<u8>| files::read_if_regular(name, LARGEST).map(prepare);
            let _ = names
                .chunks(BATCH)
                .try_for_each(|batch| sender.send(batch.iter().map(read).collect()));
        };
        in_background(work).then_some(Self { batches, batch: VecDeque::new() })
    }

    /// `None` if the next file has to be read in the ordinary way.
    pub fn take(&mut self) -> Option<T> {
        if self.batch.is_empty() {
            self.batch = self.batches.recv().ok()?;
        }
        self.batch.pop_front()?
    }
}

/// One answer for each of a list of names, as far as they are known yet. Nobody waits for them.
pub struct Answers<T>(Arc<[OnceLock<T>]>);

impl<T: Clone + Send + Sync> Answers<T> {
    /// Also returns the work that fills them in.
    pub fn to(
        names: Vec<&'static [u8]>,
        ask: fn(&[u8]) -> Option<T>,
    ) -> (Self, impl FnOnce() + Send + use<T>) {
        let answers: Arc<[_]> = names.iter().map(|_| OnceLock::new()).collect();
        let shared = Arc::downgrade(&answers);
        // From the end, so that the two threads meet instead of racing for the same names.
        let work = move || {
            for (index, name) in names.into_iter().enumerate().rev() {
                let Some(answers) = shared.upgrade() else { return };
                ask(name).map(|answer| answers[index].set(answer));
            }
        };
        (Self(answers), work)
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<T> {
        self.0.get(index)?.get().cloned()
    }
}
