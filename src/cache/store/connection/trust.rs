//! Which certificates a server may show.

use std::path::PathBuf;
use std::{env, fs};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::Certificate;
use x509_cert::der::Decode;
use x509_cert::ext::pkix::SubjectAltName;

use crate::cache::store::environment;

#[derive(Debug)]
pub struct Trust {
    listed: Vec<CertificateDer<'static>>,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

#[expect(
    deprecated,
    reason = "it lacks post-quantum key exchange, which needs a far larger library"
)]
pub fn cryptography() -> crypto::CryptoProvider {
    crypto::ring::default_provider()
}

impl Trust {
    pub fn load(bundle: Option<PathBuf>) -> Self {
        let texts = files(bundle).into_iter().filter_map(|file| fs::read(file).ok());
        let parse = |text: Vec<u8>| CertificateDer::pem_slice_iter(&text).flatten().collect();
        let listed: Vec<_> = texts.flat_map::<Vec<_>, _>(parse).collect();
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(listed.iter().cloned());
        Self { listed, roots, algorithms: cryptography().signature_verification_algorithms }
    }
}

/// The files of trusted certificates. A file that the user names replaces the system's, and a folder adds to them.
fn files(bundle: Option<PathBuf>) -> Vec<PathBuf> {
    let named = [bundle, environment::path("CURL_CA_BUNDLE"), environment::path("SSL_CERT_FILE")];
    let mut files: Vec<_> = named.into_iter().flatten().collect();
    files.dedup();
    let mut folders: Vec<_> =
        environment::path("SSL_CERT_DIR").iter().flat_map(env::split_paths).collect();
    if files.is_empty() {
        let system = openssl_probe::probe();
        match system.cert_file {
            // The system's folders hold the same, and are slower to read.
            Some(file) => files.push(file),
            None => folders.extend(system.cert_dir),
        }
    }
    let entries = folders.iter().flat_map(fs::read_dir).flatten().flatten();
    entries.map(|it| it.path()).filter(|it| it.is_file()).chain(files).collect()
}

/// A certificate that is itself trusted needs no issuer. It may also claim to be an authority, as those from
/// `openssl req -x509` do, and give its host only as the common name.
fn check_listed(shown: &CertificateDer, name: &ServerName, now: UnixTime) -> Result<(), Error> {
    let certificate = Certificate::from_der(shown).or(Err(CertificateError::BadEncoding))?;
    let fields = certificate.tbs_certificate();
    if now.as_secs() < fields.validity().not_before.to_unix_duration().as_secs() {
        return Err(CertificateError::NotValidYet.into());
    }
    if now.as_secs() > fields.validity().not_after.to_unix_duration().as_secs() {
        return Err(CertificateError::Expired.into());
    }
    match (fields.get_extension::<SubjectAltName>(), fields.subject().common_name()) {
        (Ok(None), Ok(Some(common))) if common.value().eq_ignore_ascii_case(&name.to_str()) => {
            Ok(())
        }
        _ => verify_server_name(&ParsedCertificate::try_from(shown)?, name),
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer,
        issuers: &[CertificateDer],
        name: &ServerName,
        _revocation: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.listed.iter().any(|it| it == shown) {
            check_listed(shown, name, now)?;
        } else {
            let (shown, algorithms) = (ParsedCertificate::try_from(shown)?, self.algorithms.all);
            verify_server_cert_signed_by_trust_anchor(
                &shown,
                &self.roots,
                issuers,
                now,
                algorithms,
            )?;
            verify_server_name(&shown, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, shown, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, shown, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
