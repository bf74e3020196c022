//! Builds the server's TLS settings from the contents of its files.

use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::pki_types::{CertificateDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::server::danger::ClientCertVerifier;

use super::clients::ClientVerifier;
use super::config::ConfigError;
use super::file::File;
use crate::tls::{self, Fault, Trusted};

pub(super) struct Tls {
    pub acceptor: TlsAcceptor,
    /// When the certificate begins and expires, in Unix time.
    pub dates: [i64; 2],
    verifier: Arc<dyn ClientCertVerifier>,
}

impl Tls {
    pub fn new(chain: &File, key: &File, client_ca: Option<&File>) -> Result<Self, ConfigError> {
        let verifier = match client_ca {
            None => WebPkiClientVerifier::no_client_auth(),
            Some(file) => {
                let trusted = Trusted::read(file.bytes()?).map_err(|cause| file.refuse(cause))?;
                Arc::new(ClientVerifier::new(trusted))
            }
        };
        let (identity, dates) =
            tls::identity(chain.bytes()?, key.bytes()?).map_err(|fault| match fault {
                Fault::Chain(cause) => chain.refuse(cause),
                Fault::Key(cause) => key.refuse(cause),
            })?;
        let mut config = ServerConfig::builder_with_provider(tls::provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| chain.refuse(error))?
            .with_client_cert_verifier(verifier.clone())
            .with_cert_resolver(identity);
        // HTTP/1.1 only to tell a browser or curl that this port speaks gRPC.
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(Self { acceptor: Arc::new(config).into(), dates, verifier })
    }

    /// Whether a client with this `chain` could connect now. It is empty if none was asked for.
    pub fn admits(&self, chain: &[CertificateDer<'_>]) -> bool {
        chain.split_first().is_none_or(|(own, intermediates)| {
            self.verifier.verify_client_cert(own, intermediates, UnixTime::now()).is_ok()
        })
    }
}
