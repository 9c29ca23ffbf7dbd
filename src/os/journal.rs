//! A file of lines that every make in a tree adds to, so that the first can report on them all.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::temporary;
use crate::text::path::as_path;

pub struct Journal {
    file: File,
    name: Vec<u8>,
    /// The file, if this make created it.
    owned: RefCell<Option<temporary::File>>,
}

impl Journal {
    pub fn create() -> io::Result<Self> {
        Self::owning(temporary::File::holding(&[])?)
    }

    /// Takes over the journal that this make created before it restarted.
    pub fn adopt(name: &[u8]) -> io::Result<Self> {
        Self::owning(temporary::File::adopt(name)?)
    }

    fn owning(owned: temporary::File) -> io::Result<Self> {
        let journal = Self::open(owned.name())?;
        Ok(Self { owned: Some(owned).into(), ..journal })
    }

    pub fn open(name: &[u8]) -> io::Result<Self> {
        let file = File::options().read(true).append(true).open(as_path(name))?;
        Ok(Self { file, name: name.to_vec(), owned: None.into() })
    }

    pub fn name(&self) -> &[u8] {
        &self.name
    }

    pub fn is_own(&self) -> bool {
        self.owned.borrow().is_some()
    }

    /// Removes the file, if this make created it. Listeners hold the journal to the very end.
    pub fn remove(&self) {
        self.owned.take();
    }

    /// Adds a line in one write, so that those of other makes cannot cut into it.
    pub fn append(&self, line: &[u8]) -> io::Result<()> {
        (&self.file).write_all(&[line, b"\n"].concat())
    }

    /// Adds `entry` as a line of JSON.
    pub fn add(&self, entry: &impl Serialize) -> io::Result<()> {
        self.append(&serde_json::to_vec(entry)?)
    }

    pub fn appender(&self) -> io::Result<Appender> {
        self.file.try_clone().map(Appender)
    }

    pub fn length(&self) -> usize {
        self.file.metadata().map_or(0, |metadata| metadata.len() as usize)
    }

    /// The whole lines from byte `start` on.
    pub fn read_from(&self, start: usize) -> io::Result<Vec<u8>> {
        let mut text = vec![0; (self.file.metadata()?.len() as usize).saturating_sub(start)];
        self.file.read_exact_at(&mut text, start as u64)?;
        text.truncate(memchr::memrchr(b'\n', &text).map_or(0, |end| end + 1));
        Ok(text)
    }
}

/// It adds to a journal from any thread.
pub struct Appender(File);

impl Appender {
    /// Adds each as a line of JSON, all in one write.
    pub fn add_all(&self, entries: &[impl Serialize]) -> io::Result<()> {
        let mut text = Vec::new();
        for entry in entries {
            serde_json::to_writer(&mut text, entry)?;
            text.push(b'\n');
        }
        (&self.0).write_all(&text)
    }
}

/// What `add` has put into `text`. A line that a killed make left unfinished is passed over.
pub fn entries<T: DeserializeOwned>(text: &[u8]) -> impl Iterator<Item = T> {
    text.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok())
}
