//! `GET`, `HEAD` and `PUT` in Bazel's layout, on an HTTP server or in a bucket.

use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ureq::http::header::{AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE, RANGE};
use ureq::http::request::Builder;
use ureq::http::{HeaderValue, Method, Request, StatusCode, Uri};
use ureq::{Agent, AsSendBody, BodyReader, SendBody};

use super::connection::{self, PATIENCE, Peer, SLOWEST_BYTES_A_SECOND, public_part};
use super::credentials;
use super::fault::{BadSetup, Fault};
use super::retry::{Reply, persist, short_body};
use super::s3::{self, Bucket};
use super::shelves::{Shelf, Source};
use crate::cache::format::Digest;

pub struct Client {
    agent: Agent,
    /// Some servers send a body after `HEAD`, which spoils the connection for the next request.
    head_agent: Agent,
    base: String,
    service: Service,
    answers_head: AtomicBool,
}

enum Service {
    /// With its `Authorization`.
    Plain(Option<HeaderValue>),
    S3(Box<Bucket>),
}

impl Client {
    /// `folder` is the one that the makes of this build share.
    pub fn new(url: &Uri, folder: &Path) -> Result<Self, BadSetup> {
        let (url, peer, service) = if url.scheme_str() == Some("s3") {
            let bucket = Bucket::new(url, folder)?;
            (bucket.url.clone(), bucket.peer(), Service::S3(bucket.into()))
        } else {
            (url.clone(), Peer::Remote(None), Service::Plain(credentials::authorization(url)))
        };
        let agent = connection::agent(&url, peer.clone())?;
        let (head_agent, base) = (connection::agent(&url, peer)?, public_part(&url));
        Ok(Self { agent, head_agent, base, service, answers_head: true.into() })
    }

    fn request(&self, method: Method, shelf: Shelf, name: Digest) -> Builder {
        Request::builder().method(method).uri(format!("{}/{}/{name}", self.base, shelf.name()))
    }

    fn send(
        &self,
        request: Builder,
        (body, digest): (impl AsSendBody, Digest),
        limit: Duration,
    ) -> Result<Reply, Fault> {
        let mut request = request.body(body).map_err(ureq::Error::from)?;
        match &self.service {
            Service::Plain(login) => {
                request.headers_mut().extend(login.clone().map(|it| (AUTHORIZATION, it)))
            }
            Service::S3(bucket) => bucket.sign(&mut request, digest)?,
        }
        let agent = if request.method() == Method::HEAD { &self.head_agent } else { &self.agent };
        let request = agent.configure_request(request).timeout_global(Some(limit)).build();
        Ok(agent.run(request)?)
    }

    /// A request without a body. `worth` is the time that it may take beyond the usual.
    fn ask(
        &self,
        request: impl Fn() -> Builder,
        patience: Duration,
        worth: Duration,
    ) -> Result<Reply, Fault> {
        persist(patience, |spent| {
            self.send(request(), ((), Digest::of(b"")), PATIENCE.saturating_sub(spent) + worth)
        })
    }

    fn fault(&self, mut reply: Reply) -> Fault {
        let body = short_body(&mut reply);
        match &self.service {
            Service::Plain(_) => Fault::Refusal(reply.status()),
            Service::S3(bucket) => bucket.fault(&reply, &body),
        }
    }

    /// Succeeds if the reply only says that the server lacks the item.
    fn expect_absence(&self, mut reply: Reply) -> Result<(), Fault> {
        let (status, body) = (reply.status(), short_body(&mut reply));
        match &self.service {
            Service::Plain(_) if status == StatusCode::NOT_FOUND => Ok(()),
            Service::Plain(_) => Err(Fault::Refusal(status)),
            Service::S3(_) if s3::is_absence(status, &body) => Ok(()),
            Service::S3(bucket) => Err(bucket.fault(&reply, &body)),
        }
    }

    /// `None` if the server does not have it. A busy server is asked again for `patience`.
    pub fn get(
        &self,
        shelf: Shelf,
        name: Digest,
        patience: Duration,
        worth: Duration,
    ) -> Result<Option<BodyReader<'static>>, Fault> {
        let reply = self.ask(|| self.request(Method::GET, shelf, name), patience, worth)?;
        match reply.status() {
            StatusCode::OK => Ok(Some(reply.into_body().into_reader())),
            _ => self.expect_absence(reply).map(|()| None),
        }
    }

    /// Servers without `HEAD` refuse it in many ways, even with 404, so only a success is believed. Otherwise a `GET`
    /// of the first byte decides.
    pub fn has(&self, shelf: Shelf, name: Digest) -> Result<bool, Fault> {
        if self.answers_head.load(Ordering::Relaxed) {
            let head = || self.request(Method::HEAD, shelf, name);
            if self.ask(head, PATIENCE, Duration::ZERO).is_ok_and(|it| it.status() == 200) {
                return Ok(true);
            }
        }
        let first_byte = || self.request(Method::GET, shelf, name).header(RANGE, "bytes=0-0");
        let mut reply = self.ask(first_byte, PATIENCE, Duration::ZERO)?;
        if !matches!(reply.status(), StatusCode::OK | StatusCode::PARTIAL_CONTENT) {
            return self.expect_absence(reply).map(|()| false);
        }
        short_body(&mut reply);
        self.answers_head.store(false, Ordering::Relaxed);
        Ok(true)
    }

    pub fn put(
        &self,
        shelf: Shelf,
        name: Digest,
        source: &Source,
        patience: Duration,
    ) -> Result<(), Fault> {
        let sending = Duration::from_secs(source.size / SLOWEST_BYTES_A_SECOND);
        let digest = if shelf == Shelf::Objects { name } else { digest(source)? };
        let mut reply = persist(patience, |spent| {
            let request = self.request(Method::PUT, shelf, name);
            let request = request.header(CONTENT_TYPE, "application/octet-stream");
            let request = request.header(CONTENT_LENGTH, source.size);
            let mut bytes = (source.open)().map_err(ureq::Error::Io)?;
            let limit = PATIENCE.saturating_sub(spent) + sending;
            self.send(request, (SendBody::from_reader(&mut bytes), digest), limit)
        })?;
        if !reply.status().is_success() {
            return Err(self.fault(reply));
        }
        short_body(&mut reply);
        Ok(())
    }
}

/// Reads the whole source into memory, so it is only for small ones.
fn digest(source: &Source) -> Result<Digest, ureq::Error> {
    let mut bytes = Vec::new();
    (source.open)()?.read_to_end(&mut bytes)?;
    Ok(Digest::of(&bytes))
}
