//! A make within a watched command, as when `dh` or a script starts it.
//!
//! A process can be under only one listener. So this make is a guest, and the make that has the
//! listener is its host and watches its commands for it. A message to the host is a call of `openat`
//! on a folder that cannot exist, which simply fails if there is no host.

use std::ffi::{CString, c_int};
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::os::fd::{FromRawFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::fs::MemfdFlags;
use serde::{Deserialize, Serialize};

use crate::os::observe::attendant::Depth;
use crate::os::observe::linux::call::HOST_FOLDER;
use crate::os::observe::linux::caller::Request;
use crate::os::observe::trace::Trace;

/// Its host watches in full, for the cache.
pub static IS_GUEST: AtomicBool = AtomicBool::new(false);
/// Its host only watches files, and leaves it to report on its own commands.
pub static HAS_JOINED: AtomicBool = AtomicBool::new(false);

/// Tells one command of a guest from all others.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ticket(u64);

#[derive(Serialize, Deserialize)]
pub enum Message {
    /// With the name of the build. The reply is a file with the attendant's answer.
    Hello(Vec<u8>),
    /// The same for a host that only watches files.
    Join,
    /// For the attendant.
    Tell(Vec<u8>),
    /// The sender is the new process of a command.
    Begin { ticket: Ticket, make: i32, input: c_int, introduction: Vec<u8> },
    /// The reply is a file with the trace and the attendant's report.
    End(Ticket),
}

impl Message {
    pub fn from(caller: &Request) -> Option<Self> {
        const LONGEST: u64 = 16 << 20;
        let [.., address, length] = caller.arguments;
        let mut bytes = vec![0; length.min(LONGEST) as usize];
        caller.read(address, &mut bytes)?;
        postcard::from_bytes(&bytes).ok()
    }

    fn bytes(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("a vector takes any bytes")
    }

    pub fn send(&self) -> Option<c_int> {
        send(&self.bytes())
    }

    /// For one whose reply is a file. Gives what that holds.
    pub fn ask(&self) -> Option<Vec<u8>> {
        // SAFETY: the host has just added the descriptor, so nothing else owns it.
        let (mut file, mut bytes) =
            (File::from(unsafe { OwnedFd::from_raw_fd(self.send()?) }), Vec::new());
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).ok().map(|_| bytes)
    }
}

/// `None` if no host has taken it. It allocates nothing, so a new child may call it.
fn send(message: &[u8]) -> Option<c_int> {
    let (name, flags) = (c"rmake-host".as_ptr(), libc::O_RDONLY);
    // SAFETY: the name is a C string, and the kernel ignores the last two arguments.
    let reply = unsafe {
        libc::syscall(
            libc::SYS_openat,
            HOST_FOLDER,
            name,
            flags,
            0,
            message.as_ptr(),
            message.len(),
        )
    };
    (reply >= 0).then_some(reply as c_int)
}

/// One command that the host watches.
pub struct Visit {
    ticket: Ticket,
    begin: Vec<u8>,
    /// Where make has looked for the program.
    places: Vec<CString>,
}

impl Visit {
    /// `None` if this make is no guest.
    pub fn new(depth: &Depth, input: c_int, places: &[Vec<u8>]) -> Option<Self> {
        let attendant = depth.attendant();
        if attendant.is_some() { &IS_GUEST } else { &HAS_JOINED }.load(Ordering::Relaxed).then(
            || {
                let introduction = attendant.map(|it| it.introduction()).unwrap_or_default();
                let make = std::process::id() as i32;
                let ticket = Ticket(fastrand::u64(..) ^ make as u64);
                let begin = Message::Begin { ticket, make, input, introduction };
                let places = places.iter().filter_map(|it| CString::new(&it[..]).ok()).collect();
                Self { ticket, begin: begin.bytes(), places }
            },
        )
    }

    /// To be called in the new child.
    pub fn begin(&self) {
        if send(&self.begin).is_some() {
            self.places.iter().for_each(|it| _ = rustix::fs::stat(it.as_c_str()));
        }
    }

    pub fn end(self, depth: &Depth) -> Option<Trace> {
        let bytes = Message::End(self.ticket).ask()?;
        let (trace, report): (Trace, Vec<u8>) = postcard::from_bytes(&bytes).ok()?;
        depth.attendant().inspect(|it| it.take_report(&report));
        Some(trace)
    }
}

/// The host's reply to `Message::ask`.
pub fn reply_file(bytes: &[u8]) -> Option<File> {
    let mut file = File::from(rustix::fs::memfd_create(c"rmake-reply", MemfdFlags::CLOEXEC).ok()?);
    file.write_all(bytes).ok().map(|()| file)
}
