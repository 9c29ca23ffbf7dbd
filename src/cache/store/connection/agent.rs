//! An HTTP client for one host.

use std::path::PathBuf;
use std::time::Duration;

use ureq::Agent;
use ureq::http::Uri;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    ConnectProxyConnector, Connector, SocksConnector, TcpConnector,
};

use super::proxy;
use super::tls::TlsConnector;
use crate::cache::store::fault::BadSetup;

/// The longest wait for a connection, for the start of a reply, or for any further part of it.
pub const PATIENCE: Duration = Duration::from_secs(5);
/// A large upload is given time as if the line were this slow.
pub const SLOWEST_BYTES_A_SECOND: u64 = 100_000;

#[derive(Clone)]
pub enum Peer {
    /// With the file of trusted certificates, if it has one of its own.
    Remote(Option<PathBuf>),
    /// It is reached without a proxy, which would reach its own metadata service and hand out that machine's
    /// credentials.
    MetadataService,
}

pub fn agent(url: &Uri, peer: Peer) -> Result<Agent, BadSetup> {
    const CONNECTIONS: usize = 64;
    let (proxy, bundle) = match peer {
        Peer::Remote(bundle) => (proxy::for_url(url)?, bundle),
        Peer::MetadataService => (None, None),
    };
    let config = Agent::config_builder()
        .http_status_as_error(false)
        // A redirection would show the credentials to another host.
        .max_redirects(0)
        .proxy(proxy)
        .user_agent(concat!("rmake/", env!("CARGO_PKG_VERSION")))
        .max_idle_connections(CONNECTIONS)
        .max_idle_connections_per_host(CONNECTIONS)
        .timeout_connect(Some(PATIENCE))
        .timeout_per_read(Some(PATIENCE))
        .timeout_per_write(Some(PATIENCE));
    let connector =
        ().chain(SocksConnector::default())
            .chain(ConnectProxyConnector::default())
            .chain(TcpConnector::default())
            .chain(TlsConnector::new(bundle));
    Ok(Agent::with_parts(config.build(), connector, DefaultResolver::default()))
}
