//! The one connection to a gRPC server, on which any thread may wait for a call, but not for ever.

use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use tokio::runtime::{self, Handle};
use tonic::Code;
use ureq::http::{HeaderValue, Uri};

use super::channel::{self, Channel};
use super::error::Error;
use crate::cache::format::ObjectId;
use crate::cache::store::connection::{PATIENCE, SLOWEST_BYTES_A_SECOND};
use crate::cache::store::retry::growing_pause;
use crate::os::{describe, signals};
use crate::text::HashMap;

/// gRPC's default limit on a message is too small for a large index.
pub(super) const LARGEST_MESSAGE: usize = 64 << 20;
/// How often a waiting thread checks whether it should go on waiting.
pub(super) const TICK: Duration = Duration::from_millis(500);
/// For how long a server may answer nothing at all.
pub(super) const LONGEST_SILENCE: Duration = Duration::from_secs(10);

pub struct Connection {
    runtime: Handle,
    pub(super) channel: Channel,
    pub(super) instance: String,
    pub(super) capabilities: Capabilities,
    health: Mutex<Health>,
    /// The blobs that the server has. A cell is empty while some thread asks about its blob or uploads it.
    present: Mutex<HashMap<ObjectId, Arc<OnceLock<bool>>>>,
}

#[derive(Default)]
pub(super) struct Capabilities {
    /// In bytes, or 0 if there is no limit.
    pub largest_batch: u64,
    pub largest_blob: u64,
    pub takes_indexes: bool,
    pub executes: bool,
}

struct Health {
    /// Once this is known, every call fails at once.
    outage: Option<Error>,
    last_heard: Instant,
    last_probed: Instant,
    /// When the current series of slow calls began, and how many it has.
    crawling: Option<(Instant, u32)>,
}

impl Connection {
    pub fn open(url: &Uri, login: Option<HeaderValue>) -> Result<Self, Error> {
        let fault = |error| Error::Setup(describe(&error));
        let runtime = runtime::Builder::new_current_thread().enable_all().build().map_err(fault)?;
        let handle = runtime.handle().clone();
        let drive = move || runtime.block_on(std::future::pending::<()>());
        signals::spawn_thread(thread::Builder::new(), drive).map_err(fault)?;
        let mut connection = Self {
            channel: handle.block_on(async { channel::open(url, login) })?,
            runtime: handle,
            instance: url.path().trim_matches('/').into(),
            capabilities: Capabilities::default(),
            health: Health {
                outage: None,
                last_heard: Instant::now(),
                last_probed: Instant::now(),
                crawling: None,
            }
            .into(),
            present: Mutex::default(),
        };
        // A server that is not there at all is not waited for.
        let answer = match connection.ask_for_capabilities() {
            Err(error @ Error::Refusal(_)) if error.is_passing() => {
                connection.persist(|| connection.ask_for_capabilities())
            }
            answer => answer,
        };
        connection.capabilities = answer?;
        Ok(connection)
    }

    pub(super) fn ask_for_capabilities(&self) -> Result<Capabilities, Error> {
        let mut client = api::capabilities_client::CapabilitiesClient::new(self.channel.clone());
        let request = api::GetCapabilitiesRequest { instance_name: self.instance.clone() };
        let answer = match self.wait(0, client.get_capabilities(request)) {
            // Some old servers do not have this call.
            Err(error) if error.is(Code::Unimplemented) => {
                let (takes_indexes, executes) = (true, true);
                return Ok(Capabilities { takes_indexes, executes, ..Capabilities::default() });
            }
            answer => answer?.into_inner(),
        };
        let cache = answer.cache_capabilities.unwrap_or_default();
        let functions = &cache.digest_functions;
        if !functions.is_empty() && !functions.contains(&api::digest_function::Value::Sha256.into())
        {
            return Err(Error::Setup("it does not name files by SHA-256".into()));
        }
        Ok(Capabilities {
            largest_batch: cache.max_batch_total_size_bytes.max(0) as u64,
            largest_blob: cache.max_cas_blob_size_bytes.max(0) as u64,
            takes_indexes: cache
                .action_cache_update_capabilities
                .is_some_and(|it| it.update_enabled),
            executes: answer.execution_capabilities.is_some_and(|it| it.exec_enabled),
        })
    }

