//! `--progress`: a status line below all that the build prints.
//!
//! Anything may print at any time, a GNU sub-make included. So the first make puts a relay between
//! the build and the terminal, and one thread passes the output on and redraws the line.

mod status;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::os::journal::{Journal, entries};
use crate::os::relay::Relay;
use crate::os::signals::Held;
use crate::os::streams::Diversion;
use crate::os::system;
use status::Overview;

const TIME_BETWEEN_DRAWINGS: Duration = Duration::from_millis(100);
const ERASE_LINE: &[u8] = b"\r\x1b[K";

/// The status line is shown until this value is dropped.
pub struct StatusLine {
    diversions: Vec<Diversion>,
    is_over: Arc<AtomicBool>,
    painter: Option<JoinHandle<()>>,
}

struct Painter {
    relay: Relay,
    journal: Journal,
    /// How much of the journal is in `status`.
    position: usize,
    status: Overview,
    /// Empty if the line is not on the screen.
    shown: String,
    /// The build has printed part of a line, which may be a question.
    is_in_mid_line: bool,
}

impl StatusLine {
    pub fn start(journal: &[u8]) -> io::Result<Self> {
        let journal = Journal::open(journal)?;
        let (relay, diversions) = Relay::insert()?;
        let (status, shown) = Default::default();
        let painter = Painter { relay, journal, position: 0, status, shown, is_in_mid_line: false };
        let is_over = Arc::new(AtomicBool::new(false));
        let flag = is_over.clone();
        // Signals must go to the main thread, which sleeps until one comes.
        let _held = Held::new();
        let painter = thread::Builder::new().spawn(move || painter.run(&flag))?;
        Ok(Self { diversions, is_over, painter: Some(painter) })
    }
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Release);
        self.diversions.clear();
        let _ = self.painter.take().map(JoinHandle::join);
    }
}

impl Painter {
    fn run(mut self, is_over: &AtomicBool) {
        // A build that is over at once shows no line at all.
        let mut next_drawing = Instant::now() + TIME_BETWEEN_DRAWINGS;
        let mut line = String::new();
        while !is_over.load(Ordering::Acquire) {
            let output = self.relay.read(next_drawing.saturating_duration_since(Instant::now()));
            if Instant::now() >= next_drawing {
                next_drawing = Instant::now() + TIME_BETWEEN_DRAWINGS;
                line = self.fresh_line();
            }
            self.paint(&output, &line);
        }
        // A process that a recipe left running may print for ever, so this passes on only as much
        // output as the relay can hold.
        for _ in 0..Relay::MOST_READS_TO_EMPTY {
            let output = self.relay.read(Duration::ZERO);
            self.paint(&output, "");
            if output.is_empty() {
                break;
            }
        }
    }

    fn fresh_line(&mut self) -> String {
        let news = self.journal.read_from(self.position).unwrap_or_default();
        self.position += news.len();
        entries(&news).for_each(|record| self.status.take(record));
        match self.relay.foreground_width() {
            // In the last column, some terminals wrap.
            Some(width) => self.status.line(system::microseconds(), width.saturating_sub(1)),
            None => String::new(),
        }
    }

    /// Puts `output` where the status line is, and `line` below it.
    fn paint(&mut self, output: &[u8], line: &str) {
        self.is_in_mid_line = output.last().map_or(self.is_in_mid_line, |&last| last != b'\n');
        let line = if self.is_in_mid_line { "" } else { line };
        if output.is_empty() && line == self.shown {
            return;
        }
        let erase = if self.shown.is_empty() { b"" } else { ERASE_LINE };
        self.relay.write(&[erase, output, line.as_bytes()].concat());
        line.clone_into(&mut self.shown);
    }
}
