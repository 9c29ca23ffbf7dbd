//! What the dispatcher learns about the project's files, once for all jobs of a build.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use bstr::BString;

use super::secrets::Secrets;
use crate::cache::disk::{FileData, Hashes, Project};
use crate::cache::format::{Credentials, Digest, ObjectId};
use crate::os::checkout::tracked_files;
use crate::os::status::Status;
use crate::text::{HashMap, HashSet};
use crate::tools::farms::{holds_private_key, included_names};

type Paths = HashSet<Vec<u8>>;

pub struct Survey {
    hashes: Arc<Hashes>,
    /// By the digests of a file and of the secrets that it was searched for.
    readings: Mutex<HashMap<[Digest; 2], Arc<Reading>>>,
    /// For each project, the files that version control tracks.
    tracked: Mutex<HashMap<Vec<u8>, Arc<OnceLock<Paths>>>>,
    /// The files that some job has been seen to need. They have been sent already.
    needed: Mutex<Paths>,
    /// What some job has needed outside the project. Most others will too.
    pub outside: Mutex<Paths>,
    /// What the workers lack and may not be sent.
    pub missing: Mutex<Paths>,
}

pub struct Reading {
    pub is_private: bool,
    /// It is short, and has a line such as `PASSWORD=...`.
    pub sets_credential: bool,
    pub includes: Vec<BString>,
}

pub fn lock<T>(it: &Mutex<T>) -> MutexGuard<'_, T> {
    it.lock().expect("no thread panics")
}

impl Survey {
    pub fn new(hashes: Arc<Hashes>) -> Self {
        let (readings, tracked, needed, outside, missing) = Default::default();
        Self { hashes, readings, tracked, needed, outside, missing }
    }

    pub fn id(&self, path: &[u8], status: &Status) -> Option<ObjectId> {
        Some(ObjectId { digest: self.hashes.sha256(path, status)?, size: status.size })
    }

    /// `secrets` come with their digest.
    pub fn read(
        &self,
        (path, status, id): (&[u8], &Status, ObjectId),
        secrets: (&Secrets, Digest),
    ) -> Option<Arc<Reading>> {
        /// In a long script, such as `libtool`, `pass=` means something else.
        const SHORT: u64 = 8 << 10;
        let key = [id.digest, secrets.1];
        if let Some(known) = lock(&self.readings).get(&key) {
            return Some(known.clone());
        }
        let (mut reading, mut is_text) =
            (Reading { is_private: false, sets_credential: false, includes: Vec::new() }, true);
        FileData::open(path, status)?.scan(|window| {
            reading.is_private |=
                secrets.0.found_in(window.text).is_some() || holds_private_key(window.text);
            is_text = is_text && !window.text.contains(&0);
            if is_text && status.size < SHORT {
                let mut found = Credentials::default();
                found.add_text(window.text);
                reading.sets_credential = !found.is_empty();
            }
            reading
                .includes
                .extend(included_names(window.text).take_while(|_| is_text).map(BString::from));
        })?;
        Some(lock(&self.readings).entry(key).or_insert(reading.into()).clone())
    }

    pub fn note_need(&self, path: &[u8]) {
        lock(&self.needed).get_or_insert_with(path, <[u8]>::to_vec);
    }

    /// Whether a file may be sent on a mere guess.
    pub fn is_free(&self, path: &[u8], project: Project) -> bool {
        let is_needed = lock(&self.needed).contains(path);
        is_needed || self.is_tracked(path, project)
    }

    pub fn is_tracked(&self, path: &[u8], project: Project) -> bool {
        let tracked = || lock(&self.tracked).entry_ref(project.0).or_default().clone();
        tracked().get_or_init(|| tracked_files(project.0)).contains(path)
    }
}
