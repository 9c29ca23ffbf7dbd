//! How a make shows that its jobs are still running, and when it was last alive.
//!
//! Each make holds a lock on a file of its own, which tells a running job from a killed one. It also updates the file's
//! time regularly, which tells what a killed job wrote from what a person has written since.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use super::digest::Digest;
use super::folder::{Folder, create_file};
use crate::os::files;
use crate::os::signals::Held;
use crate::os::status::{Kind, Status};

pub(super) const PREFIX: &str = "running-";
const BEAT: Duration = Duration::from_millis(500);
/// What the file holds once its make has waited for all jobs, and so knows that they write no more.
const GAVE_UP: &[u8] = b"gave up";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Life {
    Alive,
    /// The make stopped its jobs and exited in good order at this time, as after Ctrl-C.
    GaveUp(i64),
    /// It was killed soon after this time.
    LastSeen(i64),
    Unknown,
}

pub(super) struct Presence {
    path: PathBuf,
    file: Arc<File>,
    _ends_beating_when_dropped: Sender<()>,
}

impl Presence {
    /// The caller holds the record's lock.
    pub fn begin(folder: &Folder, make: Digest) -> io::Result<Self> {
        let path = path_of(folder, make);
        let file = Arc::new(create_file(&path)?);
        file.lock()?;
        let (sender, receiver) = mpsc::channel();
        let beating = file.clone();
        let beat = move || {
            while receiver.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) {
                let _ = beating.write_at(&GAVE_UP[..1], 0);
            }
        };
        // The thread inherits the signal mask, which leaves all signals to the main thread. If the thread cannot start,
        // what a killed job wrote late counts as someone else's work, as it does for plain make.
        let _held = Held::new();
        let _ = thread::Builder::new().stack_size(64 << 10).spawn(beat);
        Ok(Self { path, file, _ends_beating_when_dropped: sender })
    }

    /// A recipe may have removed the record.
    pub fn is_in_place(&self) -> bool {
        self.file.metadata().is_ok_and(|it| it.nlink() > 0)
    }

    /// Removes the file. For when no entry lists a job of this make as running.
    pub fn end(self) {
        let _ = fs::remove_file(&self.path);
    }

    /// Leaves the file behind, marked. For when entries still list jobs of this make as running.
    pub fn give_up(self) {
        let _ = self.file.write_all_at(GAVE_UP, 0);
        let _ = self.file.unlock();
        files::outlast(files::now());
    }
}

pub(super) fn path_of(folder: &Folder, make: Digest) -> PathBuf {
    folder.logs().join(format!("{PREFIX}{make}"))
}

pub(super) fn life_at(path: &Path) -> Life {
    let name = path.as_os_str().as_encoded_bytes();
    let Some(status) = Status::behind(name).filter(|it| it.kind == Kind::File) else {
        return Life::Unknown;
    };
    match File::open(path).map(|file| file.try_lock_shared()) {
        Ok(Err(TryLockError::WouldBlock)) => Life::Alive,
        _ if status.size == GAVE_UP.len() as u64 => Life::GaveUp(status.mtime),
        _ => Life::LastSeen(status.mtime),
    }
}
