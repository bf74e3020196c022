//! Loads the server's TLS settings.

use std::path::Path;
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};

use super::{Config, ConfigError};

pub(in crate::server) fn acceptor(config: &Config) -> Result<Option<TlsAcceptor>, ConfigError> {
    let (Some(cert_path), Some(key_path)) = (&config.tls_cert, &config.tls_key) else {
        return Ok(None);
    };
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds with any C compiler"
    )]
    let provider = Arc::new(crypto::ring::default_provider());
    let verifier = match &config.tls_client_ca {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(path) => {
            const FLAG: &str = "--tls-client-ca";
            let mut roots = RootCertStore::empty();
            for certificate in certificates(FLAG, path)? {
                roots.add(certificate).map_err(|error| ConfigError::in_file(FLAG, path, error))?;
            }
            let builder =
                WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
            builder.build().map_err(|error| ConfigError::in_file(FLAG, path, error))?
        }
    };
    let chain = certificates("--tls-cert", cert_path)?;
    let key = PrivateKeyDer::from_pem_file(key_path).map_err(|error| {
        ConfigError::in_file("--tls-key", key_path, format!("no PEM private key: {error}"))
    })?;
    let mut tls = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| {
            builder.with_client_cert_verifier(verifier).with_single_cert(chain, key)
        })
        .map_err(|error| {
            ConfigError::in_file(
                "--tls-key",
                key_path,
                format!("does not go with --tls-cert: {error}"),
            )
        })?;
    tls.alpn_protocols = vec![b"h2".to_vec()];
    Ok(Some(Arc::new(tls).into()))
}

fn certificates(flag: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, ConfigError> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(certificates) if certificates.is_empty() => {
            Err(ConfigError::in_file(flag, path, "no PEM certificate"))
        }
        loaded => loaded.map_err(|error| ConfigError::in_file(flag, path, error)),
    }
}
