//! Noting the line at which an error stopped the reader.

use super::reader::{Provenance, Reader};
use crate::error::{Fatal, Frame, Problem, Stop};
use crate::syntax::lines::Lines;

impl Reader<'_, '_> {
    /// `text` is all that the reader was given.
    #[cold]
    pub(super) fn add_to_trail(&self, stop: Box<Stop>, text: &[u8]) -> Box<Stop> {
        let Stop::Fatal(Fatal { problem, trail, .. }) = &*stop else { return stop };
        let consumed = match (problem, self.conditionals.last()) {
            (Problem::MissingEndif, Some(open)) if trail.is_empty() => open.opening,
            _ => self.lines.consumed(),
        };
        let Some(line) = Lines::new(text).take_while(|line| line.offset < consumed).last() else {
            return stop;
        };
        let frame = match (self.provenance, self.provenance.locate(line.offset)) {
            (Provenance::File(_), Some(location)) => Frame::Line(location),
            _ => Frame::Evaluated(line.text.to_vec()),
        };
        stop.within(frame)
    }
}
