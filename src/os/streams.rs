//! Standard output and error, and files that stand in for them while output is held back.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use rustix::fs::{FlockOperation, OFlags};
use rustix::io::Errno;

use super::terminal_tap::TerminalTap;
use super::{signals, temporary};
use crate::text::path::as_path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Out,
    Err,
}

impl Stream {
    pub fn descriptor(self) -> BorrowedFd<'static> {
        match self {
            Self::Out => rustix::stdio::stdout(),
            Self::Err => rustix::stdio::stderr(),
        }
    }
}

/// Makes the standard streams fit to be shared with commands.
pub fn prepare() {
    plug_closed();
    append_only(Stream::Out.descriptor());
    append_only(Stream::Err.descriptor());
}

/// Fills a closed standard stream with one that fails as it would, so that no file gets its number.
fn plug_closed() {
    for (number, wrong_way) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY), (2, libc::O_RDONLY)] {
        // SAFETY: `fcntl` takes any number, and the path is a C string.
        unsafe {
            if libc::fcntl(number, libc::F_GETFD) < 0 {
                libc::open(c"/dev/null".as_ptr(), wrong_way);
            }
        }
    }
}

/// Whether the stream was closed when make started.
pub fn is_closed(error: &io::Error) -> bool {
    Errno::from_io_error(error) == Some(Errno::BADF)
}

/// Keeps the writers of one file from overwriting one another, as in `make >log 2>log`. The flag
/// stays after make has ended, as it does after GNU Make.
fn append_only(sink: BorrowedFd) {
    let is_file =
        |stat: rustix::fs::Stat| rustix::fs::FileType::from_raw_mode(stat.st_mode).is_file();
    if rustix::fs::fstat(sink).is_ok_and(is_file)
        && let Ok(flags) = rustix::fs::fcntl_getfl(sink)
    {
        let _ = rustix::fs::fcntl_setfl(sink, flags | OFlags::APPEND);
    }
}

/// A copy of a descriptor that the user has named. It shares the position in the file.
pub fn duplicate_for_writing(number: RawFd) -> io::Result<OwnedFd> {
    // SAFETY: `fcntl` takes any number, and nothing else owns the descriptor that it returns.
    let copy = unsafe {
        match libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0) {
            ..0 => return Err(io::Error::last_os_error()),
            copy => OwnedFd::from_raw_fd(copy),
        }
    };
    match rustix::fs::fcntl_getfl(&copy)?.intersects(OFlags::WRONLY | OFlags::RDWR) {
        true => Ok(copy),
        false => Err(Errno::BADF.into()),
    }
}

/// The real standard output. While this lasts, what make and its children print there goes to
/// standard error.
pub struct ReservedStdout(OwnedFd);

impl ReservedStdout {
    pub fn new() -> io::Result<Self> {
        /// Above the numbers that `MAKEFLAGS` may give for a jobserver whose pipe is closed.
        const LOWEST: i32 = 64;
        let real = rustix::io::fcntl_dupfd_cloexec(Stream::Out.descriptor(), LOWEST)?;
        rustix::stdio::dup2_stdout(Stream::Err.descriptor())?;
        Ok(Self(real))
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Drop for ReservedStdout {
    fn drop(&mut self) {
        let _ = rustix::stdio::dup2_stdout(&self.0);
    }
}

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
    file: File,
    tap: Option<TerminalTap>,
}

impl Store {
    fn new(stream: Stream, stand_in: StandIn) -> io::Result<Self> {
        let (file, real) = (temporary::anonymous()?, stream.descriptor());
        append_only(file.as_fd());
        let wants_tap = stand_in == StandIn::Terminal && rustix::termios::isatty(real);
        // If the system has no terminal left, only the colours are lost.
        let tap = wants_tap.then(|| TerminalTap::new(real, &file).ok()).flatten();
        Ok(Self { file, tap })
    }

    /// Lends the file with all that has been printed so far.
    fn with_file<T>(&self, work: impl FnOnce(&File) -> T) -> T {
        match &self.tap {
            Some(tap) => work(&tap.settle()),
            None => work(&self.file),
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
        let identity = |stream: Stream| {
            rustix::fs::fstat(stream.descriptor()).ok().map(|stat| (stat.st_dev, stat.st_ino))
        };
        let create = |stream| Store::new(stream, stand_in);
        let apart = identity(Stream::Out) != identity(Stream::Err);
        Ok(Self { out: create(Stream::Out)?, err: apart.then(|| create(Stream::Err)).transpose()? })
    }

    pub fn descriptor(&self, stream: Stream) -> BorrowedFd<'_> {
        let store = self.err.as_ref().filter(|_| stream == Stream::Err).unwrap_or(&self.out);
        store.tap.as_ref().map_or(store.file.as_fd(), TerminalTap::descriptor)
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
