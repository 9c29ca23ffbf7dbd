//! What make itself prints: prefixes, the "Entering directory" lines, and output held back by `-O`.

use std::fmt::Display;
use std::os::fd::BorrowedFd;
use std::rc::Rc;

use crate::error::Fatal;
use crate::os::streams::{self, Capture, Destinations, Diversion, OutputLock, Stream};
use crate::text::{Location, restore_bytes, show};

/// When the working directory is named.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum DirectoryNotice {
    #[default]
    Never,
    /// Before the first output or command, and at the end.
    Once,
    /// Around each piece of captured output, since other makes print in between.
    EachCapture,
}

#[derive(Default)]
pub struct Console {
    /// The name that make was started under.
    pub program: Vec<u8>,
    pub level: u32,
    pub directory: Option<Vec<u8>>,
    pub notice: DirectoryNotice,
    /// Printed before the directory notices, to turn them into comments under `-p`.
    pub notice_prefix: &'static str,
    /// "Entering directory" was printed, and "Leaving directory" is owed.
    pub entered: bool,
    /// Where output goes instead of the real streams.
    pub capture: Option<Rc<Capture>>,
    /// The captures that were open when an error occurred. Their output is printed last.
    postponed: Vec<Rc<Capture>>,
    pub lock: Option<OutputLock>,
    /// A copy of all that has been printed, if the caller has asked for one.
    pub transcript: Option<Vec<(Stream, Vec<u8>)>>,
    /// Prints a fatal error as a warning that this sub-make is not checked.
    pub softens_errors: bool,
    reserved_stdout: Option<Diversion>,
    stdout_failed: bool,
}

impl Console {
    pub fn new(program: &[u8]) -> Self {
        Self { program: program.to_vec(), ..Self::default() }
    }

    /// `make` or `make[2]`.
    fn speaker(&self) -> String {
        match self.level {
            0 => show(&self.program).to_string(),
            level => format!("{}[{level}]", show(&self.program)),
        }
    }

    /// Prints a line on standard output, as `$(info)` does.
    pub fn line(&mut self, text: &[u8]) {
        self.write(Stream::Out, &[text, b"\n"].concat());
    }

    /// Prints a line on standard output under make's name.
    pub fn say(&mut self, message: impl Display) {
        let line = format!("{}: {message}\n", self.speaker());
        self.write(Stream::Out, &restore_bytes(&line));
    }

    /// Prints a line on standard error, under a location or else make's name.
    pub fn warn_at(&mut self, location: Option<Location>, message: impl Display) {
        let line = match location {
            Some(location) => format!("{location}: {message}\n"),
            None => format!("{}: {message}\n", self.speaker()),
        };
        self.write(Stream::Err, &restore_bytes(&line));
    }

    pub fn warn(&mut self, message: impl Display) {
        self.warn_at(None, message);
    }

    pub fn say_waiting_for_jobs(&mut self) {
        self.warn("*** Waiting for unfinished jobs....");
    }

    pub fn fatal(&mut self, error: &Fatal) {
        let Fatal { location, problem, .. } = error;
        match self.directory.as_deref().filter(|_| self.softens_errors).map(show) {
            Some(directory) => {
                let text = format!("warning: a sub-make in {directory} is not checked: {problem}");
                self.warn_at(*location, text);
            }
            None => self.warn_at(*location, format_args!("*** {problem}.  Stop.")),
        }
    }

