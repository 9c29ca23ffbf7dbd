//! A log: the file with the entries for the targets in one directory. It is only appended to, or replaced whole.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use bstr::BStr;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::digest::Digest;
use super::entry::{Entry, JobToken, Seal};
use super::folder::VERSION;
use super::{format_1, frame};
use crate::os::files;
use crate::os::status::Status;
use crate::text::HashMap;

/// The first frame of a log.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Header<'a> {
    #[serde(borrow)]
    pub directory: &'a BStr,
    /// When this file was created. A reader can tell by this that the log has been replaced.
    pub created: i64,
    /// The size of the entries that it began with.
    pub first_size: u64,
    /// The format of the entries. Format 1 has another field here, which begins with 0 or 1.
    version: u8,
}

/// Each frame after the header holds a label and then an `Entry`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Label<'a> {
    #[serde(borrow)]
    pub file: &'a BStr,
    pub rule: Digest,
}

/// The start of an `Entry`, which is all that has to be decoded when a log is read.
#[derive(Clone, Copy, Deserialize)]
pub struct Summary {
    pub job: Option<JobToken>,
    pub seal: Option<Seal>,
    pub kind: Kind,
}

/// The variants of `State`, without their contents.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
pub enum Kind {
    Running,
    Forgotten,
    Failed,
    Built,
    Adopted,
}

pub(super) struct Slot {
    pub rule: Digest,
    pub summary: Summary,
    pub frame: &'static [u8],
}

impl Slot {
    pub fn entry(&self) -> Result<Entry<'static>, Fault> {
        frame::decode::<(Label, Entry)>(self.frame).map(|it| it.1).ok_or(Fault::Damaged)
    }
}

pub(super) enum Fault {
    Damaged,
    Unreadable(io::Error),
}

/// Entries borrow from the bytes that have been read, so those are never freed.
#[derive(Default)]
pub(super) struct Log {
    pub path: PathBuf,
    pub header: Header<'static>,
    /// Empty if there is no sound file.
    header_frame: &'static [u8],
    pub size: u64,
    /// Only the entries before the damage are known.
    is_damaged: bool,
    /// Tells whether the file has changed, without opening it.
    seen: Option<Status>,
    latest: HashMap<&'static [u8], SmallVec<[Slot; 1]>>,
}

impl Log {
    pub fn at(path: PathBuf) -> Self {
        Self { path, ..Self::default() }
    }

    pub fn exists(&self) -> bool {
        !self.header_frame.is_empty()
    }

    /// Whether frames may be appended to the file. If not, it has to be rewritten.
    pub fn is_sound(&self) -> bool {
        self.exists() && !self.is_damaged && self.header.version == VERSION
    }

    pub fn slot(&self, label: Label) -> Option<&Slot> {
        self.latest.get(&**label.file)?.iter().find(|slot| slot.rule == label.rule)
    }

    /// The latest entry of each rule for a file.
    pub fn all_for(&self, file: &[u8]) -> &[Slot] {
        self.latest.get(file).map_or(&[], |slots| slots)
    }

    pub fn slots(&self) -> impl Iterator<Item = (&'static [u8], &Slot)> {
        self.latest.iter().flat_map(|(&file, slots)| slots.iter().map(move |slot| (file, slot)))
    }

    pub fn clear(&mut self) {
        *self = Self::at(std::mem::take(&mut self.path));
    }

    /// The directory that the file is for, without reading its entries.
    pub fn peek_at_directory(&self) -> Option<Vec<u8>> {
        const LONGEST_HEADER: u64 = 8 << 10;
        let (file, mut start) = (open(&self.path, File::options().read(true)).ok()?, Vec::new());
        file.take(LONGEST_HEADER).read_to_end(&mut start).ok()?;
        Some(frame::decode::<Header>(frame::take(&mut &start[..])?)?.directory.to_vec())
    }

