//! Which certificates are trusted, and which of those may sign others.
//!
//! webpki lets any certificate in its store sign, even an expired one, and never reads a signer's key
//! usage. So it is shown only the signers that OpenSSL would accept.

use std::sync::Arc;

use tokio_rustls::rustls::pki_types::{CertificateDer, UnixTime};
use tokio_rustls::rustls::{CertificateError, Error, OtherError, RootCertStore};
use x509_parser::prelude::{ExtendedKeyUsage, X509Certificate, X509Version};

use super::{certificates, parse};

/// The certificates of a file, or of the system.
#[derive(Debug)]
pub(crate) struct Trusted {
    pub certificates: Vec<CertificateDer<'static>>,
}

/// A chain names as an issuer a certificate that may not sign.
#[derive(Debug, thiserror::Error)]
#[error("names {subject:?} as an issuer, which cannot act as an authority: {fault}")]
pub(crate) struct UnfitSigner {
    subject: String,
    fault: &'static str,
}

impl Trusted {
    pub fn read(pem: &[u8]) -> Result<Self, String> {
        let certificates = certificates(pem)?;
        if store_of(&certificates).is_empty() {
            return Err("holds a damaged certificate".into());
        }
        Ok(Self { certificates })
    }

    /// Accepts a certificate that is itself trusted and `allows` this use, or one for which
    /// `check_chain` finds a path through the given intermediates to the given authorities.
    pub fn verify(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
        allows: fn(&ExtendedKeyUsage<'_>) -> bool,
        check_chain: impl FnOnce(RootCertStore, &[CertificateDer<'_>]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.certificates.contains(presented) {
            return Ok(check_pinned(presented, now, allows)?);
        }
        let may_sign = |one: &&CertificateDer<'_>| UnfitSigner::of(one, now).is_none();
        let authorities = store_of(self.certificates.iter().filter(may_sign));
        let fit: Vec<_> = intermediates.iter().filter(may_sign).cloned().collect();
        let Err(error) = check_chain(authorities, &fit) else { return Ok(()) };
        let issuers =
            std::iter::once(presented).chain(intermediates).filter_map(|one| parse(one).ok());
        let issuers: Vec<_> = issuers.map(|one| one.issuer().to_string()).collect();
        let unfit = (intermediates.iter().chain(&self.certificates))
            .filter_map(|signer| UnfitSigner::of(signer, now))
            .find(|unfit| issuers.contains(&unfit.subject))
            .filter(|_| {
                matches!(error, Error::InvalidCertificate(CertificateError::UnknownIssuer))
            });
        Err(unfit
            .map_or(error, |unfit| CertificateError::Other(OtherError(Arc::new(unfit))).into()))
    }
}

fn store_of<'a>(
    certificates: impl IntoIterator<Item = &'a CertificateDer<'static>>,
) -> RootCertStore {
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(certificates.into_iter().cloned());
    store
}

impl UnfitSigner {
    fn of(certificate: &[u8], now: UnixTime) -> Option<Self> {
        let Ok(parsed) = parse(certificate) else {
            return Some(Self { subject: String::new(), fault: "it is damaged" });
        };
        Some(Self { fault: fault_as_signer(&parsed, now)?, subject: parsed.subject().to_string() })
    }

    /// The one that `error` tells of, if it does.
    pub fn in_error(error: &Error) -> Option<&Self> {
        let Error::InvalidCertificate(CertificateError::Other(other)) = error else { return None };
        other.0.downcast_ref()
    }
}

fn fault_as_signer(parsed: &X509Certificate<'_>, now: UnixTime) -> Option<&'static str> {
    let (Ok(constraints), Ok(uses)) = (parsed.basic_constraints(), parsed.key_usage()) else {
        return Some("it is damaged");
    };
    let signs = uses.map(|uses| uses.value.key_cert_sign());
    let is_version_1 = parsed.version() == X509Version::V1;
    // Version 1 has no extensions, so a root of that age cannot say that it is one.
    let is_marked = constraints.map_or(is_version_1 || signs == Some(true), |flags| flags.value.ca);
    Some(match check_dates(parsed, now) {
        _ if is_version_1 && parsed.issuer().as_raw() != parsed.subject().as_raw() => {
            "it is an X.509 v1 certificate that another has signed"
        }
        _ if !is_marked => "it lacks CA:TRUE",
        _ if signs == Some(false) => "its key usage lacks keyCertSign",
        Err(CertificateError::Expired) => "it has expired",
        Err(_) => "it is not valid yet",
        Ok(()) => return None,
    })
}

fn check_dates(parsed: &X509Certificate<'_>, now: UnixTime) -> Result<(), CertificateError> {
    let validity = parsed.validity();
    match now.as_secs() as i64 {
        now if now < validity.not_before.timestamp() => Err(CertificateError::NotValidYet),
        now if now > validity.not_after.timestamp() => Err(CertificateError::Expired),
        _ => Ok(()),
    }
}

/// Checks a certificate that is trusted as it is. `openssl req -x509` marks its certificates as
/// authorities, which webpki would refuse for a server or a client.
fn check_pinned(
    certificate: &[u8],
    now: UnixTime,
    allows: fn(&ExtendedKeyUsage<'_>) -> bool,
) -> Result<(), CertificateError> {
    let parsed = parse(certificate).map_err(|_| CertificateError::BadEncoding)?;
    check_dates(&parsed, now)?;
    match parsed.extended_key_usage().map_err(|_| CertificateError::BadEncoding)? {
        Some(purposes) if !allows(purposes.value) => Err(CertificateError::InvalidPurpose),
        _ => Ok(()),
    }
}
