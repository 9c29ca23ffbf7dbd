//! The shared store, and when a build stops using it. Its faults cost one warning and a short wait.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use ureq::http::{StatusCode, Uri};

use super::folder::Shelf;
use super::http::{self, Client, Fault, PATIENCE};
use crate::cache::format::{Digest, Index, Object, ObjectId};
use crate::cache::sharing::{Messages, ServerUse, Shared};
use crate::os::system;

pub struct Server {
    url: Uri,
    /// Many sub-makes never need one.
    client: OnceLock<Client>,
    shared: Arc<Shared>,
    messages: Arc<Messages>,
}

impl Server {
    pub fn new(url: Uri, shared: Arc<Shared>, messages: Arc<Messages>) -> Self {
        Self { url, client: OnceLock::new(), shared, messages }
    }

    /// `None` if the build has given up on that much use.
    fn client(&self, needed: ServerUse) -> Option<&Client> {
        let is_usable = self.shared.tally.update(|tally| tally.server <= needed);
        is_usable.then(|| self.client.get_or_init(|| Client::new(&self.url)))
    }

    pub fn takes_uploads(&self) -> bool {
        self.shared.tally.update(|tally| tally.server == ServerUse::Full)
    }

    /// `None` if the server cannot be asked.
    pub fn index(&self, key: Digest) -> Option<Index> {
        let stored = self.get(Shelf::Indexes, key, Index::LARGEST, PATIENCE)?;
        let index = stored.and_then(|stored| self.unless_damaged(Index::parse(key, &stored)));
        Some(index.unwrap_or_else(|| Index::empty(key)))
    }

    /// `worth` is the time that having it would save.
    pub fn object(&self, id: ObjectId, worth: Duration) -> Option<Object> {
        let stored = self.get(Shelf::Objects, id.digest, id.size, PATIENCE + worth)??;
        self.unless_damaged(Object::check(id, stored))
    }

    /// Damage to one item is no reason to do without the others, and an upload may repair it.
    pub fn unless_damaged<T>(&self, item: Option<T>) -> Option<T> {
        if item.is_none() {
            self.restrict(ServerUse::Full, &Fault::Damage);
        }
        item
    }

    fn get(
        &self,
        shelf: Shelf,
        name: Digest,
        most: u32,
        limit: Duration,
    ) -> Option<Option<Vec<u8>>> {
        match self.client(ServerUse::Reading)?.get(shelf, name, most, limit) {
            Ok(stored) => Some(stored),
            Err(Fault::Damage) => Some(self.unless_damaged(None)),
            Err(fault) => {
                self.restrict(ServerUse::None, &fault);
                None
            }
        }
    }

    /// `None` if it was not stored.
    pub fn put(&self, shelf: Shelf, name: Digest, bytes: &[u8]) -> Option<()> {
        let report = |fault| match fault {
            Fault::Refusal(StatusCode::PAYLOAD_TOO_LARGE) => self.restrict(ServerUse::Full, &fault),
            _ => self.restrict(ServerUse::Reading, &fault),
        };
        self.client(ServerUse::Full)?.put(shelf, name, bytes).map_err(report).ok()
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
                self.messages.add(format!("warning: the cache at {url} {fault}{result}"));
            }
        });
    }
}
