//! How a client connects and calls.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use tonic::codec::CompressionEncoding;
use tonic::metadata::{AsciiMetadataKey, AsciiMetadataValue, MetadataMap};
use tonic::transport::Endpoint;
use tonic::{Request, Status};
use tower::BoxError;

use super::error::Error;

pub(super) const DEFAULT_SEGMENT_BYTES: usize = 32 << 20;
pub(super) const TOKEN_HEADER: &str = "authorization";

/// How a client connects and calls. Start from `Options::default()` and set what differs.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The deadline of each call, from its start to its last page, and of connecting.
    pub timeout: Option<Duration>,
    /// How many failed connections or `UNAVAILABLE`s in a row are tried again, with growing pauses
    /// and within `timeout`; by default 5. Trying another replica needs no pause, and does not count.
    pub retries: u32,
    /// Hears of each failure that will be retried, and of the pause before that. The pause is zero
    /// if another replica is next.
    pub on_retry: Option<fn(&Error, Duration)>,
    /// A bearer token to send with each call. Without TLS, it goes only to loopback, to a Unix socket,
    /// or to an address that is written with `http://`.
    pub token: Option<String>,
    /// Gives the bearer token for each attempt, in place of `token`. It must not block for long.
    pub token_source: Option<Arc<dyn Fn() -> Result<String, BoxError> + Send + Sync>>,
    /// Headers to send with each call, as names and values. For one call, see
    /// [`Client::with_metadata`](super::Client::with_metadata).
    pub metadata: Vec<(String, String)>,
    /// Each may change or refuse the request of every attempt. They run in order, on the caller's task.
    pub interceptors: Vec<Interceptor>,
    /// Changes tonic's settings of each connection, after this client has made its own.
    pub channel_options: Option<Arc<dyn Fn(Endpoint) -> Endpoint + Send + Sync>>,
    /// PEM certificates to trust in place of the system's.
    pub tls_ca: Option<Vec<u8>>,
    /// A PEM certificate chain and private key, for mutual TLS.
    pub tls_identity: Option<(Vec<u8>, Vec<u8>)>,
    /// The name to expect in the server's certificate, if not the URL's host.
    pub tls_server_name: Option<String>,
    /// Compresses both directions; worth it only on slow links.
    pub compression: Option<Compression>,
    /// The number of plans in one message. At most 2^24 are sent in one. The default is the type's
    /// highest value, which stands for what the server suggests.
    pub chunk_plans: NonZeroUsize,
    /// The memory for the plans that can still matter, 32 MiB by default. More go to a temporary file.
    /// At 0, the memory is the default, but no shortlists are asked for, so all plans go in one call.
    pub segment_bytes: usize,
}

/// Sees the headers of a request before it is sent, as tonic's interceptors do.
pub type Interceptor = Arc<dyn Fn(Request<()>) -> Result<Request<()>, Status> + Send + Sync>;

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
            retries: 5,
            on_retry: None,
            token: None,
            token_source: None,
            metadata: Vec::new(),
            interceptors: Vec::new(),
            channel_options: None,
            segment_bytes: DEFAULT_SEGMENT_BYTES,
            tls_ca: None,
            tls_identity: None,
            tls_server_name: None,
            compression: None,
            chunk_plans: NonZeroUsize::MAX,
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
    /// Refuses a header or a fixed token that cannot be sent, and tells whether calls will have a token.
    pub(super) fn check(&self) -> Result<bool, Error> {
        let headers = self.headers(self.token.as_deref())?;
        Ok(self.token_source.is_some() || headers.contains_key(TOKEN_HEADER))
    }

    /// The request of one attempt, still without its message. It ends after the time that is `left`.
    pub(super) fn request(&self, left: Option<Duration>) -> Result<Request<()>, Error> {
        let fresh = self.token_source.as_ref().map(|source| source()).transpose();
        let fresh = fresh.map_err(|cause| Error::Options(cause.to_string()))?;
        let mut request = Request::new(());
        *request.metadata_mut() = self.headers(fresh.as_deref().or(self.token.as_deref()))?;
        if let Some(left) = left {
            // The header cannot hold a much longer one.
            request.set_timeout(left.min(Duration::from_secs(1 << 30)));
        }
        self.interceptors
            .iter()
            .try_fold(request, |request, intercept| intercept(request).map_err(Error::Call))
    }

    /// Of two headers with one name, the later wins.
    fn headers(&self, token: Option<&str>) -> Result<MetadataMap, Error> {
        let value_of = |text: &str, what: &str| {
            let value = AsciiMetadataValue::try_from(text)
                .ok()
                .filter(|_| text.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
            value.ok_or_else(|| {
                Error::Options(format!("{what} holds a character that a header cannot"))
            })
        };
        let mut headers = MetadataMap::new();
        if let Some(token) = token {
            // A secret that is made from a file often keeps its line end.
            let mut value = value_of(&format!("Bearer {}", token.trim()), "the token")?;
            value.set_sensitive(true);
            headers.insert(TOKEN_HEADER, value);
        }
        for (name, value) in &self.metadata {
            let is_plain =
                name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
            let key = name
                .parse::<AsciiMetadataKey>()
                .ok()
                .filter(|key| is_plain && !key.as_str().starts_with("grpc-"));
            let key = key.ok_or_else(|| {
                Error::Options(format!("{name:?} cannot be the name of a header"))
            })?;
            headers.insert(key, value_of(value, &format!("the header {name}"))?);
        }
        Ok(headers)
    }
}
