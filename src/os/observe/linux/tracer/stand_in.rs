//! What is done to the process of a step: copying what it prints, or ending it before it has begun.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};

use rustix::fs::OFlags;
use rustix::io::Errno;
use rustix::process::{
    Pid, PidfdFlags, PidfdGetfdFlags, Signal, kill_process, pidfd_getfd, pidfd_open,
};

use crate::os::files;
use crate::os::observe::attendant::Printing;
use crate::os::observe::linux::caller::{Caller, Reply};
use crate::os::observe::linux::process_status::{ProcessStatus, has_same_limits, is_at_home};
use crate::os::observe::linux::tracee::{self, Event, RESTART_ALWAYS, Tracee};
use crate::os::streams::{Destinations, Extent, Printed, Stream, Tee};
use crate::os::write::write_all;

/// Where the process of a step prints.
pub struct Streams {
    /// `None` if it prints only errors.
    out: Option<OwnedFd>,
    err: OwnedFd,
}

impl Streams {
    /// `None` unless make could do just what the caller is about to do. Under a debugger the real
    /// program is wanted.
    pub fn of(caller: &Caller, printing: Printing) -> Option<Self> {
        let thread = caller.thread();
        let (theirs, own) = (ProcessStatus::of(thread)?, ProcessStatus::own()?);
        (!theirs.is_traced()
            && theirs.umask() == own.umask()
            && is_at_home(thread)
            && has_same_limits(thread))
        .then_some(())?;
        let open = |number| reopen(thread, number).or_else(|| borrow_file(thread, number));
        Some(match printing {
            Printing::Errors => Self { out: None, err: reopen(thread, 2)? },
            Printing::Both => Self { out: Some(open(1)?), err: open(2)? },
        })
    }

    pub fn destinations(&self) -> Destinations<'_> {
        Destinations { out: self.out.as_ref().unwrap_or(&self.err).as_fd(), err: self.err.as_fd() }
    }

    /// From now on, what the caller prints passes through make.
    pub fn copy(&self, caller: &Caller) -> Option<Tee> {
        let (tee, sinks) = Tee::new(self.destinations(), Extent::Whole).ok()?;
        let replace = |number, stream| caller.replace_descriptor(number, sinks.descriptor(stream));
        let (has_out, has_err) =
            (self.out.is_none() || replace(1, Stream::Out), replace(2, Stream::Err));
        (has_out && has_err).then_some(tee)
    }

    /// A compiler fails if its output is lost, but not if only its messages are.
    pub fn print(&self, printed: &Printed) -> io::Result<()> {
        printed.pieces.iter().try_for_each(|(stream, text)| match (stream, &self.out) {
            (Stream::Out, Some(out)) => write_all(out.as_fd(), text),
            _ => write_all(self.err.as_fd(), text).or(Ok(())),
        })
    }
}

/// For a pipe, a terminal or `/dev/null`.
fn reopen(thread: i32, number: i32) -> Option<OwnedFd> {
    let path = format!("/proc/{thread}/fd/{number}");
    let kind = std::fs::metadata(&path).ok()?.file_type();
    (kind.is_fifo() || kind.is_char_device()).then_some(())?;
    let is_null = files::identity(path.as_bytes()) == files::identity(b"/dev/null");
    // Opening a pipe would otherwise wait for a reader.
    let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
    let file = File::options().write(true).custom_flags(flags).open(path).ok()?;
    (kind.is_fifo() || is_null || rustix::termios::isatty(&file)).then_some(())?;
    rustix::io::ioctl_fionbio(&file, false).ok().map(|()| file.into())
}

/// A regular file would be opened at another position. Some containers refuse this way round that.
fn borrow_file(thread: i32, number: i32) -> Option<OwnedFd> {
    let process = pidfd_open(Pid::from_raw(thread)?, PidfdFlags::empty()).ok()?;
    let file = File::from(pidfd_getfd(process, number, PidfdGetfdFlags::empty()).ok()?);
    file.metadata().ok()?.is_file().then(|| file.into()).filter(takes_writes)
}

/// If a write may fail, the program has to see that for itself.
fn takes_writes(file: &OwnedFd) -> bool {
    const ROOM: u64 = 64 << 20;
    rustix::fs::fcntl_getfl(file).is_ok_and(|it| it.intersects(OFlags::WRONLY | OFlags::RDWR))
        && rustix::fs::fstatvfs(file).is_ok_and(|it| it.f_bavail.saturating_mul(it.f_frsize) > ROOM)
        && files::check_size_limit(u64::MAX).is_ok()
}

/// For a process whose output was lost without its knowing. It must not succeed.
pub fn kill(caller: Caller) {
    Pid::from_raw(caller.thread()).inspect(|&it| _ = kill_process(it, Signal::KILL));
    caller.reply(Reply::Proceed);
}

/// Turns the call in which a process waits into an exit, with status 1 if `last_words` fails. If it
/// cannot be traced, the call goes on as it is.
pub fn end(caller: Caller, last_words: impl FnOnce() -> io::Result<()>) {
    let process = Tracee(caller.thread());
    if !(process.seize() && process.interrupt()) {
        return caller.reply(Reply::Proceed);
    }
    let status = last_words().is_err().into();
    caller.reply(Reply::Fail(Errno::from_raw_os_error(RESTART_ALWAYS)));
    match rustix::io::retry_on_intr(tracee::next_event) {
        Ok((_, Event::Died)) => process.hand_to_parent(),
        Ok((_, event)) => {
            process.exit_instead(status);
            process.detach(event);
        }
        Err(_) => {}
    }
}
