//! The jobserver: a pipe that holds one byte for each free job slot, shared by a tree of makes.
//!
//! Every make owns one slot without asking. For each further job it reads a byte, and it writes
//! the same byte back when the job ends.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use rustix::fs::{Mode, OFlags};
use rustix::io::FdFlags;

use super::{signals, temporary};
use crate::text::path::join;

/// The right to run one more job.
#[derive(Clone, Copy)]
pub struct Token(u8);

/// What `--jobserver-auth` says to a child that is not given the pipe.
pub const CLOSED_AUTH: &[u8] = b"-2,-2";

pub struct Jobserver {
    reader: OwnedFd,
    writer: OwnedFd,
    fifo: Option<Vec<u8>>,
    creator: Creator,
}

enum Creator {
    Parent,
    /// Its fifo, if it has one, is removed with it.
    ThisMake {
        _fifo: Option<temporary::File>,
    },
}

pub enum JoinError {
    /// The parent did not pass its descriptors on.
    Closed,
    Malformed,
    Fifo {
        name: Vec<u8>,
        error: io::Error,
    },
}

impl Jobserver {
    pub fn create_pipe() -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        let creator = Creator::ThisMake { _fifo: None };
        Ok(Self { creator, ..Self::from_pipe(reader.into(), writer.into())? })
    }

    pub fn fifo_name() -> Vec<u8> {
        join(&temporary::directory(), format!("GMfifo{}", std::process::id()).as_bytes())
    }

    pub fn create_fifo(name: &[u8]) -> io::Result<Self> {
        signals::defer();
        let c_name = std::ffi::CString::new(name)?;
        // SAFETY: the name is a C string.
        if unsafe { libc::mkfifo(c_name.as_ptr(), 0o600) } != 0 {
            return Err(io::Error::last_os_error());
        }
        let creator = Creator::ThisMake { _fifo: Some(temporary::File::adopt(name)?) };
        Ok(Self { creator, ..Self::open_fifo(name)? })
    }

    /// Joins the jobserver that `--jobserver-auth` names: `fifo:PATH`, or two descriptors.
    pub fn join(auth: &[u8]) -> Result<Self, JoinError> {
        if let Some(name) = auth.strip_prefix(b"fifo:") {
            return Self::open_fifo(name)
                .map_err(|error| JoinError::Fifo { name: name.into(), error });
        }
        let numbers = str::from_utf8(auth).ok().and_then(|text| text.split_once(','));
        let numbers = numbers.and_then(|(r, w)| r.parse().ok().zip(w.parse().ok()));
        let (reader, writer): (RawFd, RawFd) = numbers.ok_or(JoinError::Malformed)?;
        // SAFETY: `fcntl` takes any number, and only tells whether it is an open descriptor.
        let is_open = |fd| fd > 2 && unsafe { libc::fcntl(fd, libc::F_GETFD) } >= 0;
        if !is_open(reader) || !is_open(writer) {
            return Err(JoinError::Closed);
        }
        // SAFETY: both are open, and the parent handed them over for this use alone.
        let own = |fd| unsafe { OwnedFd::from_raw_fd(fd) };
        let first = own(reader);
        let second = if reader == writer { first.try_clone() } else { Ok(own(writer)) };
        second.and_then(|second| Self::from_pipe(first, second)).map_err(|_| JoinError::Closed)
    }

    fn from_pipe(reader: OwnedFd, writer: OwnedFd) -> io::Result<Self> {
        // Another make may take the byte between the wake-up and the read.
        rustix::fs::fcntl_setfl(&reader, rustix::fs::fcntl_getfl(&reader)? | OFlags::NONBLOCK)?;
        let server = Self { reader, writer, fifo: None, creator: Creator::Parent };
        server.set_descriptor_flags(FdFlags::CLOEXEC);
        Ok(server)
    }

    fn open_fifo(name: &[u8]) -> io::Result<Self> {
        let open = |flags| rustix::fs::open(name, flags | OFlags::CLOEXEC, Mode::empty());
        let reader = open(OFlags::RDONLY | OFlags::NONBLOCK)?;
        Ok(Self {
            reader,
            writer: open(OFlags::WRONLY)?,
            fifo: Some(name.into()),
            creator: Creator::Parent,
        })
    }

    /// Puts `count` tokens into a new jobserver, or as many as the pipe holds.
    pub fn fill(&self, count: usize) -> io::Result<()> {
        const LARGEST_PIPE: usize = 1 << 20;
        let flags = rustix::fs::fcntl_getfl(&self.writer)?;
        rustix::fs::fcntl_setfl(&self.writer, flags | OFlags::NONBLOCK)?;
        let written = rustix::io::write(&self.writer, &vec![b'+'; count.min(LARGEST_PIPE)])?;
        if written < count {
            // A full pipe frees its space a page at a time, so a returned token could block.
            rustix::io::read(&self.reader, &mut vec![0; written / 2])?;
        }
        Ok(rustix::fs::fcntl_setfl(&self.writer, flags)?)
    }

    pub fn is_own(&self) -> bool {
        matches!(self.creator, Creator::ThisMake { .. })
    }

    /// The value of `--jobserver-auth` that lets children join.
    pub fn auth(&self) -> Vec<u8> {
        match &self.fifo {
            Some(name) => [b"fifo:", &name[..]].concat(),
            None => format!("{},{}", self.reader.as_raw_fd(), self.writer.as_raw_fd()).into(),
        }
    }

    /// Runs `start` so that a program which it starts can join.
    pub fn shared<T>(&self, start: impl FnOnce() -> T) -> T {
        self.set_descriptor_flags(FdFlags::empty());
        let result = start();
        self.set_descriptor_flags(FdFlags::CLOEXEC);
        result
    }

    fn set_descriptor_flags(&self, flags: FdFlags) {
        for descriptor in [&self.reader, &self.writer].into_iter().filter(|_| self.fifo.is_none()) {
            // It cannot fail on an open descriptor.
            let _ = rustix::io::fcntl_setfd(descriptor, flags);
        }
    }

    pub fn try_acquire(&self) -> Option<Token> {
        let mut byte = [0];
        (rustix::io::read(&self.reader, &mut byte) == Ok(1)).then_some(Token(byte[0]))
    }

    pub fn release(&self, token: Token) {
        while rustix::io::write(&self.writer, &[token.0]) == Err(rustix::io::Errno::INTR) {}
    }

    /// What becomes readable when a token may be free.
    pub fn tokens(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }
}