    pub fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.begin_output();
        match &self.capture {
            Some(capture) if crate::os::write_all(capture.descriptor(stream), bytes).is_ok() => {}
            _ => self.write_directly(stream, bytes),
        }
    }

    /// Prints the output of a command that was not run, as on a cache hit. Returns whether all of
    /// its standard output could be written.
    pub fn write_all_of<'a>(&mut self, pieces: impl Iterator<Item = (Stream, &'a [u8])>) -> bool {
        self.begin_output();
        let had_failed = std::mem::take(&mut self.stdout_failed);
        pieces.for_each(|(stream, text)| self.write(stream, text));
        let is_lost = std::mem::replace(&mut self.stdout_failed, had_failed);
        if is_lost {
            self.warn("write error: stdout");
        }
        !is_lost
    }

    /// Writes to the real stream, with no directory notice.
    pub fn write_directly(&mut self, stream: Stream, bytes: &[u8]) {
        self.note_printed(stream, bytes);
        let failed = crate::os::write_all(stream.descriptor(), bytes)
            .is_err_and(|it| !streams::is_closed(&it));
        self.stdout_failed |= failed && stream == Stream::Out;
    }

    /// Adds output to the transcript. This is also called for what a child has printed.
    pub fn note_printed(&mut self, stream: Stream, bytes: &[u8]) {
        self.transcript.iter_mut().for_each(|it| it.push((stream, bytes.to_vec())));
    }

    /// Keeps standard output for `answer`, and sends all else to standard error.
    pub fn reserve_stdout(&mut self) -> std::io::Result<()> {
        if self.reserved_stdout.is_none() {
            self.reserved_stdout = Some(Diversion::new(Stream::Out, Stream::Err.descriptor())?);
        }
        Ok(())
    }

    pub fn restore_stdout(&mut self) {
        self.reserved_stdout = None;
    }

    /// Prints on the real standard output.
    pub fn answer(&mut self, bytes: &[u8]) {
        let reserved = self.reserved_stdout.as_ref().map(Diversion::real);
        let sink = reserved.unwrap_or(Stream::Out.descriptor());
        self.stdout_failed |= crate::os::write_all(sink, bytes).is_err();
    }

    /// Where a child should write in place of `stream`, if output is being captured.
    pub fn redirection(&self, stream: Stream) -> Option<BorrowedFd<'_>> {
        self.capture.as_ref().map(|capture| capture.descriptor(stream))
    }

    /// Where a child that starts now would print.
    pub fn destinations(&self) -> Destinations<'_> {
        let of = |stream: Stream| self.redirection(stream).unwrap_or(stream.descriptor());
        Destinations { out: of(Stream::Out), err: of(Stream::Err) }
    }

    /// Prints "Entering directory" if it is due. Call this before printing, and before starting a child.
    pub fn begin_output(&mut self) {
        if self.notice == DirectoryNotice::Once && !self.entered {
            self.entered = true;
            self.name_directory("Entering");
        }
    }

    fn name_directory(&mut self, verb: &str) {
        let speaker = format!("{}{}", self.notice_prefix, self.speaker());
        let line = match &self.directory {
            Some(directory) => format!("{speaker}: {verb} directory '{}'\n", show(directory)),
            None => format!("{speaker}: {verb} an unknown directory\n"),
        };
        self.write_directly(Stream::Out, &restore_bytes(&line));
    }

    /// Prints captured output in one piece.
    pub fn release(&mut self, capture: &Capture) {
        if capture.is_empty() {
            return;
        }
        let framed = self.notice == DirectoryNotice::EachCapture;
        self.lock.iter().for_each(OutputLock::acquire);
        if framed {
            self.name_directory("Entering");
        }
        let drained = capture.drain(|stream, bytes| self.write_directly(stream, bytes));
        self.stdout_failed |= drained.is_err();
        if framed {
            self.name_directory("Leaving");
        }
        self.lock.iter().for_each(OutputLock::release);
    }

    /// Captures no more, and keeps what has been captured for `end_all_captures`.
    pub fn postpone_capture(&mut self) {
        self.postponed.extend(self.capture.take());
    }

    /// Prints what is being captured, and captures no more.
    pub fn end_capture(&mut self) {
        if let Some(capture) = self.capture.take() {
            self.release(&capture);
        }
    }

    /// Like `end_capture`, but also prints the postponed captures.
    pub fn end_all_captures(&mut self) {
        self.postpone_capture();
        for capture in std::mem::take(&mut self.postponed) {
            self.release(&capture);
        }
    }

    /// Prints what is still owed. Returns whether all standard output could be written.
    pub fn close(&mut self) -> bool {
        self.end_all_captures();
        self.lock = None;
        if std::mem::take(&mut self.entered) {
            self.name_directory("Leaving");
        }
        self.notice = DirectoryNotice::Never;
        if self.stdout_failed {
            self.warn("write error: stdout");
        }
        !self.stdout_failed
    }
}
