//! `GET` and `PUT` in Bazel's layout.

use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use ureq::http::header::{AUTHORIZATION, CONTENT_LENGTH};
use ureq::http::{HeaderValue, StatusCode, Uri};
use ureq::tls::{self, Certificate, PemItem, RootCerts, TlsConfig};
use ureq::{Agent, BodyReader, Proxy, RequestBuilder, SendBody};

use super::credentials;
use super::shelves::{Shelf, Source};
use crate::cache::format::Digest;
use crate::os::describe;

/// The longest wait for a connection, for the start of a reply, or for any further part of it.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// Each completes a sentence about the server. None has any text from the server or the user in it.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("is too slow")]
    Slow,
    #[error("cannot be reached: {0}")]
    Unreachable(String),
    #[error("answered {0}")]
    Refusal(StatusCode),
    #[error("does not speak HTTP")]
    Gibberish,
    #[error("sent damaged data")]
    Damage,
}

impl From<ureq::Error> for Fault {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::Timeout(_) => Self::Slow,
            ureq::Error::Io(error) if error.kind() == ErrorKind::TimedOut => Self::Slow,
            ureq::Error::Io(error) => Self::Unreachable(describe(&error)),
            ureq::Error::Rustls(error) => Self::Unreachable(error.to_string()),
            ureq::Error::HostNotFound => Self::Unreachable("no such host".into()),
            ureq::Error::Protocol(_) | ureq::Error::LargeResponseHeader(..) => Self::Gibberish,
            _ => Self::Unreachable("no connection".into()),
        }
    }
}

/// A URL without its credentials, its query and the slashes at its end.
pub fn public_part(url: &Uri) -> String {
    let authority = url.authority().and_then(|it| it.as_str().rsplit('@').next());
    let (scheme, path) = (url.scheme_str().unwrap_or_default(), url.path().trim_end_matches('/'));
    format!("{scheme}://{}{path}", authority.unwrap_or_default())
}

pub struct Client {
    agent: Agent,
    base: String,
    authorization: Option<HeaderValue>,
}

impl Client {
    pub fn new(url: &Uri) -> Self {
        const CONNECTIONS: usize = 64;
        let is_secure = url.scheme_str() == Some("https");
        let roots = if is_secure { trusted_certificates() } else { Vec::new() };
        #[expect(
            deprecated,
            reason = "it lacks post-quantum key exchange, which needs a far larger library"
        )]
        let cryptography = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(cryptography)
            .root_certs(RootCerts::Specific(Arc::new(roots)));
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .http_status_as_error(false)
            // A redirection, or a proxy without TLS, would show the credentials to another host.
            .max_redirects(0)
            .proxy(is_secure.then(Proxy::try_from_env).flatten())
            .user_agent(concat!("rmake/", env!("CARGO_PKG_VERSION")))
            .max_idle_connections(CONNECTIONS)
            .max_idle_connections_per_host(CONNECTIONS)
            .timeout_connect(Some(PATIENCE))
            .timeout_per_read(Some(PATIENCE))
            .timeout_per_write(Some(PATIENCE));
        let authorization = credentials::authorization(url);
        Self { agent: config.build().new_agent(), base: public_part(url), authorization }
    }

    fn url(&self, shelf: Shelf, name: Digest) -> String {
        format!("{}/{}/{name}", self.base, shelf.name())
    }

    fn prepare<B>(&self, mut request: RequestBuilder<B>, limit: Duration) -> RequestBuilder<B> {
        if let Some(value) = &self.authorization {
            request = request.header(AUTHORIZATION, value);
        }
        request.config().timeout_global(Some(limit)).build()
    }

    /// `None` if the server does not have it.
    pub fn get(
        &self,
        shelf: Shelf,
        name: Digest,
        limit: Duration,
    ) -> Result<Option<BodyReader<'static>>, Fault> {
        twice(|| {
            let mut reply = self.prepare(self.agent.get(self.url(shelf, name)), limit).call()?;
            match reply.status() {
                StatusCode::OK => Ok(Some(reply.into_body().into_reader())),
                StatusCode::NOT_FOUND => {
                    skip_body(reply.body_mut());
                    Ok(None)
                }
                status => Err(Fault::Refusal(status)),
            }
        })
    }

    pub fn put(&self, shelf: Shelf, name: Digest, source: Source) -> Result<(), Fault> {
        const SLOWEST_BYTES_A_SECOND: u64 = 100_000;
        let limit = PATIENCE + Duration::from_secs(source.size / SLOWEST_BYTES_A_SECOND);
        twice(|| {
            let request = self.agent.put(self.url(shelf, name));
            let request = request.content_type("application/octet-stream");
            let request = self.prepare(request.header(CONTENT_LENGTH, source.size), limit);
            let mut bytes = (source.open)().map_err(ureq::Error::Io)?;
            let mut reply = request.send(SendBody::from_reader(&mut bytes))?;
            if !reply.status().is_success() {
                return Err(Fault::Refusal(reply.status()));
            }
            skip_body(reply.body_mut());
            Ok(())
        })
    }
}

/// A server may close an idle connection just as it is used again.
fn twice<T>(request: impl Fn() -> Result<T, Fault>) -> Result<T, Fault> {
    match request() {
        Err(Fault::Unreachable(_)) => request(),
        result => result,
    }
}

/// A connection is used again only if its reply was read to the end.
fn skip_body(body: &mut ureq::Body) {
    let _ = body.with_config().limit(64 << 10).read_to_vec();
}

/// Those of the system, or of `SSL_CERT_FILE`.
fn trusted_certificates() -> Vec<Certificate<'static>> {
    let file = openssl_probe::probe().cert_file;
    let text = file.and_then(|it| std::fs::read(it).ok()).unwrap_or_default();
    let certificate = |item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    };
    tls::parse_pem(&text).filter_map(certificate).collect()
}