    /// Reads what has been added since the last call. An entry before any damage may be out of date,
    /// which shows when it is compared with its files.
    pub fn catch_up(&mut self) -> Result<(), Fault> {
        if self.is_damaged {
            self.clear();
        }
        let result = match self.read_news() {
            Ok(Some(bytes)) => self.take_in(bytes),
            Ok(None) => Ok(()),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                self.clear();
                Ok(())
            }
            Err(error) => Err(Fault::Unreadable(error)),
        };
        result.inspect_err(|_| self.is_damaged = true)
    }

    fn read_news(&mut self) -> io::Result<Option<Vec<u8>>> {
        if self.seen.is_some() && self.seen == Some(rustix::fs::stat(&self.path)?.into()) {
            return Ok(None);
        }
        let mut file = open(&self.path, File::options().read(true))?;
        let status = Status::from(rustix::fs::fstat(&file)?);
        if self.exists() {
            let mut start = vec![0; self.header_frame.len()];
            let is_same = file.read_exact_at(&mut start, 0).is_ok() && start == self.header_frame;
            if !is_same || status.size < self.size {
                self.clear();
            }
            file.seek(SeekFrom::Start(self.size))?;
        }
        self.seen = Some(status);
        let (mut bytes, length) = (Vec::new(), status.size - self.size);
        bytes.try_reserve_exact(length as usize)?;
        file.take(length).read_to_end(&mut bytes)?;
        Ok(Some(bytes))
    }

    /// `bytes` is what follows in the file.
    pub fn take_in(&mut self, bytes: Vec<u8>) -> Result<(), Fault> {
        let mut bytes: &'static [u8] = bytes.leak();
        self.size += bytes.len() as u64;
        if !self.exists() {
            self.header_frame = frame::take(&mut bytes).ok_or(Fault::Damaged)?;
            self.header = frame::decode(self.header_frame).ok_or(Fault::Damaged)?;
        }
        while !bytes.is_empty() {
            let frame = frame::take(&mut bytes).ok_or(Fault::Damaged)?;
            self.take_frame(if self.header.version < VERSION { upgrade(frame)? } else { frame })?;
        }
        Ok(())
    }

    fn take_frame(&mut self, frame: &'static [u8]) -> Result<(), Fault> {
        let (Label { file, rule }, summary): (_, Summary) =
            frame::decode(frame).ok_or(Fault::Damaged)?;
        let (slots, new) = (self.latest.entry(file).or_default(), Slot { rule, summary, frame });
        match slots.iter_mut().find(|slot| slot.rule == rule) {
            None => slots.push(new),
            // Two makes may run the same recipe at once, and the end of one does not end the other.
            Some(Slot { summary: Summary { kind: Kind::Running, job, .. }, .. })
                if summary.kind != Kind::Running && summary.job != *job => {}
            Some(slot) => *slot = new,
        }
        Ok(())
    }

    /// Adds frames to the file, all or none. The caller holds the lock, and has caught up.
    pub fn append(&self, frames: &[u8]) -> io::Result<()> {
        files::check_size_limit(self.size + frames.len() as u64)?;
        let file = open(&self.path, File::options().write(true))?;
        file.write_all_at(frames, self.size).inspect_err(|_| drop(file.set_len(self.size)))
    }

    /// The contents of a new file that begins with `frames`.
    pub fn begin(directory: &[u8], frames: &[u8]) -> Vec<u8> {
        let (directory, first_size) = (directory.into(), frames.len() as u64);
        let mut bytes = Vec::new();
        let header = Header { directory, created: files::now(), first_size, version: VERSION };
        frame::push(&header, &mut bytes);
        bytes.extend_from_slice(frames);
        bytes
    }
}

fn upgrade(old: &[u8]) -> Result<&'static [u8], Fault> {
    let (label, entry): (Label, format_1::Entry) = frame::decode(old).ok_or(Fault::Damaged)?;
    let mut new = Vec::new();
    frame::push(&(label, entry.upgrade()), &mut new);
    Ok(new.leak())
}

/// Whatever has been put in a log's place, opening it must not block or lead elsewhere.
fn open(path: &Path, options: &mut std::fs::OpenOptions) -> io::Result<File> {
    options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(path)
}
