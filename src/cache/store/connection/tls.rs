//! TLS for ureq, whose own connector does not accept a custom certificate verifier.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use rustls::pki_types::ServerName;
use rustls::{CertificateError, ClientConfig, ClientConnection, StreamOwned};
use ureq::Error;
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, Either, LazyBuffers, NextTimeout, Transport,
    TransportAdapter,
};

use super::address::bare_host;
use super::trust::{Trust, cryptography};

#[derive(Debug)]
pub struct TlsConnector {
    bundle: Option<PathBuf>,
    /// Made on first use, so that plain HTTP reads no certificates.
    config: OnceLock<Arc<ClientConfig>>,
}

impl TlsConnector {
    pub fn new(bundle: Option<PathBuf>) -> Self {
        Self { bundle, config: OnceLock::new() }
    }

    fn configure(&self) -> Arc<ClientConfig> {
        let trust = Trust::load(self.bundle.clone());
        let builder = ClientConfig::builder_with_provider(cryptography().into())
            .with_safe_default_protocol_versions()
            .expect("ring has ciphers for them");
        let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(trust));
        builder.with_no_client_auth().into()
    }
}

impl<In: Transport> Connector<In> for TlsConnector {
    type Out = Either<In, Tls>;

    fn connect(
        &self,
        details: &ConnectionDetails,
        below: Option<In>,
    ) -> Result<Option<Self::Out>, Error> {
        let below = match below {
            Some(below) if details.needs_tls() => below,
            plain => return Ok(plain.map(Either::A)),
        };
        let name = ServerName::try_from(bare_host(details.uri).to_owned());
        let config = self.config.get_or_init(|| self.configure()).clone();
        let mut connection = ClientConnection::new(config, name.or(Err(Error::HostNotFound))?)?;
        let mut socket = TransportAdapter::new(below.boxed(), details.current_time.clone());
        socket.set_timeout(details.timeout);
        connection
            .complete_io(&mut socket)
            .map_err(|error| in_plain_words(&error).map_or(error, io::Error::other))?;
        let sizes = details.config;
        let buffers = LazyBuffers::new(sizes.input_buffer_size(), sizes.output_buffer_size());
        Ok(Some(Either::B(Tls { buffers, stream: StreamOwned::new(connection, socket) })))
    }
}

/// rustls gives only the name of a constant for a certificate that has no trusted issuer.
pub fn in_plain_words(error: &io::Error) -> Option<&'static str> {
    match error.get_ref().and_then(|it| it.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(
            CertificateError::UnknownIssuer | CertificateError::Other(_),
        )) => Some("its certificate is not trusted (SSL_CERT_FILE names those that are)"),
        _ => None,
    }
}

pub struct Tls {
    buffers: LazyBuffers,
    stream: StreamOwned<ClientConnection, TransportAdapter>,
}

impl std::fmt::Debug for Tls {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Tls")
    }
}

impl Transport for Tls {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.stream.sock.set_timeout(timeout);
        // The stream's own `write` hides a failure of the socket, and would send a record twice.
        let mut rest = &self.buffers.output()[..amount];
        while !rest.is_empty() {
            rest = &rest[self.stream.conn.writer().write(rest)?..];
            while self.stream.conn.wants_write() {
                self.stream.conn.write_tls(&mut self.stream.sock)?;
            }
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.stream.sock.set_timeout(timeout);
        let amount = self.stream.read(self.buffers.input_append_buf())?;
        self.buffers.input_appended(amount);
        Ok(amount > 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}
