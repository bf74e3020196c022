//! Checks the server's certificate, and explains why a handshake failed.

use std::sync::Arc;

use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::{WebPkiServerVerifier, verify_server_name};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    AlertDescription, CertificateError, DigitallySignedStruct, Error, RootCertStore,
    SignatureScheme,
};

use crate::tls::{self, MAKE_A_CERTIFICATE};

/// The usual checks; but a server may also present one of the very certificates that the caller
/// gave to be trusted. `openssl req -x509` marks its certificates as authorities, which the usual
/// checks refuse for a server.
#[derive(Debug)]
pub(super) struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    trusted: Vec<CertificateDer<'static>>,
}

impl Verifier {
    /// Trusts the certificates in `pem`, or else the system's.
    pub fn new(pem: Option<&[u8]>) -> Result<Self, String> {
        let (roots, trusted) = match pem {
            Some(pem) => tls::authorities(pem)
                .map_err(|cause| format!("the file of authorities (--tls-ca) {cause}"))?,
            None => {
                let mut roots = RootCertStore::empty();
                roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
                (roots, Vec::new())
            }
        };
        let usual =
            WebPkiServerVerifier::builder_with_provider(roots.into(), tls::provider()).build();
        let usual = usual.map_err(|_| "this system has no certificates to trust; install ca-certificates, or give --tls-ca")?;
        Ok(Self { usual, trusted })
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if !self.trusted.contains(presented) {
            return self.usual.verify_server_cert(presented, intermediates, name, ocsp, now);
        }
        let parsed = tls::parse(presented).map_err(|_| CertificateError::BadEncoding)?;
        let validity = parsed.validity();
        let now = now.as_secs() as i64;
        let purposes = parsed.extended_key_usage().map_err(|_| CertificateError::BadEncoding)?;
        if now < validity.not_before.timestamp() {
            return Err(CertificateError::NotValidYet.into());
        } else if now > validity.not_after.timestamp() {
            return Err(CertificateError::Expired.into());
        } else if purposes.is_some_and(|purposes| !purposes.value.server_auth) {
            return Err(CertificateError::InvalidPurpose.into());
        }
        verify_server_name(&ParsedCertificate::try_from(presented)?, name)?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

/// The cause and the fix.
pub(super) fn explain(error: &Error) -> String {
    use AlertDescription::{
        BadCertificate, CertificateExpired, CertificateRequired, CertificateUnknown, DecryptError,
        UnknownCA,
    };
    match error {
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
            "the server refused the client certificate; it must be signed by an authority that the \
             server trusts (--tls-client-ca), and not be an authority itself"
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
