//! The end of a pipe or a pseudo-terminal at which what commands print comes out.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;

use crate::os::pseudo_terminal;

/// Enough to empty an outlet. A process that a recipe left running may print for ever.
pub const MOST_READS_TO_EMPTY: usize = 256;

/// Reading it never waits.
pub struct Outlet(OwnedFd);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Open,
    Closed,
}

impl Outlet {
    /// Also returns the end to print on, which is a terminal if `model` is one.
    pub fn like(model: BorrowedFd) -> io::Result<(Self, OwnedFd)> {
        let (source, sink) = if rustix::termios::isatty(model) {
            pseudo_terminal::like(model)?
        } else {
            io::pipe().map(|(reader, writer)| (reader.into(), writer.into()))?
        };
        rustix::io::ioctl_fionbio(&source, true)?;
        Ok((Self(source), sink))
    }

    /// Sleeps until there is something to read, or `patience` is over.
    pub fn wait(&self, patience: Option<Duration>) {
        let timeout = patience.and_then(|it| Timespec::try_from(it).ok());
        let _ = rustix::event::poll(&mut [PollFd::new(self, PollFlags::IN)], timeout.as_ref());
    }

    /// Hands over what at most `reads` reads give. The flow is closed once no process has the other
    /// end open, or `deliver` says so.
    pub fn pass_on(&self, reads: usize, deliver: &mut dyn FnMut(&[u8]) -> Flow) -> Flow {
        let mut buffer = [0; 16 << 10];
        for _ in 0..reads {
            match rustix::io::retry_on_intr(|| rustix::io::read(&self.0, &mut buffer)) {
                Ok(count @ 1..) if deliver(&buffer[..count]) == Flow::Open => {}
                Err(Errno::AGAIN) => break,
                _ => return Flow::Closed,
            }
        }
        Flow::Open
    }

    pub fn into_blocking(self) -> OwnedFd {
        let _ = rustix::io::ioctl_fionbio(&self.0, false);
        self.0
    }
}

impl AsFd for Outlet {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
