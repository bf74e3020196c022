//! How a client connects and calls.

use std::fmt;
use std::num::NonZeroUsize;
use std::time::Duration;

use http::HeaderValue;
use tonic::codec::CompressionEncoding;

use super::error::Error;
use crate::wire::CHUNK_PLANS;

/// How a client connects and calls. Start from `Options::default()` and set what differs.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The deadline of each call, from its start to its last page, and of connecting.
    pub timeout: Option<Duration>,
    /// How often to try again after a failed connection or `UNAVAILABLE`, with growing pauses and
    /// within `timeout`; by default never. See [`Upload`](super::Upload) for when plans can be sent again.
    pub retries: u32,
    /// Hears of each failure that will be retried, and of the pause before that.
    pub on_retry: Option<fn(&Error, Duration)>,
    /// A bearer token to send with each call.
    pub token: Option<String>,
    /// PEM certificates to trust in place of the system's.
    pub tls_ca: Option<Vec<u8>>,
    /// A PEM certificate chain and private key, for mutual TLS.
    pub tls_identity: Option<(Vec<u8>, Vec<u8>)>,
    /// The name to expect in the server's certificate, if not the URL's host.
    pub tls_server_name: Option<String>,
    /// Compresses both directions; worth it only on slow links.
    pub compression: Option<Compression>,
    /// Plans a message; at most 2^24 are sent in one.
    pub chunk_plans: NonZeroUsize,
}

/// A way to compress messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Understood by every proxy.
    Gzip,
    /// Several times faster.
    Zstd,
}

impl Compression {
    pub(super) fn encoding(self) -> CompressionEncoding {
        match self {
            Self::Gzip => CompressionEncoding::Gzip,
            Self::Zstd => CompressionEncoding::Zstd,
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: None,
            retries: 0,
            on_retry: None,
            token: None,
            tls_ca: None,
            tls_identity: None,
            tls_server_name: None,
            compression: None,
            chunk_plans: const { NonZeroUsize::new(CHUNK_PLANS).unwrap() },
        }
    }
}

/// Leaves the secrets out.
impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Options");
        fields
            .field("timeout", &self.timeout)
            .field("compression", &self.compression)
            .finish_non_exhaustive()
    }
}

impl Options {
    pub(super) fn authorization(&self) -> Result<Option<HeaderValue>, Error> {
        let Some(token) = &self.token else { return Ok(None) };
        let mut value = HeaderValue::try_from(format!("Bearer {token}")).map_err(|_| {
            Error::Options("the token holds a character that a header cannot".into())
        })?;
        value.set_sensitive(true);
        Ok(Some(value))
    }
}
