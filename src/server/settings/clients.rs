//! Checks the certificates of clients.

use std::sync::Arc;

use tokio_rustls::rustls::client::danger::HandshakeSignatureValid;
use tokio_rustls::rustls::crypto::{self, WebPkiSupportedAlgorithms};
use tokio_rustls::rustls::pki_types::{CertificateDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use tokio_rustls::rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme,
};

use crate::tls::{self, Trusted};

/// Admits what the trusted authorities have signed. A trusted certificate that is no authority
/// admits itself alone.
#[derive(Debug)]
pub(super) struct ClientVerifier {
    pinned: Vec<CertificateDer<'static>>,
    authorities: Option<Arc<dyn ClientCertVerifier>>,
    /// Clients pick their certificate by these names of issuers.
    issuers: Vec<DistinguishedName>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ClientVerifier {
    pub fn new(Trusted { all: mut pinned, authorities }: Trusted) -> Self {
        pinned.retain(|certificate| !tls::is_authority(certificate));
        let mut issuers = authorities.subjects();
        let parsed = pinned.iter().filter_map(|certificate| tls::parse(certificate).ok());
        issuers.extend(
            parsed.map(|parsed| DistinguishedName::from(parsed.issuer().as_raw().to_vec())),
        );
        // Building fails only if there is no authority.
        let authorities =
            WebPkiClientVerifier::builder_with_provider(authorities.into(), tls::provider())
                .build()
                .ok();
        Self {
            pinned,
            authorities,
            issuers,
            algorithms: tls::provider().signature_verification_algorithms,
        }
    }
}

impl ClientCertVerifier for ClientVerifier {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &self.issuers
    }

    fn verify_client_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        if self.pinned.contains(presented) {
            tls::check_pinned(presented, now, |purposes| purposes.client_auth)?;
            return Ok(ClientCertVerified::assertion());
        }
        let authorities = self.authorities.as_ref().ok_or(CertificateError::UnknownIssuer)?;
        authorities.verify_client_cert(presented, intermediates, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
