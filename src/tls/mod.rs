//! Reads certificates and keys, for both ends. Each refusal names the real cause and the fix,
//! where rustls would give one error for many. `trust` judges the other end's certificate.

mod trust;

use std::sync::Arc;

use tokio_rustls::rustls::crypto::{self, CryptoProvider};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::rustls::{Error, InconsistentKeys};
use x509_parser::prelude::{FromDer, X509Certificate, X509Version};

pub(crate) use trust::{Trusted, UnfitSigner};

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

/// Which file of an identity is at fault, and why.
pub(crate) enum Fault {
    Chain(String),
    Key(String),
}

/// A certificate chain with its key, and when its first certificate begins and expires, in Unix time.
pub(crate) fn identity(
    chain: &[u8],
    key: &[u8],
) -> Result<(Arc<SingleCertAndKey>, [i64; 2]), Fault> {
    let chain = certificates(chain).map_err(Fault::Chain)?;
    let own = parse(&chain[0]).map_err(Fault::Chain)?;
    if own.version() != X509Version::V3 {
        return Err(Fault::Chain(
            "holds an X.509 v1 certificate, but v3 is needed; sign it again with an extension: \
             openssl x509 -req ... -extfile <(echo subjectAltName=DNS:HOST)"
                .into(),
        ));
    }
    let dates = [own.validity().not_before, own.validity().not_after].map(|date| date.timestamp());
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
        Ok(()) => Ok((Arc::new(identity.into()), dates)),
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
