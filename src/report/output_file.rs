//! A file that a report is written to.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use rustix::io::Errno;

use crate::console::Console;
use crate::os::files::{self, FileError, WriteMode};
use crate::os::{streams, write_all};
use crate::text::path::{as_path, split_directory};

pub enum OutputFile {
    /// `-` or `/dev/stdout`.
    StandardOutput,
    /// Such as `/dev/stderr` or `/dev/fd/3`. The file behind it may be a log, and is only added to.
    Descriptor(OwnedFd),
    /// A device, a pipe, or a stream of another process.
    Stream(Vec<u8>),
    /// The name is that at the end of any symbolic links, and need not exist.
    Regular(Vec<u8>),
}

impl OutputFile {
    /// Fails now, rather than after a long build, if the file cannot be written.
    pub fn new(name: &[u8]) -> io::Result<Self> {
        if name == b"-" {
            return Ok(Self::StandardOutput);
        }
        let mut end = name.to_vec();
        for link in files::link_chain(name) {
            end = link?;
            if let Some(stream) = Self::of_descriptor(&end)? {
                return Ok(stream);
            }
        }
        match as_path(&end).metadata() {
            Ok(old) if old.is_dir() => Err(Errno::ISDIR.into()),
            Ok(old) if !old.is_file() => files::check_writable(&end).map(|()| Self::Stream(end)),
            Ok(_) if files::check_writable(&end).is_ok() => Ok(Self::Regular(end)),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => files::check_writable(&directory_of(&end)).map(|()| Self::Regular(end)),
        }
    }

    /// `None` unless `name` is in one of the directories where the system shows open files.
    fn of_descriptor(name: &[u8]) -> io::Result<Option<Self>> {
        let number = str::from_utf8(split_directory(name).1).ok().and_then(|it| it.parse().ok());
        let Some(number) = number else { return Ok(None) };
        let Some(directory) = files::real_path(&directory_of(name)) else { return Ok(None) };
        let lists = [&b"/dev/fd"[..], b"/proc/self/fd"];
        let is_own = lists.into_iter().filter_map(files::real_path).any(|it| it == directory);
        let is_foreign = directory.starts_with(b"/proc/") && directory.ends_with(b"/fd");
        Ok(match number {
            1 if is_own => Some(Self::StandardOutput),
            _ if is_own => Some(Self::Descriptor(streams::duplicate_for_writing(number)?)),
            _ => is_foreign.then(|| Self::Stream(name.to_vec())),
        })
    }

    /// What the file holds now, if it is a regular one.
    pub fn contents(&self) -> Option<File> {
        let Self::Regular(name) = self else { return None };
        File::open(as_path(name)).ok()
    }

    /// Like `write`, but fails unless the file is a regular one.
    pub fn store(&self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Regular(name) => replace(name, bytes),
            _ => Err(io::Error::other("not a regular file")),
        }
    }

    pub fn write(&self, bytes: &[u8], console: &mut Console) -> io::Result<()> {
        match self {
            Self::StandardOutput => {
                console.answer(bytes);
                Ok(())
            }
            Self::Descriptor(sink) => write_all(sink.as_fd(), bytes),
            Self::Stream(name) => write_in_place(name, WriteMode::Append, bytes),
            Self::Regular(name) => replace(name, bytes),
        }
    }
}

fn directory_of(name: &[u8]) -> Vec<u8> {
    [split_directory(name).0, b"."].concat()
}

fn write_in_place(name: &[u8], mode: WriteMode, bytes: &[u8]) -> io::Result<()> {
    files::write(name, mode, bytes).map_err(|(FileError::Open(it) | FileError::Transfer(it))| it)
}

/// Replaces the file in one step, so that a reader sees all of the old contents or all of the new.
/// If a new file cannot take the old one's place in every respect, the old one is overwritten.
fn replace(name: &[u8], bytes: &[u8]) -> io::Result<()> {
    let old = as_path(name).metadata().ok();
    let overwrite = || write_in_place(name, WriteMode::Replace, bytes);
    if old.as_ref().is_some_and(|old| old.nlink() > 1) {
        return overwrite();
    }
    let mut new = match successor(name, old.as_ref()) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => return overwrite(),
        new => new?,
    };
    new.as_file_mut().write_all(bytes)?;
    // A file that is mounted into a container cannot be renamed over.
    new.persist(as_path(name)).map(drop).or_else(|_| overwrite())
}

/// An empty file beside `name`, with the owner and the mode of the old one.
fn successor(name: &[u8], old: Option<&Metadata>) -> io::Result<tempfile::NamedTempFile> {
    let mode = old.map_or(PermissionsExt::from_mode(0o666), Metadata::permissions);
    let directory = directory_of(name);
    let new = tempfile::Builder::new().permissions(mode).tempfile_in(as_path(&directory))?;
    if let Some(old) = old {
        let made = new.as_file().metadata()?;
        if (made.uid(), made.gid()) != (old.uid(), old.gid()) {
            fchown(&new, Some(old.uid()), Some(old.gid()))?;
        }
        // The umask has taken bits away.
        if made.permissions() != old.permissions() {
            new.as_file().set_permissions(old.permissions())?;
        }
    }
    Ok(new)
}
