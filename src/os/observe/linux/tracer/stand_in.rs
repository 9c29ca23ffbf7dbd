//! What is done to the process of a step: copying what it prints, or ending it before it has begun.

use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};

use rustix::io::Errno;

use crate::os::files;
use crate::os::observe::linux::caller::{Caller, Reply};
use crate::os::observe::linux::process_status::{ProcessStatus, has_same_limits, is_at_home};
use crate::os::observe::linux::tracee::{self, Event, RESTART_ALWAYS, Tracee};
use crate::os::streams::{Destinations, Extent, Stream, Tee};

/// Opens the caller's standard error, if make could do just what the caller is about to do. Under a
/// debugger the real program is wanted. A regular file would be opened at another position.
pub fn error_stream(caller: &Caller) -> Option<File> {
    let (theirs, own) = (ProcessStatus::of(caller.thread())?, ProcessStatus::own()?);
    (!theirs.is_traced()
        && theirs.umask() == own.umask()
        && is_at_home(caller.thread())
        && has_same_limits(caller.thread()))
    .then_some(())?;
    let path = format!("/proc/{}/fd/2", caller.thread());
    let kind = std::fs::metadata(&path).ok()?.file_type();
    (kind.is_fifo() || kind.is_char_device()).then_some(())?;
    let is_null = files::identity(path.as_bytes()) == files::identity(b"/dev/null");
    // Opening a pipe would otherwise wait for a reader.
    let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
    let file = File::options().write(true).custom_flags(flags).open(path).ok()?;
    (kind.is_fifo() || is_null || rustix::termios::isatty(&file)).then_some(())?;
    rustix::io::ioctl_fionbio(&file, false).ok().map(|()| file)
}

pub fn only(stream: &File) -> Destinations<'_> {
    Destinations { out: stream.as_fd(), err: stream.as_fd() }
}

/// From now on, what the caller prints on standard error passes through make.
pub fn copy_errors(caller: &Caller, stream: &File) -> Option<Tee> {
    let (tee, sinks) = Tee::new(only(stream), Extent::Whole).ok()?;
    caller.replace_descriptor(2, sinks.descriptor(Stream::Err)).then_some(tee)
}

/// Turns the call in which a process waits into an exit with status 0. If it cannot be traced, the
/// call goes on as it is.
pub fn end_with_success(caller: Caller, last_words: impl FnOnce()) {
    let process = Tracee(caller.thread());
    if !(process.seize() && process.interrupt()) {
        return caller.reply(Reply::Proceed);
    }
    last_words();
    caller.reply(Reply::Fail(Errno::from_raw_os_error(RESTART_ALWAYS)));
    match rustix::io::retry_on_intr(tracee::next_event) {
        Ok((_, Event::Died)) => process.hand_to_parent(),
        Ok((_, event)) => {
            process.exit_instead();
            process.detach(event);
        }
        Err(_) => {}
    }
}
