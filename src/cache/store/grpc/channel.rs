//! How a gRPC server is reached: TLS, the client's certificate, and the headers of each request.

use std::sync::Arc;

use bazel_remote_apis::build::bazel::remote::execution::v2::{RequestMetadata, ToolDetails};
use prost::Message;
use tonic::metadata::{KeyAndValueRef, MetadataMap, MetadataValue};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{ClientTlsConfig, Endpoint, Identity};
use tonic::{Request, Status};
use ureq::http::header::AUTHORIZATION;
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Uri};

use super::error::Error;
use crate::cache::format::HEADER_VARIABLES;
use crate::cache::store::connection::{PATIENCE, Trust, bare_host};
use crate::cache::store::environment;
use crate::os::describe;

pub type Channel = InterceptedService<tonic::transport::Channel, Headers>;

/// It connects at the first request, and again whenever the connection has broken.
pub fn open(url: &Uri, login: Option<HeaderValue>) -> Result<Channel, Error> {
    const WINDOW: u32 = 4 << 20;
    let has_tls = url.scheme_str() == Some("grpcs");
    let (scheme, port) = if has_tls { ("https", 443) } else { ("http", 80) };
    let (host, port) = (url.host().unwrap_or_default(), url.port_u16().unwrap_or(port));
    let mut endpoint = Endpoint::from_shared(format!("{scheme}://{host}:{port}"))
        .and_then(|it| it.user_agent(concat!("rmake/", env!("CARGO_PKG_VERSION"))))
        .map_err(|_| Error::Setup("its address is malformed".into()))?
        .connect_timeout(PATIENCE)
        .initial_stream_window_size(WINDOW)
        .initial_connection_window_size(4 * WINDOW);
    if has_tls {
        let config = ClientTlsConfig::new().domain_name(bare_host(url));
        let config = identity()?.into_iter().fold(config, ClientTlsConfig::identity);
        endpoint = endpoint
            .tls_config_with_verifier(config, Arc::new(Trust::load(None)))
            .map_err(|_| Error::Setup("the client's certificate or key is not valid PEM".into()))?;
    }
    Ok(InterceptedService::new(endpoint.connect_lazy(), Headers::new(login)?))
}

/// The key may be in the same file as the certificate.
fn identity() -> Result<Option<Identity>, Error> {
    let read = |name| {
        let fault = |error| Error::Setup(format!("the file of {name}: {}", describe(&error)));
        environment::path(name).map(|it| std::fs::read(it).map_err(fault)).transpose()
    };
    let (certificate, key) = (read("RMAKE_REMOTE_CERTIFICATE")?, read("RMAKE_REMOTE_KEY")?);
    Ok(certificate.map(|it| Identity::from_pem(&it, key.as_ref().unwrap_or(&it))))
}

#[derive(Clone)]
pub struct Headers(Arc<MetadataMap>);

impl Headers {
    fn new(login: Option<HeaderValue>) -> Result<Self, Error> {
        let mut headers = HeaderMap::from_iter(login.map(|it| (AUTHORIZATION, it)));
        for (variable, value) in std::env::vars_os().filter(|it| !it.1.is_empty()) {
            let variable = variable.to_string_lossy();
            let Some(name) = variable.strip_prefix(HEADER_VARIABLES) else { continue };
            let value = HeaderValue::from_bytes(value.as_encoded_bytes().trim_ascii()).ok();
            let header = HeaderName::try_from(name.replace('_', "-")).ok().zip(value);
            let (name, mut value) =
                header.ok_or_else(|| Error::Setup(format!("{variable} gives no valid header")))?;
            value.set_sensitive(true);
            headers.insert(name, value);
        }
        let mut all = MetadataMap::from_headers(headers);
        // By this, a server's pages show the requests of one build together.
        let (tool_name, tool_version) = ("rmake".into(), env!("CARGO_PKG_VERSION").into());
        let about = RequestMetadata {
            tool_details: Some(ToolDetails { tool_name, tool_version }),
            tool_invocation_id: random_id(),
            ..RequestMetadata::default()
        };
        let about = MetadataValue::from_bytes(&about.encode_to_vec());
        all.insert_bin("build.bazel.remote.execution.v2.requestmetadata-bin", about);
        Ok(Self(all.into()))
    }
}

impl Interceptor for Headers {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        let all = request.metadata_mut();
        self.0.iter().for_each(|header| match header {
            KeyAndValueRef::Ascii(name, value) => drop(all.insert(name, value.clone())),
            KeyAndValueRef::Binary(name, value) => drop(all.insert_bin(name, value.clone())),
        });
        Ok(request)
    }
}

pub fn random_id() -> String {
    let bits = fastrand::u128(..) ^ crate::os::files::now() as u128;
    uuid::Builder::from_random_bytes(bits.to_le_bytes()).into_uuid().to_string()
}
