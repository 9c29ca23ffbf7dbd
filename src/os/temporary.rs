//! Temporary files: private, created exclusively, and removed when dropped.

use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;

use rustix::fs::{Mode, OFlags};
use tempfile::TempPath;

use super::system::{self, describe};
use super::{files, signals};
use crate::text::path::{as_path, join};
use crate::text::show;

const DEFAULT_DIRECTORY: &[u8] = b"/tmp";

/// Where temporary files go, and what was wrong with the places that the user named.
fn choose_directory() -> (Vec<u8>, Vec<String>) {
    let mut complaints = Vec::new();
    for variable in ["MAKE_TMPDIR", "TMPDIR"] {
        let Some(name) = system::environment_variable(variable).filter(|name| !name.is_empty())
        else {
            continue;
        };
        let fault = match as_path(&name).metadata() {
            Ok(metadata) if metadata.is_dir() => return (name, complaints),
            Ok(_) => "not a directory".to_owned(),
            Err(error) => describe(&error),
        };
        complaints.push(format!("{variable} value {}: {fault}", show(&name)));
    }
    if !complaints.is_empty() {
        complaints.push(format!("using default temporary directory '{}'", show(DEFAULT_DIRECTORY)));
    }
    (DEFAULT_DIRECTORY.to_vec(), complaints)
}

pub fn directory() -> Vec<u8> {
    choose_directory().0
}

pub fn complaints() -> Vec<String> {
    choose_directory().1
}

/// A file that has no name.
pub fn anonymous() -> io::Result<std::fs::File> {
    tempfile::tempfile_in(as_path(&directory())).map_err(without_path)
}

/// A directory that lasts as long as the value. Its path has no links in it.
#[cfg(target_os = "linux")]
pub fn new_directory() -> io::Result<tempfile::TempDir> {
    signals::defer();
    let parent = as_path(&directory()).canonicalize()?;
    tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent).map_err(without_path)
}

/// What to say when no temporary file could be made.
pub fn failure(error: &io::Error) -> String {
    format!("cannot create temporary file {}/GmXXXXXX: {}", show(&directory()), describe(error))
}

/// The makes of one tree share a process group.
fn note_name(level: u32) -> Vec<u8> {
    let group = system::process_group();
    join(&directory(), format!("GMnote{group}.{level}").as_bytes())
}

/// Leaves an empty file from the make at `level` for the one above it, if that is possible.
pub fn leave_note(level: u32) {
    let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
    let _ = rustix::fs::open(note_name(level), flags, Mode::RUSR);
}

/// Removes the note of the make at `level`, and tells whether there was one.
pub fn take_note(level: u32) -> bool {
    files::remove(&note_name(level)).is_ok()
}

/// How the names of make's own temporary files begin.
pub const PREFIX: &str = "Gm";

/// A named file that lasts as long as this value.
pub struct File(TempPath);

impl File {
    pub fn holding(contents: &[u8]) -> io::Result<Self> {
        signals::defer();
        let builder = tempfile::Builder::new().prefix(PREFIX).tempfile_in(as_path(&directory()));
        let mut file = builder.map_err(without_path)?;
        file.as_file_mut().write_all(contents)?;
        Ok(Self(file.into_temp_path()))
    }

    /// Takes over a file that exists, such as one that make left for itself before a restart.
    pub fn adopt(name: &[u8]) -> io::Result<Self> {
        signals::defer();
        TempPath::try_from_path(as_path(name)).map(Self)
    }

    pub fn name(&self) -> &[u8] {
        self.0.as_os_str().as_bytes()
    }
}

/// `tempfile` adds the path to its errors; make's messages name it themselves.
fn without_path(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::PermissionDenied => rustix::io::Errno::ACCESS.into(),
        _ if !files::is_directory(&directory()) => rustix::io::Errno::NOENT.into(),
        _ => error,
    }
}
