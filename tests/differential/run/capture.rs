//! Collects a make's output as it comes, from sockets or from a pseudo-terminal.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Command;

use rustix::fs::{Mode, OFlags};
use rustix::io::FdFlags;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};

use crate::case::OnTerminal;

/// Both makes get the same one, since its name shows in `MAKE_TERMERR`.
pub struct Terminal {
    reader: OwnedFd,
    writer: OwnedFd,
}

impl Terminal {
    pub fn open() -> io::Result<Self> {
        let reader = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&reader, FdFlags::CLOEXEC)?;
        pty::grantpt(&reader)?;
        pty::unlockpt(&reader)?;
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let writer = rustix::fs::open(pty::ptsname(&reader, Vec::new())?, flags, Mode::empty())?;
        // Or each newline would gain a carriage return.
        let mut settings = termios::tcgetattr(&writer)?;
        settings.make_raw();
        termios::tcsetattr(&writer, OptionalActions::Now, &settings)?;
        Ok(Self { reader, writer })
    }

    fn ends(&self) -> io::Result<(OwnedFd, OwnedFd)> {
        Ok((self.reader.try_clone()?, self.writer.try_clone()?))
    }
}

pub struct Capture {
    pub stdout: Stream,
    pub stderr: Stream,
}

pub struct Stream {
    reader: File,
    pub bytes: Vec<u8>,
}

impl Capture {
    /// If both streams go to the terminal, all that they show counts as standard output.
    pub fn attach(
        command: &mut Command,
        streams: Option<OnTerminal>,
        terminal: &Terminal,
    ) -> io::Result<Self> {
        let ((stdout, output), (stderr, errors)) = match streams {
            None => (sockets()?, sockets()?),
            Some(OnTerminal::Errors) => (sockets()?, terminal.ends()?),
            Some(OnTerminal::Both) => (terminal.ends()?, (sockets()?.0, terminal.ends()?.1)),
        };
        command.stdout(output).stderr(errors);
        Ok(Self { stdout: Stream::new(stdout)?, stderr: Stream::new(stderr)? })
    }

    /// Takes what has been written so far, and tells whether there was any.
    pub fn drain(&mut self) -> io::Result<bool> {
        Ok(self.stdout.drain()? | self.stderr.drain()?)
    }
}

impl Stream {
    fn new(reader: OwnedFd) -> io::Result<Self> {
        rustix::io::ioctl_fionbio(&reader, true)?;
        Ok(Self { reader: reader.into(), bytes: Vec::new() })
    }

    fn drain(&mut self) -> io::Result<bool> {
        let before = self.bytes.len();
        match self.reader.read_to_end(&mut self.bytes) {
            Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
            _ => Ok(self.bytes.len() > before),
        }
    }
}

/// Not a pipe, because `gate.c` knows `$(shell)` by its pipe.
fn sockets() -> io::Result<(OwnedFd, OwnedFd)> {
    UnixStream::pair().map(|(reader, writer)| (reader.into(), writer.into()))
}
