//! Copying entries from the local store to the shared one, in the background.
//!
//! Every make adds to one queue, and the first make works through it. So a sub-make ends without waiting for the
//! server.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use super::fault::Fault;
use super::local::LocalStore;
use super::server::Server;
use super::shelves::Store;
use crate::cache::format::{CacheEntry, Digest, Index, ObjectId, Row};
use crate::cache::sharing::ServerUse;
use crate::os::signals;

const THREADS: usize = 4;
/// How often the queue is looked at while it is empty.
const PAUSE: Duration = Duration::from_millis(50);
/// How long a build that is over waits for its uploads.
const LAST_WAIT: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Novelty {
    /// The recipe has just run.
    New = 0,
    /// It was a hit in the local store, and the server may well have it.
    Old = 1,
    /// The record is for a note and not an entry. The note's digest is in the field for the entry.
    OnlyNoted = 2,
}

/// A key, the digest and the size of an entry, and its novelty.
const RECORD: usize = 32 + 32 + 8 + 1;

pub struct Uploads {
    queue: File,
    store: Arc<LocalStore>,
    server: Arc<Server>,
    progress: Mutex<Progress>,
    changed: Condvar,
}

#[derive(Default)]
struct Progress {
    taken: u64,
    finished: u64,
}

impl Uploads {
    pub fn new(queue: File, store: Arc<LocalStore>, server: Arc<Server>) -> Self {
        Self { queue, store, server, progress: Mutex::default(), changed: Condvar::new() }
    }

    pub fn add(&self, key: Digest, entry: ObjectId, novelty: Novelty) {
        let record = [&key.0[..], &entry.digest.0, &entry.size.to_le_bytes(), &[novelty as u8]];
        // One write, so that those of other makes cannot cut into it.
        let _ = (&self.queue).write(&record.concat());
    }

    pub fn start(self: &Arc<Self>) {
        for _ in 0..THREADS {
            let uploads = self.clone();
            let _ = signals::spawn_thread(thread::Builder::new(), move || uploads.work());
        }
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().expect("no thread panics")
    }

    fn pause<'a>(&self, progress: MutexGuard<'a, Progress>) -> MutexGuard<'a, Progress> {
        self.changed.wait_timeout(progress, PAUSE).expect("no thread panics").0
    }

    fn work(&self) {
        let mut record = [0; RECORD];
        loop {
            let mut progress = self.progress();
            while self.queue.read_exact_at(&mut record, progress.taken * RECORD as u64).is_err() {
                progress = self.pause(progress);
            }
            progress.taken += 1;
            drop(progress);
            self.upload(&record);
            self.progress().finished += 1;
            self.changed.notify_all();
        }
    }

    /// The index goes last, so that it never names what the server lacks.
    fn upload(&self, record: &[u8; RECORD]) -> Option<()> {
        let (key, rest) = record.split_first_chunk()?;
        let (digest, rest) = rest.split_first_chunk()?;
        let (size, novelty) = rest.split_first_chunk()?;
        let key = Digest(*key);
        let id = ObjectId { digest: Digest(*digest), size: u64::from_le_bytes(*size) };
        if !self.server.takes_uploads() {
            return None;
        }
        if novelty == [Novelty::OnlyNoted as u8] {
            return self.server.put_index(&Index::note(key, id.digest)).ok();
        }
        let entry = CacheEntry::parse(&self.store.object_bytes(id, Duration::ZERO)?)?;
        let is_listed = novelty == [Novelty::Old as u8]
            && self.server.index(key).ok()?.entries().any(|it| it == id);
        for id in entry.objects().chain([id]) {
            // A server may evict objects and keep their index. What is not listed is sent without
            // asking, which also repairs damage.
            if is_listed && self.server.has_object(id).ok()? {
                continue;
            }
            // A fault of the local store must not be blamed on the server.
            io::copy(&mut self.store.object(id, Duration::ZERO).ok()?, &mut io::sink()).ok()?;
            self.server.take_object(id, &*self.store, Duration::ZERO).ok()?;
        }
        if is_listed {
            return Some(());
        }
        self.server.list(key, Row::of(&entry, id), None).ok()
    }

    /// Waits for the queue to be worked through, but not for long, and not after a signal.
    pub fn finish(&self) {
        let queued = self.queue.metadata().map_or(0, |it| it.len()) / RECORD as u64;
        let start = Instant::now();
        self.changed.notify_all();
        let mut progress = self.progress();
        while progress.finished < queued
            && signals::pending().is_none()
            && self.server.takes_uploads()
        {
            if start.elapsed() > LAST_WAIT {
                return self.server.restrict(ServerUse::Reading, &Fault::Slow);
            }
            progress = self.pause(progress);
        }
        self.server.report_failed_uploads();
    }
}
