//! A makefile's text, and the pieces of it that know where they stand.

use std::ops::Range;

use bstr::ByteSlice;

use crate::os::files;
use crate::report::{Place, makefile_text, unicode};
use crate::text::hash;
use crate::tools::generators;

pub struct Source {
    /// The absolute path without links, which is the same for all makes.
    pub path: Vec<u8>,
    bytes: Vec<u8>,
    line_starts: Vec<usize>,
    /// A digest of the text, to tell whether the file has changed since.
    pub digest: u64,
}

impl Source {
    /// `None` if it cannot be read a second time.
    pub fn read(name: &[u8]) -> Option<Self> {
        let bytes = makefile_text(name)?;
        let line_starts = [0].into_iter().chain(bytes.find_iter("\n").map(|at| at + 1)).collect();
        Some(Self { path: files::real_path(name)?, digest: hash(&bytes), bytes, line_starts })
    }

    pub fn text(&self) -> Text<'_> {
        Text { source: self, start: 0, bytes: &self.bytes }
    }

    /// Lines are numbered from 1.
    pub fn line(&self, number: u32) -> Option<Text<'_>> {
        let rest = self.text().from(*self.line_starts.get(number.checked_sub(1)? as usize)?);
        Some(rest.slice(0..rest.bytes.find_byte(b'\n').unwrap_or(rest.bytes.len())))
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

    /// Where it lies in the text of its makefile.
    pub fn range(self) -> Range<usize> {
        self.start..self.start + self.bytes.len()
    }

    /// The empty text just before it.
    pub fn beginning(self) -> Self {
        self.slice(0..0)
    }

    /// The empty text just after it.
    pub fn end(self) -> Self {
        self.from(self.bytes.len())
    }

    /// The whole line on which it starts, without any that continue it.
    pub fn first_line(self) -> Self {
        self.source.line(self.line()).unwrap_or(self)
    }

    pub fn place(self) -> Place {
        Place { file: unicode(&self.source.path), line: self.line() }
    }
}

/// Where the slice `part` starts in `whole`. An empty slice may come from elsewhere, and is taken to be at the end.
pub fn offset_in(whole: &[u8], part: &[u8]) -> usize {
    part.first().and_then(|first| whole.element_offset(first)).unwrap_or(whole.len())
}
