//! The empty folder on which the project is mounted.

use std::fs::{DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

/// No other folder is sticky and closed to writers, so this marks one that only serves for a mount.
const OWN_MODE: u32 = 0o1755;

/// Where the folder comes from if it does not exist.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Provision {
    /// It exists only in the namespace, where the nearest folder above it takes no new entries.
    Imagined,
    /// It is on the disk for as long as a build needs it, if the user may create it.
    Borrowed,
}

pub struct MountPoint {
    pub(super) path: PathBuf,
    /// Removing the folder would end the mounts of other builds, so each holds a shared lock on it.
    /// `None` if it is only imagined.
    pub(super) lock: Option<File>,
}

impl MountPoint {
    pub fn new(path: &Path, provision: Provision) -> io::Result<Self> {
        const MOST_TRIES: usize = 8;
        let mut lock = None;
        for _ in 0..MOST_TRIES {
            if provision == Provision::Borrowed {
                let _ = DirBuilder::new().recursive(true).mode(OWN_MODE).create(path);
            }
            match open_shared(path) {
                Ok(folder) => {
                    lock = Some(folder);
                    break;
                }
                // The last user of the folder may just have removed it.
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(error),
            }
        }
        if lock.is_some() && path.read_dir()?.next().is_some() {
            return Err(io::Error::other("it would hide the files that are there"));
        }
        Ok(Self { path: path.into(), lock })
    }
}

fn open_shared(path: &Path) -> io::Result<File> {
    // The final slash refuses what is no folder, such as a pipe that would make it wait.
    let folder = File::open(path.join(""))?;
    let _ = folder.lock_shared();
    if folder.metadata()?.nlink() == 0 { Err(io::ErrorKind::NotFound.into()) } else { Ok(folder) }
}

impl Drop for MountPoint {
    fn drop(&mut self) {
        let is_own = |it: &Path| it.metadata().is_ok_and(|it| it.mode() & 0o1022 == 0o1000);
        if self.lock.as_ref().is_some_and(|it| it.unlock().is_ok() && it.try_lock().is_ok()) {
            let _ = self.path.ancestors().all(|it| is_own(it) && std::fs::remove_dir(it).is_ok());
        }
    }
}
