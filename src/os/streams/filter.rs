//! Changing a path in all that a whole build prints, on its way to the user.

use std::io;
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};

use super::outlet::{Flow, Outlet};
use super::standard::is_closed;
use crate::os::write::write_all;
use crate::text::path_change::{PathChange, StreamChange};

/// How long what may be the start of the path waits for its rest.
pub const PATIENCE: Duration = Duration::from_millis(50);

pub struct Filter {
    /// `None` once the stream has turned out to be data, which a longer path would spoil.
    change: Option<StreamChange>,
    last_piece: Instant,
    /// The modes that the real terminal had before a program asked for single keys.
    usual_modes: Option<Termios>,
    pub has_lost_output: bool,
}

impl Filter {
    pub fn new(change: PathChange) -> Self {
        let change = Some(StreamChange::new(change));
        Self { change, last_piece: Instant::now(), usual_modes: None, has_lost_output: false }
    }

    pub fn is_holding(&self) -> bool {
        self.change.as_ref().is_some_and(StreamChange::is_holding)
    }

    /// Passes on what at most `reads` reads give.
    pub fn transfer(&mut self, source: &Outlet, reads: usize, destination: BorrowedFd) -> Flow {
        self.match_terminals(source, destination);
        let is_due = self.last_piece.elapsed() >= PATIENCE;
        let mut is_quiet = true;
        let flow = source.pass_on(reads, &mut |piece| {
            (is_quiet, self.last_piece) = (false, Instant::now());
            self.pass_on(piece, destination)
        });
        if is_due && is_quiet {
            self.flush(destination);
        }
        flow
    }

    /// Passes on what is held back, and leaves the terminal as it was.
    pub fn end(&mut self, destination: BorrowedFd) {
        self.flush(destination);
        self.restore_terminal(destination);
    }

    fn pass_on(&mut self, piece: &[u8], destination: BorrowedFd) -> Flow {
        if piece.contains(&0) {
            self.flush(destination);
            self.change = None;
        }
        let changed = self.change.as_mut().map(|it| it.push(piece));
        self.write(changed.as_deref().unwrap_or(piece), destination)
    }

    fn flush(&mut self, destination: BorrowedFd) {
        let rest = self.change.as_mut().map(StreamChange::flush).unwrap_or_default();
        self.write(&rest, destination);
    }

    /// Only a reader that has gone ends the build, as it would without the filter.
    fn write(&mut self, bytes: &[u8], destination: BorrowedFd) -> Flow {
        match write_all(destination, bytes) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Flow::Closed,
            Err(error) => self.has_lost_output |= !is_closed(&error),
            Ok(()) => {}
        }
        Flow::Open
    }

    /// A program such as `menuconfig` sets the modes of the terminal that it prints on, and reads
    /// its keys from the real one.
    fn match_terminals(&mut self, source: &Outlet, real: BorrowedFd) {
        let Ok(wanted) = termios::tcgetattr(source) else { return };
        let _ = termios::tcgetwinsize(real).and_then(|size| termios::tcsetwinsize(source, size));
        if wanted.local_modes.contains(LocalModes::ICANON) {
            self.restore_terminal(real);
        } else if self.usual_modes.is_none()
            && let Ok(mut modes) = termios::tcgetattr(real)
        {
            self.usual_modes = Some(modes.clone());
            (modes.local_modes, modes.input_modes) = (wanted.local_modes, wanted.input_modes);
            for code in [SpecialCodeIndex::VMIN, SpecialCodeIndex::VTIME] {
                modes.special_codes[code] = wanted.special_codes[code];
            }
            let _ = termios::tcsetattr(real, OptionalActions::Now, &modes);
        }
    }

    fn restore_terminal(&mut self, real: BorrowedFd) {
        if let Some(modes) = self.usual_modes.take() {
            let _ = termios::tcsetattr(real, OptionalActions::Now, &modes);
        }
    }
}
