//! Standard output and error.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use rustix::fs::OFlags;
use rustix::io::Errno;

use crate::os::status::Status;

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

    fn redirect(self, to: BorrowedFd) -> rustix::io::Result<()> {
        match self {
            Self::Out => rustix::stdio::dup2_stdout(to),
            Self::Err => rustix::stdio::dup2_stderr(to),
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

/// Whether both lead to one file, pipe or terminal.
pub(super) fn are_joined(out: BorrowedFd, err: BorrowedFd) -> bool {
    let identity = |it| rustix::fs::fstat(it).ok().map(|stat| (stat.st_dev, stat.st_ino));
    identity(out) == identity(err)
}

/// Whether it leads to a device that is no terminal, as one that was closed does too.
pub fn is_plain_device(stream: BorrowedFd) -> bool {
    let kind = rustix::fs::fstat(stream).map(|it| rustix::fs::FileType::from_raw_mode(it.st_mode));
    kind.is_ok_and(|it| it.is_char_device()) && !rustix::termios::isatty(stream)
}

/// The number of columns of standard output and of standard error, where they are terminals. That of
/// standard input, which GCC goes by, follows if it is another.
pub fn widths() -> Vec<u16> {
    let width = |stream| rustix::termios::tcgetwinsize(stream).map_or(0, |it| it.ws_col);
    let [out, err] = [Stream::Out, Stream::Err].map(|it| width(it.descriptor()));
    [out, err]
        .into_iter()
        .chain(Some(width(rustix::stdio::stdin())).filter(|&it| it != err))
        .collect()
}

/// Whether the stream was closed when make started.
pub fn is_closed(error: &io::Error) -> bool {
    Errno::from_io_error(error) == Some(Errno::BADF)
}

/// Keeps the writers of one file from overwriting one another, as in `make >log 2>log`. The flag
/// stays after make has ended, as it does after GNU Make.
pub(super) fn append_only(sink: BorrowedFd) {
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

/// A copy above the numbers that `MAKEFLAGS` may give for a jobserver whose pipe is closed.
pub(in crate::os) fn set_aside(descriptor: impl AsFd) -> io::Result<OwnedFd> {
    Ok(rustix::io::fcntl_dupfd_cloexec(descriptor, 64)?)
}

/// While this lasts, what make and its children print on a stream goes elsewhere.
pub struct Diversion {
    stream: Stream,
    real: OwnedFd,
}

impl Diversion {
    pub fn new(stream: Stream, to: BorrowedFd) -> io::Result<Self> {
        let real = set_aside(stream.descriptor())?;
        stream.redirect(to)?;
        Ok(Self { stream, real })
    }

    /// Where the stream went before.
    pub fn real(&self) -> BorrowedFd<'_> {
        self.real.as_fd()
    }
}

impl Drop for Diversion {
    fn drop(&mut self) {
        let _ = self.stream.redirect(self.real());
    }
}

pub fn has_waiting_input() -> bool {
    rustix::io::ioctl_fionread(rustix::stdio::stdin()).is_ok_and(|length| length > 0)
}

/// Whether make's own output goes to this file, so that a recipe is not alone in writing to it.
pub fn is_own_output(file: &Status) -> bool {
    let own =
        [Stream::Out, Stream::Err].map(|it| rustix::fs::fstat(it.descriptor()).map(Status::from));
    own.iter().flatten().any(|it| (it.device, it.inode) == (file.device, file.inode))
}
