//! Checks the server's certificate, and explains why a handshake failed.

use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::{self, WebPkiSupportedAlgorithms};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    AlertDescription, CertificateError, DigitallySignedStruct, Error, RootCertStore,
    SignatureScheme,
};

use crate::tls::{self, MAKE_A_CERTIFICATE, Trusted, UnfitSigner};

#[derive(Debug)]
pub(super) struct Verifier {
    trusted: Trusted,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    /// Trusts the certificates in `pem`, or else the system's.
    pub fn new(pem: Option<&[u8]>) -> Result<Self, String> {
        let trusted = match pem {
            Some(pem) => Trusted::read(pem)
                .map_err(|cause| format!("the file of authorities (--tls-ca) {cause}"))?,
            None => Trusted { certificates: rustls_native_certs::load_native_certs().certs },
        };
        if trusted.certificates.is_empty() {
            return Err("this system has no certificates to trust; install ca-certificates, or give --tls-ca".into());
        }
        Ok(Self { trusted, algorithms: tls::provider().signature_verification_algorithms })
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let parsed = ParsedCertificate::try_from(presented)?;
        let check_chain = |authorities: RootCertStore, intermediates: &[CertificateDer<'_>]| {
            let algorithms = self.algorithms.all;
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &authorities,
                intermediates,
                now,
                algorithms,
            )
        };
        self.trusted.verify(presented, intermediates, now, |uses| uses.server_auth, check_chain)?;
        verify_server_name(&parsed, name)?;
        Ok(ServerCertVerified::assertion())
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

/// The cause and the fix.
pub(super) fn explain(error: &Error) -> String {
    use AlertDescription::{
        BadCertificate, CertificateExpired, CertificateRequired, CertificateUnknown, DecryptError,
        UnknownCA,
    };
    match error {
        _ if let Some(unfit) = UnfitSigner::in_error(error) => {
            format!(
                "the server's certificate is not signed by an authority that is trusted here. It {unfit}"
            )
        }
        Error::InvalidMessage(_) => {
            "this port does not speak TLS; use http:// and no TLS settings".into()
        }
        Error::InvalidCertificate(cause) => explain_certificate(cause),
        Error::AlertReceived(CertificateRequired) => {
            "the server requires a client certificate; give --tls-cert and --tls-key".into()
        }
        Error::AlertReceived(CertificateExpired) => {
            "the server refused the client certificate, which has expired; renew it".into()
        }
        Error::AlertReceived(UnknownCA | BadCertificate | CertificateUnknown | DecryptError) => {
            "the server refused the client certificate; the server's --tls-client-ca must hold it, \
             or a valid authority that has signed it"
                .into()
        }
        Error::AlertReceived(AlertDescription::NoApplicationProtocol) => {
            "this port speaks TLS, but not HTTP/2, which gRPC needs".into()
        }
        other => format!("TLS failed: {other}"),
    }
}

fn explain_certificate(cause: &CertificateError) -> String {
    use CertificateError::*;
    // rustls passes these two on from its own dependency, under no type of its own.
    let other = format!("{cause:?}");
    let fault = match cause {
        NotValidForNameContext { presented, .. } if presented.is_empty() => {
            format!("names no host: it has no subjectAltName, and its CN does not count. Make one that has: {MAKE_A_CERTIFICATE}")
        }
        NotValidForNameContext { .. } | NotValidForName => format!("is for another host ({cause}); use one of its names, or --tls-server-name"),
        Expired | ExpiredContext { .. } => "has expired; renew it".into(),
        NotValidYet | NotValidYetContext { .. } => "is not valid yet; check both clocks".into(),
        _ if other.contains("UnsupportedCertVersion") => format!("is X.509 v1, but v3 is needed. Make one: {MAKE_A_CERTIFICATE}"),
        _ if matches!(cause, UnknownIssuer | BadSignature) || other.contains("CaUsedAsEndEntity") => {
            "is not signed by an authority that is trusted here; give that authority's certificate, \
             or the server's own, as --tls-ca"
                .into()
        }
        _ => format!("is refused: {cause}"),
    };
    format!("the server's certificate {fault}")
}
