//! The shared store, and when a build stops using it. Its faults cost one warning and a short wait.

use std::io::{self, Read};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use ureq::BodyReader;
use ureq::http::{StatusCode, Uri};

use super::http::{self, Client, Fault, PATIENCE};
use super::shelves::{Shelf, Source, Store, Stream};
use crate::cache::format::Digest;
use crate::cache::sharing::{ServerUse, Shared};
use crate::os::system;

pub struct Server {
    url: Uri,
    /// Many sub-makes never need one.
    client: OnceLock<Client>,
    shared: Arc<Shared>,
}

impl Store for Server {
    fn get(&self, shelf: Shelf, name: Digest, worth: Duration) -> io::Result<Option<Stream<'_>>> {
        let reply = self.client(ServerUse::Reading)?.get(shelf, name, PATIENCE + worth);
        let body = reply.map_err(|fault| self.give_up(fault))?;
        Ok(body.map(|body| Box::new(Download { body, server: self }) as Stream))
    }

    fn put(&self, shelf: Shelf, name: Digest, source: Source) -> io::Result<()> {
        let report = |fault: &Fault| match fault {
            Fault::Refusal(StatusCode::PAYLOAD_TOO_LARGE) => self.restrict(ServerUse::Full, fault),
            _ => self.restrict(ServerUse::Reading, fault),
        };
        self.client(ServerUse::Full)?
            .put(shelf, name, source)
            .inspect_err(report)
            .map_err(io::Error::other)
    }

    /// Damage to one item is no reason to do without the others, and an upload may repair it.
    fn note_damage(&self) {
        self.restrict(ServerUse::Full, &Fault::Damage);
    }
}

/// The body of a reply, in which the server can still fail.
struct Download<'a> {
    body: BodyReader<'static>,
    server: &'a Server,
}

impl Read for Download<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.body.read(buffer).map_err(|error| self.server.give_up(ureq::Error::from(error).into()))
    }
}

impl Server {
    pub fn new(url: Uri, shared: Arc<Shared>) -> Self {
        Self { url, client: OnceLock::new(), shared }
    }

    fn give_up(&self, fault: Fault) -> io::Error {
        self.restrict(ServerUse::None, &fault);
        io::Error::other(fault)
    }

    /// Fails if the build has given up on that much use.
    fn client(&self, needed: ServerUse) -> io::Result<&Client> {
        match self.shared.tally.update(|tally| tally.server <= needed) {
            true => Ok(self.client.get_or_init(|| Client::new(&self.url))),
            false => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    pub fn takes_uploads(&self) -> bool {
        self.shared.tally.update(|tally| tally.server == ServerUse::Full)
    }

    /// Does something for which a job has to wait. A server that answers each request in time can
    /// still slow a build down, so the waits are weighed against what they bring.
    pub fn timed<T>(&self, request: impl FnOnce(&Self) -> T) -> T {
        if self.shared.tally.update(|tally| tally.server_debt > PATIENCE.as_micros() as i64) {
            self.restrict(ServerUse::None, &Fault::Slow);
        }
        let start = system::microseconds();
        let result = request(self);
        self.shared.tally.update(|tally| {
            let end = system::microseconds();
            tally.server_debt += end.saturating_sub(start.max(tally.waited_until)) as i64;
            tally.waited_until = end;
        });
        result
    }

    /// Allows the server this much more waiting.
    pub fn credit(&self, time: Duration) {
        self.shared.tally.update(|tally| tally.server_debt -= time.as_micros() as i64);
    }

    pub fn restrict(&self, remaining: ServerUse, fault: &Fault) {
        let result = match remaining {
            ServerUse::Full => "",
            ServerUse::Reading => "; uploading no more",
            ServerUse::None => "; going on without it",
        };
        self.shared.tally.update(|tally| {
            tally.server = tally.server.max(remaining);
            // Still under the lock: a make that hears of the restriction may end at once.
            if !std::mem::replace(&mut tally.has_warned_of_server, true) {
                let url = http::public_part(&self.url);
                self.shared.warn(format!("warning: the cache at {url} {fault}{result}"));
            }
        });
    }
}
