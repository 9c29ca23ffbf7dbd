//! Keeping the fuzzers' random makefiles away from the machine.

use std::io;

/// To be called before a program is run or loaded, and before a file that a makefile names is
/// opened or removed. It fails only in a build for the fuzzers.
#[inline]
pub fn permit_access() -> io::Result<()> {
    if cfg!(fuzzing) { Err(io::ErrorKind::NotFound.into()) } else { Ok(()) }
}
