//! Reading and writing a file without its holes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};

/// The parts of a file that hold data, in order. The rest reads as zeros, and takes no room.
pub type Extents = Vec<Range<u64>>;

/// `None` if it has no holes, or the system cannot tell.
pub fn extents(file: &File) -> Option<Extents> {
    use rustix::fs::{SeekFrom, seek};
    const BLOCK: u64 = 512;
    let size = file.metadata().ok().filter(|it| it.blocks() * BLOCK < it.len())?.len();
    let (mut all, mut at) = (Vec::new(), 0);
    while at < size {
        let start = match seek(file, SeekFrom::Data(at)) {
            Err(rustix::io::Errno::NXIO) => break,
            start => start.ok()?,
        };
        at = seek(file, SeekFrom::Hole(start)).ok().filter(|&end| end > start)?.min(size);
        all.push(start.min(at)..at);
    }
    (length(&all) < size).then_some(all)
}

pub fn length(extents: &[Range<u64>]) -> u64 {
    extents.iter().map(|it| it.end - it.start).sum()
}

/// Reads the extents of a file, one after the other.
pub struct Data<F> {
    file: F,
    /// The next one is last.
    left: Extents,
}

impl<F> Data<F> {
    pub fn new(file: F, extents: &[Range<u64>]) -> Self {
        Self { file, left: extents.iter().rev().filter(|it| !it.is_empty()).cloned().collect() }
    }
}

impl<F: std::borrow::Borrow<File>> Read for Data<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(extent) = self.left.last_mut() else { return Ok(0) };
        let wanted = (extent.end - extent.start).min(buffer.len() as u64) as usize;
        self.file.borrow().read_exact_at(&mut buffer[..wanted], extent.start)?;
        extent.start += wanted as u64;
        self.left.pop_if(|it| it.is_empty());
        Ok(wanted)
    }
}

/// Puts `data` into the extents of a file, and gives that its size.
pub fn write(
    mut file: &File,
    size: u64,
    extents: &[Range<u64>],
    data: &mut dyn Read,
) -> io::Result<()> {
    super::files::check_size_limit(size)?;
    for extent in extents {
        file.seek(SeekFrom::Start(extent.start))?;
        let length = extent.end - extent.start;
        let mut piece =
            io::BufReader::with_capacity(length.min(1 << 18) as usize, data.take(length));
        if io::copy(&mut piece, &mut file)? < length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    file.set_len(size)
}
