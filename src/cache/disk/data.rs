//! What a file holds, read piece by piece and without its holes.

use std::fs::File;
use std::io::{self, Read};

use crate::cache::format::LONGEST_SPELLING;
use crate::os::signals;
use crate::os::sparse::{self, Data, Extents};
use crate::os::status::Status;

pub struct FileData {
    file: File,
    status: Status,
    /// `None` if it has no holes.
    pub extents: Option<Extents>,
}

impl FileData {
    /// `None` if the file cannot be read, or no longer has this status.
    pub fn open(path: &[u8], status: &Status) -> Option<Self> {
        let file = status.open(path)?;
        Some(Self { extents: sparse::extents(&file), file, status: *status })
    }

    /// Without the holes.
    pub fn length(&self) -> u64 {
        self.extents.as_deref().map_or(self.status.size, sparse::length)
    }

    pub fn reader(&self) -> impl Read {
        let whole = 0..self.status.size;
        Data::new(&self.file, self.extents.as_deref().unwrap_or(std::slice::from_ref(&whole)))
    }

    /// Returns `None` if the file has changed meanwhile.
    pub fn scan(&self, look: impl FnMut(Window)) -> Option<()> {
        scan(self.reader(), self.length(), look).ok()?;
        self.status.is_still_that_of(&self.file).then_some(())
    }
}

/// One piece of a text. It overlaps the previous piece enough that no search misses a word.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub text: &'a [u8],
    overlap: usize,
}

impl<'a> Window<'a> {
    pub fn whole(text: &'a [u8]) -> Self {
        Self { text, overlap: 0 }
    }

    pub fn is_first(self) -> bool {
        self.overlap == 0
    }

    /// The part that the previous piece did not have.
    pub fn new_part(self) -> &'a [u8] {
        &self.text[self.overlap..]
    }
}

/// It gives up if a signal asks make to stop.
fn scan(mut source: impl Read, mut left: u64, mut look: impl FnMut(Window)) -> io::Result<()> {
    const PIECE: u64 = 256 << 10;
    let mut buffer = Vec::new();
    while left > 0 {
        if signals::pending().is_some() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        buffer.drain(..buffer.len().saturating_sub(LONGEST_SPELLING));
        let (overlap, length) = (buffer.len(), left.min(PIECE));
        buffer.resize(overlap + length as usize, 0);
        source.read_exact(&mut buffer[overlap..])?;
        look(Window { text: &buffer, overlap });
        left -= length;
    }
    Ok(())
}
