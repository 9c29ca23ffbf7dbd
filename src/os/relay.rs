//! A pseudo-terminal between the build and the real terminal, so that make sees all that is
//! printed while recipes still see a terminal.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::fs::FileType;
use rustix::termios;

use super::pseudo_terminal::{PseudoTerminal, set_aside};
use super::streams::{Stream, outlet};
use super::terminal;
use super::write::write_all;

/// The far end of the pseudo-terminal, and the real one.
pub struct Relay {
    source: OwnedFd,
    screen: OwnedFd,
}

/// While this lasts, what was printed on the terminal goes to the relay.
pub struct Diversion(Vec<(Stream, OwnedFd)>);

fn redirect(stream: Stream, to: BorrowedFd) -> io::Result<()> {
    Ok(match stream {
        Stream::Out => rustix::stdio::dup2_stdout(to),
        Stream::Err => rustix::stdio::dup2_stderr(to),
    }?)
}

impl Relay {
    pub const MOST_READS_TO_EMPTY: usize = outlet::MOST_READS_TO_EMPTY;

    /// Not if standard output is a pipe, whose reader may print on the terminal behind make's back.
    pub fn is_possible() -> bool {
        let kind = rustix::fs::fstat(Stream::Out.descriptor())
            .map(|it| FileType::from_raw_mode(it.st_mode));
        terminal::is_capable() && !matches!(kind, Ok(FileType::Fifo | FileType::Socket))
    }

    pub fn insert() -> io::Result<(Self, Diversion)> {
        let screen = set_aside(Stream::Err.descriptor())?;
        let PseudoTerminal { source, sink } = PseudoTerminal::like(&screen)?;
        let relay = Self { source, screen };

        let device = |it: BorrowedFd| rustix::fs::fstat(it).ok().map(|stat| stat.st_rdev);
        let mut diversion = Diversion(Vec::new());
        for stream in [Stream::Out, Stream::Err] {
            if device(stream.descriptor()) == device(relay.screen.as_fd()) {
                diversion.0.push((stream, set_aside(stream.descriptor())?));
                redirect(stream, sink.as_fd())?;
            }
        }
        Ok((relay, diversion))
    }

    /// What has been printed, after at most `patience`.
    pub fn read(&self, patience: Duration) -> Vec<u8> {
        let mut output = Vec::with_capacity(16 << 10);
        let watched = &mut [PollFd::new(&self.source, PollFlags::IN)];
        if rustix::event::poll(watched, Timespec::try_from(patience).ok().as_ref()) == Ok(1) {
            // It fails once no process has the other end open.
            let _ = rustix::io::read(&self.source, rustix::buffer::spare_capacity(&mut output));
        }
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

impl Drop for Diversion {
    fn drop(&mut self) {
        for (stream, real) in &self.0 {
            let _ = redirect(*stream, real.as_fd());
        }
    }
}
