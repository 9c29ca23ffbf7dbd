//! A terminal of make's own, on which commands print as they would on the real one.

use std::io;
use std::os::fd::{AsFd, OwnedFd};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions, OutputModes};

pub struct PseudoTerminal {
    /// What is printed comes out here, byte for byte.
    pub source: OwnedFd,
    /// Commands print here.
    pub sink: OwnedFd,
}

/// Above the numbers that `MAKEFLAGS` may give for a jobserver whose pipe is closed.
pub fn set_aside(descriptor: impl AsFd) -> io::Result<OwnedFd> {
    Ok(rustix::io::fcntl_dupfd_cloexec(descriptor, 64)?)
}

impl PseudoTerminal {
    /// It has the size of the terminal `model`.
    pub fn like(model: impl AsFd) -> io::Result<Self> {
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
        Ok(Self { source, sink })
    }
}
