//! Reads certificates and keys, for both ends. Each refusal names the real cause and the fix,
//! where rustls would give one error for many.

use std::sync::Arc;

use tokio_rustls::rustls::crypto::{self, CryptoProvider};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::rustls::{CertificateError, Error, InconsistentKeys, RootCertStore};
use x509_parser::prelude::{ExtendedKeyUsage, FromDer, X509Certificate, X509Version};

pub(crate) const MAKE_A_CERTIFICATE: &str = "openssl req -x509 -newkey rsa:2048 -nodes \
    -keyout server.key -out server.pem -subj /CN=HOST -addext subjectAltName=DNS:HOST";

pub(crate) fn provider() -> Arc<CryptoProvider> {
    #[allow(deprecated, reason = "ring has no post-quantum keys, but builds with any C compiler")]
    Arc::new(crypto::ring::default_provider())
}

pub(crate) fn parse<'a>(certificate: &'a [u8]) -> Result<X509Certificate<'a>, String> {
    let parsed = X509Certificate::from_der(certificate);
    parsed.map(|(_, parsed)| parsed).map_err(|_| "holds a damaged certificate".into())
}

fn holds(pem: &[u8], marker: &str) -> bool {
    String::from_utf8_lossy(pem).contains(marker)
}

/// Every DER certificate or key is a sequence, whose tag no PEM file starts with.
fn is_der(file: &[u8]) -> bool {
    file.starts_with(&[0x30]) && !holds(file, "-----BEGIN")
}

/// At least one.
pub(crate) fn certificates(pem: &[u8]) -> Result<Vec<CertificateDer<'static>>, String> {
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(pem)
        .collect::<Result<_, _>>()
        .map_err(|_| "holds a PEM certificate that is damaged or cut short")?;
    let cause = if !certificates.is_empty() {
        return Ok(certificates);
    } else if is_der(pem) {
        "; it is in DER, so convert it: openssl x509 -inform der -in FILE -out FILE.pem"
    } else if holds(pem, "PRIVATE KEY-----") {
        ", but a private key; give the file that starts with BEGIN CERTIFICATE"
    } else {
        ""
    };
    Err(format!("holds no PEM certificate{cause}"))
}

/// A file of certificates to trust.
pub(crate) struct Trusted {
    pub all: Vec<CertificateDer<'static>>,
    /// Those that may vouch for others. webpki would let any in its store do so, even after it has expired.
    pub authorities: RootCertStore,
}

impl Trusted {
    pub fn read(pem: &[u8]) -> Result<Self, String> {
        let all = certificates(pem)?;
        if RootCertStore::empty().add_parsable_certificates(all.iter().cloned()).0 == 0 {
            return Err("holds a damaged certificate".into());
        }
        let mut authorities = RootCertStore::empty();
        authorities.add_parsable_certificates(all.iter().filter(|one| is_authority(one)).cloned());
        Ok(Self { all, authorities })
    }
}

/// As OpenSSL judges it: by the certificate's own flag, or else by its age or its key's uses.
pub(crate) fn is_authority(certificate: &[u8]) -> bool {
    parse(certificate).is_ok_and(|parsed| match parsed.basic_constraints() {
        Ok(Some(constraints)) => constraints.value.ca,
        Ok(None) => {
            let signs =
                parsed.key_usage().ok().flatten().is_some_and(|uses| uses.value.key_cert_sign());
            signs || parsed.version() == X509Version::V1
        }
        Err(_) => false,
    })
}

/// Checks a certificate that is trusted as it is: its dates, and that it `allows` this use.
pub(crate) fn check_pinned(
    certificate: &[u8],
    now: UnixTime,
    allows: fn(&ExtendedKeyUsage<'_>) -> bool,
) -> Result<(), CertificateError> {
    let parsed = parse(certificate).map_err(|_| CertificateError::BadEncoding)?;
    let validity = parsed.validity();
    let now = now.as_secs() as i64;
    let purposes = parsed.extended_key_usage().map_err(|_| CertificateError::BadEncoding)?;
    if now < validity.not_before.timestamp() {
        Err(CertificateError::NotValidYet)
    } else if now > validity.not_after.timestamp() {
        Err(CertificateError::Expired)
    } else if purposes.is_some_and(|purposes| !allows(purposes.value)) {
        Err(CertificateError::InvalidPurpose)
    } else {
        Ok(())
    }
}

/// Which file of an identity is at fault, and why.
pub(crate) enum Fault {
    Chain(String),
    Key(String),
}

/// A certificate chain with its key, and when its first certificate expires, in Unix time.
pub(crate) fn identity(chain: &[u8], key: &[u8]) -> Result<(Arc<SingleCertAndKey>, i64), Fault> {
    let chain = certificates(chain).map_err(Fault::Chain)?;
    let own = parse(&chain[0]).map_err(Fault::Chain)?;
    if own.version() != X509Version::V3 {
        return Err(Fault::Chain(
            "holds an X.509 v1 certificate, but v3 is needed; sign it again with an extension: \
             openssl x509 -req ... -extfile <(echo subjectAltName=DNS:HOST)"
                .into(),
        ));
    }
    let expiry = own.validity().not_after.timestamp();
    let key = provider()
        .key_provider
        .load_private_key(private_key(key).map_err(Fault::Key)?)
        .map_err(|_| {
            Fault::Key(
            "holds an unsupported kind of key, such as P-521 or RSA below 2048 bits; use ECDSA \
             P-256 or P-384, Ed25519, or RSA of 2048 to 4096 bits"
                .into(),
        )
        })?;
    let identity = CertifiedKey::new(chain, key);
    match identity.keys_match() {
        Ok(()) => Ok((Arc::new(identity.into()), expiry)),
        Err(Error::InconsistentKeys(InconsistentKeys::KeyMismatch)) => {
            Err(Fault::Key("does not go with the first certificate of the chain".into()))
        }
        Err(error) => {
            Err(Fault::Chain(format!("holds a certificate that cannot be used: {error}")))
        }
    }
}

fn private_key(pem: &[u8]) -> Result<PrivateKeyDer<'static>, String> {
    let cause = match PrivateKeyDer::from_pem_slice(pem) {
        Ok(key) => return Ok(key),
        _ if holds(pem, "ENCRYPTED") => {
            " in the clear; decrypt it: openssl pkey -in FILE -out FILE.key"
        }
        _ if is_der(pem) => {
            "; it is in DER, so convert it: openssl pkey -inform der -in FILE -out FILE.key"
        }
        _ if holds(pem, "PRIVATE KEY-----") => " that is whole; it is damaged or cut short",
        _ if holds(pem, "BEGIN CERTIFICATE") => ", but a certificate",
        _ => "",
    };
    Err(format!("holds no PEM private key{cause}"))
}
