//! A makefile's text, and the pieces of it that know where they stand.

use std::ops::Range;

use bstr::ByteSlice;

use super::finding::{Finding, Kind};
use crate::os::files;
use crate::report::{Place, makefile_text, unicode};
use crate::tools::generators;

pub struct Source {
    /// The name that all makes know it by.
    pub path: Vec<u8>,
    bytes: Vec<u8>,
    line_starts: Vec<usize>,
}

impl Source {
    /// `None` if it cannot be read a second time.
    pub fn read(name: &[u8]) -> Option<Self> {
        let bytes = makefile_text(name)?;
        let line_starts = [0].into_iter().chain(bytes.find_iter("\n").map(|at| at + 1)).collect();
        Some(Self { path: files::real_path(name)?, bytes, line_starts })
    }

    pub fn text(&self) -> Text<'_> {
        Text { source: self, start: 0, bytes: &self.bytes }
    }

    /// Whether its first lines say that a program wrote it. A fix there would not last.
    pub fn is_generated(&self) -> bool {
        generators::is_generated(&self.bytes)
    }
}

#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub source: &'a Source,
    start: usize,
    pub bytes: &'a [u8],
}

impl<'a> Text<'a> {
    pub fn slice(self, range: Range<usize>) -> Self {
        Self { start: self.start + range.start, bytes: &self.bytes[range], ..self }
    }

    pub fn from(self, offset: usize) -> Self {
        self.slice(offset..self.bytes.len())
    }

    /// `part` is a slice of this text, as the parsers return them.
    pub fn part(self, part: &[u8]) -> Self {
        let start = offset_in(self.bytes, part);
        self.slice(start..start + part.len())
    }

    /// This text, and all that follows up to the start of `later`.
    pub fn until(self, later: Self) -> Self {
        self.source.text().slice(self.start..later.start.max(self.start))
    }

    /// The number of the line on which it starts.
    pub fn line(self) -> u32 {
        self.source.line_starts.partition_point(|&start| start <= self.start) as u32
    }

    /// A finding on the line where it starts.
    pub fn finding(self, kind: Kind, subject: &[u8], message: String, fix: String) -> Finding {
        const LONGEST: usize = 1024;
        let (Source { path, bytes, line_starts }, line) = (self.source, self.line());
        let rest = &bytes[line_starts[line as usize - 1]..];
        let source = unicode(rest[..rest.len().min(LONGEST)].lines().next().unwrap_or_default());
        let location = Place { file: unicode(path), line };
        Finding { kind, location, subject: unicode(subject), message, source, fix }
    }
}

/// Where the slice `part` starts in `whole`. An empty one may come from elsewhere, and is at the end.
pub fn offset_in(whole: &[u8], part: &[u8]) -> usize {
    part.first().and_then(|first| whole.element_offset(first)).unwrap_or(whole.len())
}
