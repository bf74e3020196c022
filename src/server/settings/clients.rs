//! Checks the certificates of clients.

use std::collections::BTreeSet;

use tokio_rustls::rustls::client::danger::HandshakeSignatureValid;
use tokio_rustls::rustls::crypto::{self, WebPkiSupportedAlgorithms};
use tokio_rustls::rustls::pki_types::{CertificateDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use tokio_rustls::rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, RootCertStore,
    SignatureScheme,
};

use crate::tls::{self, Trusted, UnfitSigner};

/// Admits the trusted certificates themselves, and what the authorities among them have signed.
#[derive(Debug)]
pub(super) struct ClientVerifier {
    trusted: Trusted,
    /// Clients pick their certificate by these names of issuers.
    issuers: Vec<DistinguishedName>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ClientVerifier {
    pub fn new(trusted: Trusted) -> Self {
        let parsed = trusted.certificates.iter().filter_map(|one| tls::parse(one).ok());
        let names: BTreeSet<_> = parsed
            .flat_map(|one| [one.subject(), one.issuer()].map(|name| name.as_raw().to_vec()))
            .collect();
        Self {
            issuers: names.into_iter().map(DistinguishedName::from).collect(),
            trusted,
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
        let check_chain = |authorities: RootCertStore, intermediates: &[CertificateDer<'_>]| {
            let builder =
                WebPkiClientVerifier::builder_with_provider(authorities.into(), tls::provider());
            // Building fails only if there is no authority.
            let verifier = builder.build().map_err(|_| CertificateError::UnknownIssuer)?;
            verifier.verify_client_cert(presented, intermediates, now).map(drop)
        };
        let verdict = self.trusted.verify(
            presented,
            intermediates,
            now,
            |uses| uses.client_auth,
            check_chain,
        );
        // TLS has no way to tell the client why.
        if let Some(unfit) = verdict.as_ref().err().and_then(UnfitSigner::in_error) {
            tracing::warn!("refused a client whose certificate {unfit}");
        }
        verdict.map(|()| ClientCertVerified::assertion())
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
