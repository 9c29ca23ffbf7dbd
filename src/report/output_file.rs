//! A file that a report is written to.

use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;

use rustix::io::Errno;

use crate::os::files::{check_writable, real_path};
use crate::text::path::{as_path, split_directory};

pub enum OutputFile {
    /// It is replaced in one step: a reader sees all of the old contents or all of the new.
    Regular { name: Vec<u8>, directory: Vec<u8> },
    /// A device or a pipe.
    Special(Vec<u8>),
}

impl OutputFile {
    /// Fails now, rather than after a long build, if the file cannot be written.
    pub fn new(name: &[u8]) -> io::Result<Self> {
        match as_path(name).metadata() {
            Ok(old) if old.is_dir() => return Err(Errno::ISDIR.into()),
            Ok(old) if !old.is_file() => return Ok(Self::Special(name.to_vec())),
            _ => {}
        }
        // A symbolic link stays one.
        let name = real_path(name).unwrap_or_else(|| name.to_vec());
        let directory = [split_directory(&name).0, b"."].concat();
        check_writable(&directory)?;
        Ok(Self::Regular { name, directory })
    }

    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        let (name, directory) = match self {
            Self::Regular { name, directory } => (as_path(name), as_path(directory)),
            Self::Special(name) => return std::fs::write(as_path(name), bytes),
        };
        let mode =
            name.metadata().map_or(PermissionsExt::from_mode(0o666), |old| old.permissions());
        let mut file = tempfile::Builder::new().permissions(mode).tempfile_in(directory)?;
        file.as_file_mut().write_all(bytes)?;
        file.persist(name)?;
        Ok(())
    }
}
