//! The temporary folder that all makes of one build share.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::ledger::Ledger;
use super::neighbours::{Neighbour, Neighbours};
use super::news::News;
use crate::cache::format::{Credentials, Digest};
use crate::console::Console;
use crate::os::{signals, temporary};
use crate::text::HashSet;
use crate::text::path::as_path;

/// What the build has come to so far. Times are in microseconds.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Tally {
    pub hits: u32,
    pub misses: u32,
    /// Those of the misses that were not stored.
    pub unstored: u32,
    /// Those of the hits that `--cache-verify` found wrong.
    pub differing: u32,
    pub saved: u64,
    /// The compilations of sources to objects that were spared and that ran, in recipes that were looked up.
    pub compilations_spared: u32,
    pub compilations_run: u32,
    /// The calls of `$(shell)` and the idle sub-makes that were served from the store.
    pub shells_spared: u32,
    pub makes_spared: u32,
    /// In bytes, before any compression.
    pub restored: u64,
    pub stored: u64,
    /// The first make wants to hear why jobs miss.
    pub counts_reasons: bool,
    /// The jobs that are being watched now, or were meant to be.
    pub watched: u32,
    /// How many recipes have been looked up, and how many of those are running and host no make.
    pub begun: u32,
    pub at_work: u32,
    /// Some make runs jobs side by side, so even the jobs of a serial sub-make have neighbours.
    pub is_parallel: bool,
    pub has_warned_of_watching: bool,
    pub has_warned_of_store: bool,
    pub has_warned_of_server: bool,
    pub server: ServerUse,
    /// How much longer the build has waited for the server than its hits have saved.
    pub server_debt: i64,
    /// When the last wait ended. Waits that overlap count once.
    pub waited_until: u64,
    /// How many lookups in a row the server has failed, despite retries.
    pub failed_lookups: u32,
    /// The bytes of the indexes and objects that came from the server.
    pub downloaded: u64,
    /// The bytes of the indexes and objects that the server accepted.
    pub uploaded: u64,
    pub remote: RemoteTally,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct RemoteTally {
    /// The jobs that a worker has reported on, and those of them that went more than once.
    pub sent: u32,
    pub sent_again: u32,
    /// The jobs whose results were accepted, and the compilations in them.
    pub accepted: u32,
    pub compilations: u32,
    pub failures_in_row: u32,
    pub has_warned: bool,
    pub is_given_up: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum ServerUse {
    #[default]
    Full,
    Reading,
    None,
}

/// The outcome that a noted reason explains.
#[derive(Clone, Copy)]
pub enum Verdict {
    Missed,
    /// It has missed, but is a hit after all.
    Withdrawn,
    NotStored,
    RanHere,
}

pub struct Shared {
    folder: PathBuf,
    pub tally: Ledger<Tally>,
    /// The directory of the first make, and its project.
    pub top: Vec<u8>,
    pub project: Vec<u8>,
    /// What the threads of this make have to say. Only the main one may print.
    warnings: Mutex<Vec<String>>,
    /// The innermost `--run` or `.CACHE` job that this make runs within.
    pub enclosing: Option<Neighbour>,
}

impl Shared {
    /// `stores` stands for the stores that the build uses.
    pub fn create(top: &[u8], project: &[u8], stores: Digest) -> io::Result<Self> {
        signals::defer();
        let parent = as_path(&temporary::directory()).canonicalize()?;
        let mut builder = tempfile::Builder::new();
        builder.prefix("Gm").permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let mut folder = builder.tempdir_in(parent)?;
        fs::write(folder.path().join("top"), [&stores.0, top, b"\0", project].concat())?;
        let shared = Self::join(folder.path(), stores).ok_or(io::ErrorKind::NotFound)?;
        folder.disable_cleanup(true);
        Ok(shared)
    }

    /// `None` if that build is over, or uses other stores.
    pub fn join(folder: &Path, stores: Digest) -> Option<Self> {
        let text = fs::read(folder.join("top")).ok()?;
        let (top, project) = text.strip_prefix(&stores.0)?.split_once_str("\0")?;
        let (top, project) = (top.to_vec(), project.to_vec());
        let tally = Ledger::open(&folder.join("tally")).ok()?;
        let (warnings, enclosing) = Default::default();
        Some(Self { folder: folder.into(), tally, top, project, warnings, enclosing })
    }

    pub fn warn(&self, message: String) {
        self.warnings.lock().expect("no thread panics").push(message);
    }

    pub fn print_warnings(&self, console: &mut Console) {
        let warnings = std::mem::take(&mut *self.warnings.lock().expect("no thread panics"));
        warnings.into_iter().for_each(|line| match self.enclosing {
            Some(_) => News::Line(line).tell(),
            None => console.warn(line),
        });
    }

    /// Sends news to the make that watches this one, but only within a `--run` or `.CACHE` job. Nothing else needs it.
    pub fn tell(&self, news: impl FnOnce() -> News) {
        self.enclosing.inspect(|_| news().tell());
    }

    pub fn tell_credentials(&self, credentials: &Credentials) {
        for (name, value) in credentials.values() {
            self.tell(|| News::Credential(name.clone(), value.clone()));
        }
    }

    pub fn name(&self) -> &[u8] {
        self.folder.as_os_str().as_bytes()
    }

    pub fn socket(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn open_hashes(&self) -> io::Result<File> {
        let mut options = File::options();
        options.read(true).write(true).create(true).open(self.folder.join("hashes"))
    }

    /// Tells the sub-makes of a credential that they may be given under another name. Only its length
    /// and a hash reach the disk.
    pub fn note_credential(&self, value: &[u8]) {
        let file = File::options().append(true).create(true).open(self.folder.join("private"));
        let record = [value.len() as u64, xxh3_64(value)].map(u64::to_le_bytes);
        let _ = file.and_then(|mut it| it.write(record.as_flattened()));
    }

    /// Those of the noted credentials that are in a text.
    pub fn credentials_in<'a>(&self, text: &'a [u8]) -> Vec<&'a [u8]> {
        let bytes = fs::read(self.folder.join("private")).unwrap_or_default();
        let records: HashSet<_> = bytes.as_chunks::<8>().0.as_chunks::<2>().0.iter().collect();
        let find = |record: &[[u8; 8]; 2]| {
            let [length, hash] = record.map(u64::from_le_bytes);
            text.windows(length.max(1) as usize).find(|it| xxh3_64(it) == hash)
        };
        records.into_iter().filter_map(find).collect()
    }

    fn reasons_file(&self, verdict: Verdict) -> PathBuf {
        self.folder.join(format!("reasons-{}", verdict as u8))
    }

    pub fn note_reason(&self, verdict: Verdict, word: &str) {
        let file = File::options().append(true).create(true).open(self.reasons_file(verdict));
        let _ = file.and_then(|mut it| it.write(format!("{word}\n").as_bytes()));
    }

    /// How often each reason has been noted.
    pub fn reasons(&self, verdict: Verdict) -> BTreeMap<String, u32> {
        let mut counts = BTreeMap::new();
        for word in fs::read_to_string(self.reasons_file(verdict)).unwrap_or_default().lines() {
            *counts.entry(word.into()).or_default() += 1;
        }
        counts
    }

    pub fn open_neighbours(&self) -> io::Result<Neighbours> {
        let path = self.folder.join("writes");
        let writer = File::options().append(true).create(true).open(&path)?;
        Ok(Neighbours::new(writer, File::open(path)?, self.enclosing))
    }

    /// The log in which sub-makes say that they had nothing to do.
    pub fn open_idle_log(&self) -> io::Result<File> {
        File::options().read(true).append(true).create(true).open(self.folder.join("idle"))
    }

    pub fn open_uploads(&self) -> io::Result<File> {
        File::options().read(true).append(true).create(true).open(self.folder.join("uploads"))
    }

    pub fn remove(&self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}
