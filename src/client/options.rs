//! How a client connects and calls.

use std::fmt;
use std::num::NonZeroUsize;
use std::time::Duration;

use http::HeaderValue;
use tonic::codec::CompressionEncoding;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity};

use super::error::{Error, root_cause};
use crate::wire::{CHUNK_PLANS, FRAME_BYTES, WINDOW_BYTES};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
const TCP_KEEPALIVE: Duration = Duration::from_secs(60);

/// How a client connects and calls. Start from `Options::default()` and set what differs.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The deadline of each call, from its start to its last page, and of connecting.
    pub timeout: Option<Duration>,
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
    pub(super) fn endpoint(&self, url: &str) -> Result<Endpoint, Error> {
        let bad_url = |cause: &str| Error::Options(format!("bad server URL {url:?}: {cause}"));
        let wants_tls =
            self.tls_ca.is_some() || self.tls_identity.is_some() || self.tls_server_name.is_some();
        let (scheme, address) =
            url.split_once("://").unwrap_or((if wants_tls { "https" } else { "http" }, url));
        let endpoint = Endpoint::from_shared(format!("{scheme}://{address}"))
            .map_err(|_| bad_url("expected the form http://host:port"))?
            .connect_timeout(CONNECT_TIMEOUT)
            .tcp_keepalive(Some(TCP_KEEPALIVE))
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES)
            .max_frame_size(FRAME_BYTES);
        // A port that does not parse would silently become the scheme's default.
        let uri = endpoint.uri();
        if uri.port().is_none() && uri.authority().map(|authority| authority.as_str()) != uri.host()
        {
            return Err(bad_url("expected a host and a port from 0 to 65535"));
        }
        match scheme {
            "https" => endpoint.tls_config(self.tls()).map_err(|error| {
                Error::Options(format!("bad TLS settings: {}", root_cause(&error)))
            }),
            "http" if wants_tls => Err(bad_url("TLS settings need https://")),
            "http" => Ok(endpoint),
            _ => Err(bad_url("the scheme must be http or https")),
        }
    }

    fn tls(&self) -> ClientTlsConfig {
        let mut tls = ClientTlsConfig::new().timeout(CONNECT_TIMEOUT);
        tls = match &self.tls_ca {
            Some(pem) => tls.ca_certificate(Certificate::from_pem(pem)),
            None => tls.with_native_roots(),
        };
        if let Some((chain, key)) = &self.tls_identity {
            tls = tls.identity(Identity::from_pem(chain, key));
        }
        match &self.tls_server_name {
            Some(name) => tls.domain_name(name),
            None => tls,
        }
    }

    pub(super) fn authorization(&self) -> Result<Option<HeaderValue>, Error> {
        let Some(token) = &self.token else { return Ok(None) };
        let mut value = HeaderValue::try_from(format!("Bearer {token}")).map_err(|_| {
            Error::Options("the token holds a character that a header cannot".into())
        })?;
        value.set_sensitive(true);
        Ok(Some(value))
    }
}
