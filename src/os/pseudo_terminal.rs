//! A terminal of make's own, on which commands print as they would on the real one.

use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions, OutputModes};

use super::streams::standard::set_aside;

/// Opens one of the size of `model`. Returns the end at which what is printed comes out, byte for
/// byte, and the end to print on.
pub fn like(model: BorrowedFd) -> io::Result<(OwnedFd, OwnedFd)> {
    let source = set_aside(pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?)?;
    pty::grantpt(&source)?;
    pty::unlockpt(&source)?;
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let sink = rustix::fs::open(pty::ptsname(&source, Vec::new())?, flags, Mode::empty())?;
    // The real terminal turns line ends into what it needs.
    let mut modes = termios::tcgetattr(&sink)?;
    modes.output_modes -= OutputModes::OPOST;
    termios::tcsetattr(&sink, OptionalActions::Now, &modes)?;
    let _ = termios::tcgetwinsize(model).and_then(|size| termios::tcsetwinsize(&source, size));
    Ok((source, sink))
}
