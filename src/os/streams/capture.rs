//! Files that stand in for standard output and error while output is held back.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::Arc;

use rustix::fs::FlockOperation;
use rustix::io::Errno;

use super::standard::{Stream, append_only, are_joined};
use crate::os::terminal_tap::TerminalTap;
use crate::os::{signals, temporary};
use crate::text::path::as_path;

/// Output that is held back. If both streams go to one place, they share a file, which keeps
/// their order.
pub struct Capture {
    out: Store,
    err: Option<Store>,
}

/// What a command finds in place of a terminal while its output is held back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StandIn {
    File,
    Terminal,
}

struct Store {
    /// What commands print on: the file itself, or the terminal of the tap.
    sink: File,
    tap: Option<Arc<TerminalTap>>,
}

impl Store {
    fn new(stream: Stream, stand_in: StandIn) -> io::Result<Self> {
        let (file, real) = (temporary::anonymous()?, stream.descriptor());
        append_only(file.as_fd());
        let wants_tap = stand_in == StandIn::Terminal && rustix::termios::isatty(real);
        // If the system has no terminal left, only the colours are lost.
        Ok(match wants_tap.then(|| TerminalTap::new(real, &file)) {
            Some(Ok((tap, terminal))) => Self { sink: terminal.into(), tap: Some(tap) },
            _ => Self { sink: file, tap: None },
        })
    }

    /// Lends the file with all that has been printed so far.
    fn with_file<T>(&self, work: impl FnOnce(&File) -> T) -> T {
        match &self.tap {
            Some(tap) => work(&tap.settle()),
            None => work(&self.sink),
        }
    }
}

impl Capture {
    /// Whether one more would leave enough descriptors to start commands and read directories.
    pub fn is_affordable() -> bool {
        const RESERVE: u64 = 12;
        let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
        rustix::io::dup(Stream::Err.descriptor())
            .is_ok_and(|lowest| limit.is_none_or(|it| lowest.as_raw_fd() as u64 + RESERVE < it))
    }

    pub fn new(stand_in: StandIn) -> io::Result<Self> {
        let create = |stream| Store::new(stream, stand_in);
        let apart = !are_joined(Stream::Out.descriptor(), Stream::Err.descriptor());
        Ok(Self { out: create(Stream::Out)?, err: apart.then(|| create(Stream::Err)).transpose()? })
    }

    pub fn descriptor(&self, stream: Stream) -> BorrowedFd<'_> {
        self.err.as_ref().filter(|_| stream == Stream::Err).unwrap_or(&self.out).sink.as_fd()
    }

    fn stores(&self) -> impl Iterator<Item = (Stream, &Store)> {
        [(Stream::Out, &self.out)].into_iter().chain(self.err.iter().map(|it| (Stream::Err, it)))
    }

    pub fn is_empty(&self) -> bool {
        let is_empty = |file: &File| file.metadata().is_ok_and(|metadata| metadata.len() == 0);
        self.stores().all(|(_, store)| store.with_file(is_empty))
    }

    /// Hands over what was captured, piece by piece, and starts afresh.
    pub fn drain(&self, mut deliver: impl FnMut(Stream, &[u8])) -> io::Result<()> {
        let mut buffer = vec![0; 64 << 10];
        self.stores().try_for_each(|(stream, store)| {
            store.with_file(|mut file| {
                file.rewind()?;
                while let count @ 1.. = file.read(&mut buffer)? {
                    deliver(stream, &buffer[..count]);
                }
                file.set_len(0)
            })
        })
    }
}

/// The lock that a tree of makes takes turns on to print captured output.
pub struct OutputLock {
    file: File,
    name: Vec<u8>,
    /// The file, if this make created it.
    _owned: Option<temporary::File>,
}

impl OutputLock {
    pub const PREFIX: &[u8] = b"fnm:";

    pub fn create() -> io::Result<Self> {
        let owned = temporary::File::holding(&[])?;
        let lock = Self::open(owned.name())?;
        Ok(Self { _owned: Some(owned), ..lock })
    }

    pub fn open(name: &[u8]) -> io::Result<Self> {
        let file = File::options().write(true).open(as_path(name))?;
        Ok(Self { file, name: name.to_vec(), _owned: None })
    }

    /// The value of `--sync-mutex` that lets children share the lock.
    pub fn handle(&self) -> Vec<u8> {
        [Self::PREFIX, &self.name].concat()
    }

    pub fn acquire(&self) {
        let lock = || rustix::fs::fcntl_lock(&self.file, FlockOperation::LockExclusive);
        while lock() == Err(Errno::INTR) && signals::pending().is_none() {}
    }

    pub fn release(&self) {
        let _ = rustix::fs::fcntl_lock(&self.file, FlockOperation::Unlock);
    }
}
