//! Finding a program on `PATH`, and telling what kind it is.
//!
//! The `which` crate would expand `~`, and does not tell why a search failed.

use std::io;
use std::os::unix::ffi::OsStrExt;

use rustix::fs::{Access, AtFlags, CWD};
use rustix::io::Errno;

use super::files;
use super::status::{Kind, Status, start_of};
use crate::text::path::split_directory;

pub const MAKE_NAMES: [&[u8]; 4] = [b"make", b"gmake", b"gnumake", b"rmake"];

const DEFAULT_PATH: &[u8] = b"/bin:/usr/bin";

/// The first file of this name in `path` that may be run. An empty entry is the working directory.
pub fn find(name: &[u8], path: Option<&[u8]>) -> io::Result<Vec<u8>> {
    if name.contains(&b'/') {
        return Ok(name.to_vec());
    }
    let mut reason = Errno::NOENT;
    for file in places(name, path) {
        match check_runnable(&file) {
            Ok(()) => return Ok(file),
            Err(Errno::NOENT) => {}
            Err(error) => reason = error,
        }
    }
    Err(reason.into())
}

/// Where a program is looked for, in order. A name with a slash in it is not looked for.
pub fn places(name: &[u8], path: Option<&[u8]>) -> impl Iterator<Item = Vec<u8>> {
    let directories = path.unwrap_or(DEFAULT_PATH).split(|&byte| byte == b':');
    directories.filter(move |_| !name.contains(&b'/')).map(move |directory| {
        let directory = if directory.is_empty() { b"." } else { directory };
        [directory.strip_suffix(b"/").unwrap_or(directory), b"/", name].concat()
    })
}

fn check_runnable(file: &[u8]) -> Result<(), Errno> {
    if Status::from(rustix::fs::stat(file)?).kind != Kind::File {
        return Err(Errno::ACCESS);
    }
    rustix::fs::accessat(CWD, file, Access::EXEC_OK, AtFlags::EACCESS)
}

pub fn is_script(path: &[u8]) -> bool {
    check_runnable(path).is_ok() && start_of(path).is_some_and(|start| start.starts_with(b"#!"))
}

/// Whether it is this program, or another that has the name of a make and is no wrapper script.
pub fn is_make(path: &[u8]) -> bool {
    let is_named = MAKE_NAMES.contains(&split_directory(path).1);
    check_runnable(path).is_ok() && (is_own(path) || (is_named && !is_script(path)))
}

/// Whether it is this very program.
pub fn is_own(path: &[u8]) -> bool {
    let own =
        std::env::current_exe().ok().and_then(|it| files::identity(it.as_os_str().as_bytes()));
    files::identity(path) == own
}
