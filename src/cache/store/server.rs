//! The shared store, and when a build stops using it. Its faults cost one warning and a short wait.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use ureq::http::Uri;

use super::connection::{PATIENCE, public_part};
use super::credentials::authorization;
use super::fault::{BadSetup, Fault};
use super::grpc::{self, Link};
use super::http::Client;
use super::retry::is_passing;
use super::shelves::{Shelf, Source, Store, Stream};
use crate::cache::format::{Digest, ObjectId};
use crate::cache::sharing::{ServerUse, Shared};
use crate::os::observe::host;
use crate::os::system;
use crate::text::path::as_path;

/// After so many failures in a row, the fault is taken to be the server's and not the items'.
const MOST_FAILURES: u32 = 4;

pub struct Server {
    url: Uri,
    link: Option<Arc<Link>>,
    /// For HTTP. Many sub-makes never need one.
    client: OnceLock<Result<Client, BadSetup>>,
    shared: Arc<Shared>,
    /// For each shelf, how many uploads in a row have failed.
    failed_uploads: [AtomicU32; Shelf::ALL.len()],
    /// The warning for the first upload that failed. It is held back, since a worse fault may follow.
    left_out: OnceLock<String>,
}

impl Store for Server {
    fn get(&self, shelf: Shelf, name: Digest, worth: Duration) -> io::Result<Option<Stream<'_>>> {
        if let Some(link) = self.link_for(ServerUse::Reading)? {
            return self.counted(link.stored_index(name).map_err(Fault::from));
        }
        let client = self.client(ServerUse::Reading)?;
        let debt = self.shared.tally.update(|tally| tally.server_debt.max(0) as u64);
        let patience = PATIENCE.saturating_sub(Duration::from_micros(debt));
        let body = client.get(shelf, name, patience, worth);
        self.counted(body.map(|it| it.map(|body| Box::new(body) as Stream)))
    }

    fn get_object(&self, id: ObjectId, worth: Duration) -> io::Result<Option<Stream<'_>>> {
        match self.link_for(ServerUse::Reading)? {
            Some(link) => self.counted(link.download(id).map_err(Fault::from)),
            None => self.get(Shelf::Objects, id.digest, worth),
        }
    }

    fn put(&self, shelf: Shelf, name: Digest, source: Source) -> io::Result<()> {
        let failures = &self.failed_uploads[shelf as usize];
        let fault = match self.upload(shelf, name, &source, PATIENCE)? {
            Ok(size) => {
                failures.store(0, Ordering::Relaxed);
                self.shared.tally.update(|tally| tally.uploaded += size);
                return Ok(());
            }
            Err(Fault::Grpc(error)) if error.is_outage() => return Err(self.give_up(error.into())),
            Err(fault) => fault,
        };
        // A server may refuse a large item by hanging up, or by reading no more of it.
        let is_stalled = matches!(fault, Fault::Slow) && source.size < 64 << 10;
        let is_suspect =
            failures.fetch_add(1, Ordering::Relaxed) % MOST_FAILURES == MOST_FAILURES - 1;
        if is_stalled || (is_suspect && !(shelf == Shelf::Objects && self.takes_small_objects())) {
            self.restrict(ServerUse::Reading, &fault);
        }
        let size = source.size;
        self.left_out.get_or_init(|| match &fault {
            Fault::Unreachable(why) => format!("did not take an upload of {size} bytes: {why}"),
            _ => format!("{fault}; an upload of {size} bytes was left out"),
        });
        Err(io::Error::other(fault))
    }

    /// Damage to one item is no reason to do without the others, and an upload may repair it.
    fn note_damage(&self) {
        self.restrict(ServerUse::Full, &Fault::Damage);
    }
}

/// The body of a reply, in which the server can still fail.
struct Download<'a> {
    body: Stream<'static>,
    server: &'a Server,
    size: u64,
}

impl Read for Download<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.body.read(buffer).inspect(|&count| self.size += count as u64);
        result.map_err(|error| match error.downcast::<grpc::Error>() {
            Ok(error) => self.server.give_up(error.into()),
            Err(error) => self.server.give_up(ureq::Error::from(error).into()),
        })
    }
}

impl Drop for Download<'_> {
    fn drop(&mut self) {
        self.server.shared.tally.update(|tally| tally.downloaded += self.size);
    }
}

