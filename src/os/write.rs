//! Writing to a descriptor that may be full.

use std::io;
use std::os::fd::BorrowedFd;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;

use super::signals;

/// Writes everything, waiting if the descriptor is non-blocking and full. Once a signal has asked
/// make to stop, a reader that has stalled loses the rest.
pub fn write_all(sink: BorrowedFd, mut bytes: &[u8]) -> io::Result<()> {
    /// What any pipe that is not full takes without blocking.
    const SAFE_PIECE: usize = 512;
    while !bytes.is_empty() {
        let piece = match signals::pending() {
            None => bytes,
            Some(_) if has_stalled(sink) => break,
            Some(_) => bytes.get(..SAFE_PIECE).unwrap_or(bytes),
        };
        match rustix::io::write(sink, piece) {
            Ok(count) => bytes = &bytes[count..],
            Err(Errno::INTR) => {}
            Err(Errno::AGAIN) if signals::pending().is_some() => {}
            Err(Errno::AGAIN) => {
                let _ = rustix::event::poll(&mut [PollFd::new(&sink, PollFlags::OUT)], None);
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Only the first stall is waited out.
fn has_stalled(sink: BorrowedFd) -> bool {
    static PATIENCE_IN_SECONDS: AtomicU8 = AtomicU8::new(1);
    let timeout = Timespec { tv_sec: PATIENCE_IN_SECONDS.load(Relaxed).into(), tv_nsec: 0 };
    let poll = || rustix::event::poll(&mut [PollFd::new(&sink, PollFlags::OUT)], Some(&timeout));
    let has_stalled = rustix::io::retry_on_intr(poll) == Ok(0);
    if has_stalled {
        PATIENCE_IN_SECONDS.store(0, Relaxed);
    }
    has_stalled
}
