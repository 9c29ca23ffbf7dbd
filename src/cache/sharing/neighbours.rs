//! What the jobs that run side by side are writing.
//!
//! A job's outputs are read when it ends. What another job has written into one of them by then
//! must not be taken for its own work. So all makes of a build add to one log.

use std::fs::File;
use std::io::{Read, Write};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::text::HashMap;
use crate::text::path::split_directory;

/// Tells a job from all others of its build.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Neighbour(u64);

/// The length of the log at some moment.
#[derive(Clone, Copy)]
pub struct Moment(u64);

/// A record in the log is a job and one number: one of these two, the hash of a path that the job writes, or the job
/// around it.
const UNWATCHED: u64 = 0;
const ENDED: u64 = 1;
const RECORD: u64 = 16;
/// This bit is set in the number of each job, and in no hash of a path.
const JOB_BIT: u64 = 1 << 63;

pub struct Neighbours {
    writer: File,
    known: Mutex<Known>,
    /// The job that all jobs of this make are part of.
    enclosing: Option<Neighbour>,
}

struct Known {
    reader: File,
    length: u64,
    jobs_by_path: HashMap<u64, Vec<Neighbour>>,
    ends: HashMap<Neighbour, u64>,
    enclosing: HashMap<Neighbour, Neighbour>,
}

impl Known {
    fn is_within(&self, job: Neighbour, outer: Neighbour) -> bool {
        std::iter::successors(Some(&job), |it| self.enclosing.get(*it)).any(|it| *it == outer)
    }
}

fn hash(path: &[u8]) -> u64 {
    xxh3_64(path) & !JOB_BIT
}

/// A write also counts for the path of the folder with a slash at its end, which stands for its listing.
fn with_folder(path: &[u8]) -> [u64; 2] {
    [path, split_directory(path).0].map(hash)
}

impl Neighbours {
    /// `writer` and `reader` are the same file, opened twice. `writer` appends.
    pub fn new(writer: File, reader: File, enclosing: Option<Neighbour>) -> Self {
        let (jobs_by_path, ends) = Default::default();
        let known = Known { reader, length: 0, jobs_by_path, ends, enclosing: HashMap::default() };
        Self { writer, known: Mutex::new(known), enclosing }
    }

    pub fn new_job(&self) -> Neighbour {
        let job = Neighbour((fastrand::u64(..) ^ u64::from(std::process::id())) | JOB_BIT);
        self.enclosing.inspect(|outer| self.add(job, [outer.0]));
        job
    }

    pub fn now(&self) -> Moment {
        Moment(self.writer.metadata().map_or(0, |it| it.len()))
    }

    pub fn note_write(&self, job: Neighbour, path: &[u8]) {
        self.add(job, with_folder(path));
    }

    /// Logs a job that has written these paths and is already over, such as a hit.
    pub fn note_whole_job(&self, paths: &[Vec<u8>]) {
        self.add(self.new_job(), paths.iter().flat_map(|it| with_folder(it)).chain([ENDED]));
    }

    /// Logs a new job that may write anything.
    pub fn note_unwatched(&self) -> Neighbour {
        let job = self.new_job();
        self.add(job, [UNWATCHED]);
        job
    }

    pub fn note_end(&self, job: Neighbour) {
        self.add(job, [ENDED]);
    }

    fn add(&self, job: Neighbour, all: impl IntoIterator<Item = u64>) {
        let records = all.into_iter().flat_map(|it| [job.0, it]).flat_map(u64::to_le_bytes);
        // One write, so that those of other makes cannot cut into it.
        let _ = (&self.writer).write(&Vec::from_iter(records));
    }

    /// Whether another job that had not ended by `since` has written `path`. If `path` is `None`, whether any such job
    /// was unwatched.
    pub fn has_writer(&self, path: Option<&[u8]>, job: Neighbour, since: Moment) -> bool {
        let known = self.known.lock().expect("no thread panics");
        let mut writers =
            known.jobs_by_path.get(&path.map_or(UNWATCHED, hash)).into_iter().flatten();
        writers.any(|&it| {
            known.ends.get(&it).is_none_or(|&end| end > since.0)
                && !known.is_within(it, job)
                && !known.is_within(job, it)
        })
    }

    /// Takes in what has been added, for `has_writer`.
    pub fn catch_up(&self) {
        let (known, mut bytes) = (&mut *self.known.lock().expect("no thread panics"), Vec::new());
        let new = self.now().0.saturating_sub(known.length) / RECORD * RECORD;
        let _ = (&known.reader).take(new).read_to_end(&mut bytes);
        for record in bytes.as_chunks::<8>().0.as_chunks::<2>().0 {
            known.length += RECORD;
            match record.map(u64::from_le_bytes) {
                [job, ENDED] => drop(known.ends.insert(Neighbour(job), known.length)),
                [job, outer] if outer & JOB_BIT != 0 => {
                    known.enclosing.insert(Neighbour(job), Neighbour(outer));
                }
                [job, path] => known.jobs_by_path.entry(path).or_default().push(Neighbour(job)),
            }
        }
    }
}
