//! The farm as one make sees it, and when the build stops using it. Its faults cost one warning.

use std::mem::replace;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::process::{Resource, getrlimit};

use super::dispatcher::Dispatcher;
use super::stay::Stay;
use crate::cache::disk::Hashes;
use crate::cache::sharing::{Line, Shared};
use crate::cache::store::{GrpcError, Link, public_part};
use crate::options::RemoteOptions;
use crate::text::show;

pub struct Farm {
    /// The URL without credentials, for messages.
    url: String,
    /// The farm is also the shared store.
    is_store: bool,
    pub(super) link: Arc<Link>,
    pub(super) socket: PathBuf,
    shared: Arc<Shared>,
    pub most_jobs: usize,
    /// This make's copy of the tally's flag, as last read.
    is_given_up: AtomicBool,
    /// Only the first make has one.
    dispatcher: Option<Arc<Dispatcher>>,
}

impl Farm {
    /// `store` is the link to the shared store, if that is the same server.
    pub fn new(
        options: &RemoteOptions,
        store: Option<Arc<Link>>,
        (shared, hashes): (&Arc<Shared>, &Arc<Hashes>),
        is_first: bool,
    ) -> Option<Arc<Self>> {
        let (url, is_store, socket) =
            (options.url.as_ref()?, store.is_some(), shared.socket("farm"));
        let link = store.unwrap_or_else(|| match is_first {
            true => Link::serve(shared.socket("farm-store"), url.clone(), None),
            false => Link::join(shared.socket("farm-store")),
        });
        // A job that is out takes up to four descriptors.
        let affordable =
            getrlimit(Resource::Nofile).current.map_or(usize::MAX, |it| it as usize / 5);
        let most_jobs = options.jobs().min(affordable).max(1);
        let dispatcher = is_first.then(|| {
            let (build, platform) = ((shared.clone(), hashes.clone()), options.platform.clone());
            let dispatcher = Arc::new(Dispatcher::new(link.clone(), build, platform, most_jobs));
            let server = dispatcher.clone();
            // If this fails, the first job that is sent reports the error.
            let _ = Line::serve(&socket, move |line| drop(server.answer(&line)));
            dispatcher
        });
        let (url, shared, is_given_up) = (public_part(url), shared.clone(), false.into());
        Some(Arc::new(Self {
            url,
            is_store,
            link,
            socket,
            shared,
            most_jobs,
            is_given_up,
            dispatcher,
        }))
    }

    /// How many jobs this make may have under way without a local slot. It is one more than can be out, so that make
    /// notices when jobs queue.
    pub fn room(&self) -> usize {
        if self.is_given_up.load(Ordering::Relaxed) { 0 } else { self.most_jobs + 1 }
    }

    pub(super) fn check(&self) -> Result<(), Stay> {
        let is_given_up = self.shared.tally.update(|it| it.remote.is_given_up);
        self.is_given_up.store(is_given_up, Ordering::Relaxed);
        if is_given_up { Err(Stay::GivenUp) } else { Ok(()) }
    }

    pub(super) fn note_success(&self) {
        self.shared.tally.update(|it| it.remote.failures_in_row = 0);
    }

    /// A farm may have all tools but one, or lose one worker. So only a series of failures ends its use.
    pub(super) fn note_failure(&self, stay: &Stay) {
        const MOST_UNLIKE: u32 = 32;
        let has_only_unlike = || {
            self.shared.tally.update(|it| it.remote.accepted == 0 && it.remote.sent >= MOST_UNLIKE)
        };
        let (words, is_outage) = match stay {
            Stay::Fault(GrpcError::Unreadable | GrpcError::Withdrawn) => return,
            Stay::Fault(fault) => (fault.to_string(), fault.is_outage()),
            Stay::OtherTools(how) => (format!("has other tools than this machine: {how}"), false),
            Stay::PrivateVariable(name) => (
                format!("gets no job with the variable {}, which holds a credential", show(name)),
                false,
            ),
            Stay::Unlike(how) if has_only_unlike() => {
                (format!("has given no result that holds here: {how}"), true)
            }
            _ => return,
        };
        self.shared.tally.update(|tally| {
            let remote = &mut tally.remote;
            remote.failures_in_row += 1;
            let most = if remote.accepted == 0 { 3 } else { 16 };
            remote.is_given_up |= is_outage || remote.failures_in_row >= most;
            let is_news = !replace(&mut remote.has_warned, true);
            let is_said = self.is_store
                && matches!(stay, Stay::Fault(_))
                && replace(&mut tally.has_warned_of_server, true);
            if is_news && !is_said {
                let result = if is_outage { "going on without it" } else { "such jobs run here" };
                self.shared.warn(format!("warning: the farm at {} {words}; {result}", self.url));
            }
        });
        let _ = self.check();
    }

    pub fn end(&self) {
        let Some(dispatcher) = &self.dispatcher else { return };
        dispatcher.end();
        if dispatcher.has_queued_in_vain.load(Ordering::Relaxed)
            && self.shared.tally.update(|it| {
                it.remote.sent == 0 && !it.remote.has_warned && !it.has_warned_of_server
            })
        {
            let words = "has started no job (it is busy, or no worker fits --remote-platform)";
            self.shared.warn(format!("warning: the farm at {} {words}", self.url));
        }
    }
}
