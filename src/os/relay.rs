//! A pseudo-terminal between the build and the real terminal, so that make sees all that is
//! printed while recipes still see a terminal.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use rustix::fs::FileType;
use rustix::termios;

use super::streams::outlet::{self, Flow, Outlet};
use super::streams::standard::{Diversion, Stream, set_aside};
use super::terminal;
use super::write::write_all;

/// The far end of the pseudo-terminal, and the real one.
pub struct Relay {
    source: Outlet,
    screen: OwnedFd,
}

impl Relay {
    pub const MOST_READS_TO_EMPTY: usize = outlet::MOST_READS_TO_EMPTY;

    /// Not if standard output is a pipe, whose reader may print on the terminal behind make's back.
    pub fn is_possible() -> bool {
        let kind = rustix::fs::fstat(Stream::Out.descriptor())
            .map(|it| FileType::from_raw_mode(it.st_mode));
        terminal::is_capable() && !matches!(kind, Ok(FileType::Fifo | FileType::Socket))
    }

    /// While the diversions last, what was printed on the terminal goes to the relay.
    pub fn insert() -> io::Result<(Self, Vec<Diversion>)> {
        let screen = set_aside(Stream::Err.descriptor())?;
        let (source, sink) = Outlet::like(screen.as_fd())?;
        let device = |it: BorrowedFd| rustix::fs::fstat(it).ok().map(|stat| stat.st_rdev);
        let is_on_screen = |it: &Stream| device(it.descriptor()) == device(screen.as_fd());
        let streams = [Stream::Out, Stream::Err].into_iter().filter(is_on_screen);
        let diversions =
            streams.map(|it| Diversion::new(it, sink.as_fd())).collect::<Result<_, _>>()?;
        Ok((Self { source, screen }, diversions))
    }

    /// What has been printed, after at most `patience`.
    pub fn read(&self, patience: Duration) -> Vec<u8> {
        let mut output = Vec::new();
        self.source.wait(Some(patience));
        self.source.pass_on(1, &mut |bytes| {
            output.extend_from_slice(bytes);
            Flow::Open
        });
        output
    }

    pub fn write(&self, bytes: &[u8]) {
        // If the terminal is gone, the build must still be able to print.
        let _ = write_all(self.screen.as_fd(), bytes);
    }

    /// The width of the terminal, unless make is in the background and should not draw on it.
    pub fn foreground_width(&self) -> Option<usize> {
        const USUAL_WIDTH: usize = 80;
        let is_behind = termios::tcgetpgrp(&self.screen)
            .is_ok_and(|it| it.as_raw_pid() != super::system::process_group());
        (!is_behind).then(|| self.pass_on_width().unwrap_or(USUAL_WIDTH))
    }

    fn pass_on_width(&self) -> Option<usize> {
        let size = termios::tcgetwinsize(&self.screen).ok()?;
        let _ = termios::tcsetwinsize(&self.source, size);
        (size.ws_col > 0).then_some(size.ws_col.into())
    }
}
