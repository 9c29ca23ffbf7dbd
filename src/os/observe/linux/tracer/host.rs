//! What a make says to the make that is watching it, if one is. `guest` has the messages.

use std::ffi::CStr;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::Ordering;

use super::guest::{HAS_JOINED, IS_GUEST, Message};

/// The host passes over the calls of a guest's thread while it has this name. A thread that it
/// starts meanwhile, as for looking up an address, inherits the name.
const ASIDE: &CStr = c"rmake-aside";

/// The files in which the host reads the names of the threads that have made the latest calls. It
/// asks at each call, and to open one takes longer than all else.
#[derive(Default)]
pub(super) struct GuestThreads(Vec<(i32, File)>);

impl GuestThreads {
    pub(super) fn is_aside(&mut self, thread: i32) -> bool {
        const MOST_OPEN: usize = 4;
        let read = |file: &File| {
            let mut name = [0; 17];
            let length = file.read_at(&mut name, 0).ok()?;
            Some(name[..length].trim_ascii_end() == ASIDE.to_bytes())
        };
        // The file of a thread that has ended gives an error, even if its id is used again.
        self.0.iter().find(|it| it.0 == thread).and_then(|it| read(&it.1)).unwrap_or_else(|| {
            let Ok(file) = File::open(format!("/proc/{thread}/comm")) else { return false };
            self.0.truncate(MOST_OPEN - 1);
            self.0.insert(0, (thread, file));
            read(&self.0[0].1) == Some(true)
        })
    }
}

/// Makes this make a guest, if a make of the same build is watching it. Gives the answer of that.
pub fn greet(build: &[u8]) -> Option<Vec<u8>> {
    let answer = Message::Hello(build.into()).ask();
    IS_GUEST.store(answer.is_some(), Ordering::Relaxed);
    answer
}

/// Makes this make a guest of one that only watches files, if there is such. Returns whether there is.
pub fn join() -> bool {
    let has_joined = Message::Join.send().is_some();
    HAS_JOINED.store(has_joined, Ordering::Relaxed);
    has_joined
}

/// Whether a make of this build sees all that this one and its commands do.
pub fn is_guest() -> bool {
    IS_GUEST.load(Ordering::Relaxed) || HAS_JOINED.load(Ordering::Relaxed)
}

pub fn tell(news: Vec<u8>) {
    Message::Tell(news).send();
}

/// Does work that is no part of the command which the host is watching.
pub fn aside<T>(work: impl FnOnce() -> T) -> T {
    let name = IS_GUEST.load(Ordering::Relaxed).then(rustix::thread::name).and_then(Result::ok);
    name.iter().for_each(|_| _ = rustix::thread::set_name(ASIDE));
    let result = work();
    name.iter().for_each(|it| _ = rustix::thread::set_name(it));
    result
}
