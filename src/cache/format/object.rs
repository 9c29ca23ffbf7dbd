//! Objects: bytes that are named by their digest, and checked against it whenever they are read.

use std::io::{self, ErrorKind, Read};

use serde::{Deserialize, Serialize};

use super::digest::{Digest, Digester};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ObjectId {
    pub digest: Digest,
    /// Known beforehand, so that a server cannot send without end.
    pub size: u64,
}

impl ObjectId {
    pub fn of(bytes: &[u8]) -> Self {
        Self { digest: Digest::of(bytes), size: bytes.len() as u64 }
    }
}

/// Reads an object. If the bytes are not what its name says, it fails before it gives the last ones.
pub struct Checked<R, F> {
    source: R,
    left: u64,
    expected: Digest,
    digester: Digester,
    note_damage: F,
}

impl<R: Read, F: Fn()> Checked<R, F> {
    pub fn new(id: ObjectId, source: R, note_damage: F) -> Self {
        let digester = Digester::default();
        Self { source, left: id.size, expected: id.digest, digester, note_damage }
    }
}

impl<R: Read, F: Fn()> Read for Checked<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.left.min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let count = self.source.read(&mut buffer[..wanted])?;
        self.digester.extend(&buffer[..count]);
        self.left -= count as u64;
        let is_sound = match self.left {
            0 => {
                std::mem::take(&mut self.digester).finish() == self.expected
                    && self.source.read(&mut [0])? == 0
            }
            _ => count > 0,
        };
        if !is_sound {
            (self.note_damage)();
            return Err(io::Error::new(ErrorKind::InvalidData, "a stored file is damaged"));
        }
        Ok(count)
    }
}