    fn health(&self) -> MutexGuard<'_, Health> {
        self.health.lock().expect("no thread panics")
    }

    pub(super) fn present(&self) -> MutexGuard<'_, HashMap<ObjectId, Arc<OnceLock<bool>>>> {
        self.present.lock().expect("no thread panics")
    }

    pub(super) fn check_health(&self) -> Result<(), Error> {
        self.health().outage.clone().map_or(Ok(()), Err)
    }

    pub(super) fn note_sign_of_life(&self) {
        self.health().last_heard = Instant::now();
    }

    /// Whether the server has said nothing for so long that it should be asked. Only one thread is
    /// told so.
    pub(super) fn is_time_to_probe(&self) -> bool {
        let mut health = self.health();
        let is_time = health.last_heard.max(health.last_probed).elapsed() > PATIENCE;
        if is_time {
            health.last_probed = Instant::now();
        }
        is_time
    }

    /// `None` if the future is not ready after one `TICK`.
    pub(super) fn tick<T>(&self, future: impl Future<Output = T>) -> Option<T> {
        self.runtime.block_on(async { tokio::time::timeout(TICK, future).await.ok() })
    }

    /// Waits for a call that moves `size` bytes. It may take longer while the server answers others.
    pub(super) fn wait<T, E: Into<Error>>(
        &self,
        size: u64,
        call: impl Future<Output = Result<T, E>>,
    ) -> Result<T, Error> {
        let (mut call, start) = (pin!(call), Instant::now());
        let spent =
            || start.elapsed().saturating_sub(Duration::from_secs(size / SLOWEST_BYTES_A_SECOND));
        loop {
            self.check_health()?;
            if let Some(result) = self.tick(&mut call) {
                let result = result.map_err(E::into);
                if !matches!(result, Err(Error::Unreachable(_))) {
                    self.note_answer(spent());
                }
                return result;
            }
            let silence = self.health().last_heard.elapsed().min(start.elapsed());
            // A batch gives no sign of life while it is sent, so its sending time is added.
            let batch = Duration::from_secs(size.min(1 << 20) / SLOWEST_BYTES_A_SECOND);
            if silence > LONGEST_SILENCE + batch || spent() > 4 * LONGEST_SILENCE {
                self.health().outage.get_or_insert(Error::Slow);
            }
        }
    }

    /// A server that answers each call in time can still be too slow to be of use.
    fn note_answer(&self, time: Duration) {
        let mut health = self.health();
        let (since, count) = health.crawling.unwrap_or((Instant::now(), 0));
        health.last_heard = Instant::now();
        health.crawling = (time > Duration::from_secs(2)).then_some((since, count + 1));
        if health.crawling.is_some() && count >= 4 && since.elapsed() > 2 * LONGEST_SILENCE {
            health.outage.get_or_insert(Error::Slow);
        }
    }

    /// Tries again for a while if the server is busy, or the connection has broken.
    pub(super) fn persist<T>(
        &self,
        mut attempt: impl FnMut() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (mut pauses, mut paused) = ((0..).map(growing_pause), Duration::ZERO);
        loop {
            let error = match attempt() {
                Err(error) => error,
                success => return success,
            };
            let pause = pauses.next().filter(|it| paused + *it < PATIENCE);
            match pause.filter(|_| error.is_passing() && self.check_health().is_ok()) {
                Some(pause) => {
                    thread::sleep(pause);
                    paused += pause;
                }
                None if error.is_outage() => {
                    return Err(self.health().outage.get_or_insert(error).clone());
                }
                None => return Err(error),
            }
        }
    }

    /// The start of the name of a resource.
    pub(super) fn prefix(&self) -> String {
        if self.instance.is_empty() { String::new() } else { format!("{}/", self.instance) }
    }
}
