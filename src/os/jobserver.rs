//! The jobserver: a pipe that holds one byte for each free job slot, shared by a tree of makes.
//!
//! Every make owns one slot without asking. For each further job it reads a byte, and it writes
//! the same byte back when the job ends.

use std::cell::OnceCell;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::fs::{FileType, Mode, OFlags};
use rustix::io::FdFlags;

use super::{signals, temporary};
use crate::text::path::join;

/// The right to run one more job.
#[derive(Clone, Copy)]
pub struct Token(u8);

impl Token {
    /// For the slot that a make has without asking.
    pub const OWN: Self = Self(b'+');
}

/// What `--jobserver-auth` says to a child that is not given the pipe.
pub const CLOSED_AUTH: &[u8] = b"-2,-2";

pub struct Jobserver {
    reader: OwnedFd,
    writer: OwnedFd,
    /// A reader of an inherited pipe that no other client can put into blocking mode.
    private_reader: OnceCell<Option<OwnedFd>>,
    fifo: Option<Vec<u8>>,
    /// Removes the fifo, if this make created it.
    _own_fifo: Option<temporary::File>,
    /// Known only to the make that created and filled it.
    stock: Option<Stock>,
}

#[derive(Clone, Copy)]
struct Stock {
    /// The number after `-j`.
    slots: u64,
    /// How many tokens were put in.
    tokens: u64,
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
        Self::from_pipe(reader.into(), writer.into())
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
        let _own_fifo = Some(temporary::File::adopt(name)?);
        Ok(Self { _own_fifo, ..Self::open_fifo(name)? })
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
        let server = Self::over(reader, writer, None);
        server.set_descriptor_flags(FdFlags::CLOEXEC);
        Ok(server)
    }

    fn open_fifo(name: &[u8]) -> io::Result<Self> {
        let open = |flags| rustix::fs::open(name, flags | OFlags::CLOEXEC, Mode::empty());
        let reader = open(OFlags::RDONLY | OFlags::NONBLOCK)?;
        Ok(Self::over(reader, open(OFlags::WRONLY)?, Some(name.into())))
    }

    fn over(reader: OwnedFd, writer: OwnedFd, fifo: Option<Vec<u8>>) -> Self {
        Self { reader, writer, private_reader: OnceCell::new(), fifo, _own_fifo: None, stock: None }
    }

    /// Puts `count` tokens into a new jobserver, or as many as it can safely hold.
    pub fn fill(&mut self, count: usize) -> io::Result<()> {
        /// Every pipe has room for this many twice over.
        const FEW: usize = 256;
        let tokens = if count <= FEW {
            rustix::io::write(&self.writer, &[b'+'; FEW][..count])?
        } else {
            self.fill_at_most_half(count)?
        };
        self.stock = Some(Stock { slots: count as u64 + 1, tokens: tokens as u64 });
        Ok(())
    }

    /// A pipe frees its space a page at a time, so returning a token to one that is nearly full can
    /// block for ever. Writing twice as much as is needed shows how much room there is.
    fn fill_at_most_half(&self, count: usize) -> io::Result<usize> {
        const LARGEST_PIPE: usize = 1 << 20;
        let mut bytes = vec![b'+'; count.saturating_mul(2).min(LARGEST_PIPE)];
        #[cfg(target_os = "linux")]
        if rustix::pipe::fcntl_getpipe_size(&self.writer).is_ok_and(|size| size < bytes.len()) {
            let _ = rustix::pipe::fcntl_setpipe_size(&self.writer, bytes.len());
        }
        let flags = rustix::fs::fcntl_getfl(&self.writer)?;
        rustix::fs::fcntl_setfl(&self.writer, flags | OFlags::NONBLOCK)?;
        let written = rustix::io::write(&self.writer, &bytes)?;
        rustix::fs::fcntl_setfl(&self.writer, flags)?;
        Ok(written - rustix::io::read(&self.reader, &mut bytes[..written / 2])?)
    }

    /// How many slots are free and how many should be, if those differ. To be asked when all jobs
    /// have ended. Only the make that filled the jobserver can tell.
    pub fn miscount(&self) -> Option<(u64, u64)> {
        let Stock { slots, tokens } = self.stock?;
        let left = rustix::io::ioctl_fionread(&self.reader).ok()?;
        (left != tokens).then_some((slots - tokens + left, slots))
    }

    pub fn is_own(&self) -> bool {
        self.stock.is_some()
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

    /// Never waits, since make must go on reaping its jobs, which is what frees their tokens.
    pub fn try_acquire(&self) -> Option<Token> {
        let reader = match self.private_reader.get_or_init(|| self.reopen_pipe()) {
            Some(reader) => reader,
            None if self.fifo.is_some() || self.has_tokens() => &self.reader,
            None => return None,
        };
        let mut byte = [0];
        (rustix::io::read(reader, &mut byte) == Ok(1)).then_some(Token(byte[0]))
    }

    /// All who inherit a pipe share its mode. Linux can open it anew, with a mode of its own.
    fn reopen_pipe(&self) -> Option<OwnedFd> {
        let kind = FileType::from_raw_mode(rustix::fs::fstat(&self.reader).ok()?.st_mode);
        if !cfg!(target_os = "linux") || self.fifo.is_some() || kind != FileType::Fifo {
            return None;
        }
        let name = format!("/proc/self/fd/{}", self.reader.as_raw_fd());
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        rustix::fs::open(name, flags, Mode::empty()).ok()
    }

    fn has_tokens(&self) -> bool {
        let watched = &mut [PollFd::new(&self.reader, PollFlags::IN)];
        rustix::event::poll(watched, Some(&Timespec::default())) == Ok(1)
    }

    pub fn release(&self, token: Token) {
        while rustix::io::write(&self.writer, &[token.0]) == Err(rustix::io::Errno::INTR) {}
    }

    /// What becomes readable when a token may be free.
    pub fn tokens(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }
}
