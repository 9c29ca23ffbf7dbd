//! Messages between any make of a build and the first, which alone is connected to a gRPC server.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::os::observe::host;
use crate::os::signals;

/// One conversation. Either side ends it by hanging up, as a make also does by dying.
pub struct Line(UnixStream);

impl Line {
    pub fn call(socket: &Path, request: &impl Serialize) -> io::Result<Self> {
        let line = host::aside(|| UnixStream::connect(socket).map(Self))?;
        line.send(request).map(|()| line)
    }

    /// From now on, each call is answered on a thread of its own.
    pub fn serve(socket: &Path, answer: impl Fn(Self) + Send + Sync + 'static) -> io::Result<()> {
        // A make that has restarted finds its own old socket.
        let _ = std::fs::remove_file(socket);
        let (listener, answer) = (UnixListener::bind(socket)?, Arc::new(answer));
        let accept = move || {
            for stream in listener.incoming() {
                let answer = answer.clone();
                let start = |it| thread::Builder::new().spawn(move || answer(Self(it)));
                if stream.and_then(start).is_err() {
                    thread::sleep(Duration::from_millis(10));
                }
            }
        };
        signals::spawn_thread(thread::Builder::new(), accept).map(drop)
    }

    pub fn send(&self, message: &impl Serialize) -> io::Result<()> {
        let mut bytes = postcard::to_extend(message, vec![0; 8]).map_err(io::Error::other)?;
        let length = bytes.len() as u64 - 8;
        bytes[..8].copy_from_slice(&length.to_le_bytes());
        (&self.0).write_all(&bytes)
    }

    pub fn receive<T: DeserializeOwned>(&self) -> io::Result<T> {
        let (mut length, mut bytes) = ([0; 8], Vec::new());
        (&self.0).read_exact(&mut length)?;
        (&self.0).take(u64::from_le_bytes(length)).read_to_end(&mut bytes)?;
        postcard::from_bytes(&bytes).map_err(io::Error::other)
    }

    /// Waits for a message or for the end of the line, and tells whether one has come in time.
    pub fn has_news_within(&self, time: Duration) -> bool {
        let time = Timespec::try_from(time).ok();
        poll(&mut [PollFd::new(&self.0, PollFlags::IN)], time.as_ref()) == Ok(1)
    }

    /// This also wakes a thread that is waiting on it.
    pub fn hang_up(&self) {
        let _ = self.0.shutdown(Shutdown::Both);
    }
}