impl Server {
    pub fn new(url: Uri, shared: Arc<Shared>, is_first: bool) -> Self {
        let (client, failed_uploads, left_out) = Default::default();
        let link = matches!(url.scheme_str(), Some("grpc" | "grpcs")).then(|| match is_first {
            true => Link::serve(shared.socket("store"), url.clone(), authorization(&url)),
            false => Link::join(shared.socket("store")),
        });
        Self { url, link, client, shared, failed_uploads, left_out }
    }

    /// `None` unless it speaks gRPC.
    pub fn link(&self) -> Option<&Arc<Link>> {
        self.link.as_ref()
    }

    /// The gRPC link, if there is one. Fails if the build no longer allows the `needed` use of the server.
    fn link_for(&self, needed: ServerUse) -> io::Result<Option<&Arc<Link>>> {
        self.link().map(|link| self.allow(needed).map(|()| link)).transpose()
    }

    fn allow(&self, needed: ServerUse) -> io::Result<()> {
        match self.shared.tally.update(|tally| tally.server > needed) {
            true => Err(io::ErrorKind::NotConnected.into()),
            false => Ok(()),
        }
    }

    fn counted(
        &self,
        body: Result<Option<Stream<'static>>, Fault>,
    ) -> io::Result<Option<Stream<'_>>> {
        Ok(self
            .judge_lookup(body)?
            .map(|body| Box::new(Download { body, server: self, size: 0 }) as Stream))
    }

    /// The outer error means that the upload could not be tried. Otherwise this gives how many bytes were sent.
    fn upload(
        &self,
        shelf: Shelf,
        name: Digest,
        source: &Source,
        patience: Duration,
    ) -> io::Result<Result<u64, Fault>> {
        Ok(match self.link_for(ServerUse::Full)? {
            Some(link) => link.upload(shelf, name, source).map_err(Fault::from),
            None => self
                .client(ServerUse::Full)?
                .put(shelf, name, source, patience)
                .map(|()| source.size),
        })
    }

    /// Tells a server with a limit on size from one that refuses everything.
    fn takes_small_objects(&self) -> bool {
        const SAMPLE: &[u8] = b"rmake\n";
        let source = Source { size: SAMPLE.len() as u64, open: &|| Ok(Box::new(SAMPLE)) };
        matches!(
            self.upload(Shelf::Objects, Digest::of(SAMPLE), &source, Duration::ZERO),
            Ok(Ok(_))
        )
    }

    fn give_up(&self, fault: Fault) -> io::Error {
        self.restrict(ServerUse::None, &fault);
        io::Error::other(fault)
    }

    /// Like `link_for`, for a server that speaks HTTP.
    fn client(&self, needed: ServerUse) -> io::Result<&Client> {
        self.allow(needed)?;
        let client =
            self.client.get_or_init(|| Client::new(&self.url, as_path(self.shared.name())));
        client.as_ref().map_err(|why| self.give_up(why.clone().into()))
    }

    /// A server that stays busy for one lookup, or fails at one item, costs only that hit.
    fn judge_lookup<T>(&self, result: Result<T, Fault>) -> io::Result<T> {
        let failures = self.shared.tally.update(|tally| {
            tally.failed_lookups = if result.is_ok() { 0 } else { tally.failed_lookups + 1 };
            tally.failed_lookups
        });
        result.map_err(|fault| {
            if failures >= MOST_FAILURES || !fault.status().is_some_and(is_passing) {
                return self.give_up(fault);
            }
            self.restrict(ServerUse::Full, &fault);
            io::Error::other(fault)
        })
    }

    pub fn has_object(&self, id: ObjectId) -> io::Result<bool> {
        self.judge_lookup(match self.link_for(ServerUse::Full)? {
            Some(link) => link.has_object(id).map_err(Fault::from),
            None => self.client(ServerUse::Full)?.has(Shelf::Objects, id.digest),
        })
    }

    /// For the end of the build.
    pub fn report_failed_uploads(&self) {
        self.left_out.get().inspect(|words| self.warn_once(ServerUse::Full, words));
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
        let result = host::aside(|| request(self));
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
        self.warn_once(remaining, &format!("{fault}{result}"));
    }

    fn warn_once(&self, remaining: ServerUse, words: &str) {
        self.shared.tally.update(|tally| {
            tally.server = tally.server.max(remaining);
            // Still under the lock: a make that hears of the restriction may end at once.
            if !std::mem::replace(&mut tally.has_warned_of_server, true) {
                let url = public_part(&self.url);
                self.shared.warn(format!("warning: the cache at {url} {words}"));
            }
        });
    }
}
