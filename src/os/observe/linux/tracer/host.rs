//! What a make says to the make that is watching it, if one is. `guest` has the messages.

use std::ffi::CStr;
use std::sync::atomic::Ordering;

use super::guest::{IS_GUEST, Message};

/// The host passes over the calls of a guest's thread while it has this name. A thread that it
/// starts meanwhile, as for looking up an address, inherits the name.
pub(super) const ASIDE: &CStr = c"rmake-aside";

/// Makes this make a guest, if a make of the same build is watching it. Gives the answer of that.
pub fn greet(build: &[u8]) -> Option<Vec<u8>> {
    let answer = Message::Hello(build.into()).ask();
    IS_GUEST.store(answer.is_some(), Ordering::Relaxed);
    answer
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
