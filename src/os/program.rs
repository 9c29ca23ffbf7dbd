//! Finding a program on `PATH`.
//!
//! The `which` crate would expand `~`, and does not tell why a search failed.

use std::io;

use rustix::fs::{Access, AtFlags, CWD, FileType};
use rustix::io::Errno;

const DEFAULT_PATH: &[u8] = b"/bin:/usr/bin";

/// The first file of this name in `path` that may be run. An empty entry is the working directory.
pub fn find(name: &[u8], path: Option<&[u8]>) -> io::Result<Vec<u8>> {
    if name.contains(&b'/') {
        return Ok(name.to_vec());
    }
    let mut reason = Errno::NOENT;
    for directory in path.unwrap_or(DEFAULT_PATH).split(|&byte| byte == b':') {
        let directory = if directory.is_empty() { b"." } else { directory };
        let file = [directory.strip_suffix(b"/").unwrap_or(directory), b"/", name].concat();
        match check_runnable(&file) {
            Ok(()) => return Ok(file),
            Err(Errno::NOENT) => {}
            Err(error) => reason = error,
        }
    }
    Err(reason.into())
}

fn check_runnable(file: &[u8]) -> Result<(), Errno> {
    if !FileType::from_raw_mode(rustix::fs::stat(file)?.st_mode).is_file() {
        return Err(Errno::ACCESS);
    }
    rustix::fs::accessat(CWD, file, Access::EXEC_OK, AtFlags::EACCESS)
}
