//! Who has made a call, and what ties it to that caller's own records.

use std::net::SocketAddr;

use http::HeaderMap;

use crate::server::settings::{Caller, Credentials, cut_short};

const MAX_REQUEST_ID_BYTES: usize = 128;

/// The other end of a connection.
pub(in crate::server) struct Peer {
    /// A Unix socket has none.
    pub address: Option<SocketAddr>,
    /// The name in the client's certificate.
    pub subject: Option<Caller>,
}

pub(in crate::server) struct Origin {
    /// Whether the call has a token that the server knows, or needs none.
    pub is_admitted: bool,
    pub(super) address: Option<SocketAddr>,
    pub(super) caller: Option<Caller>,
    pub(super) request_id: Option<String>,
    pub(super) traceparent: Option<String>,
}

impl Origin {
    pub fn new(peer: &Peer, headers: &HeaderMap, credentials: &Credentials) -> Self {
        let header = |name| headers.get(name).map(|text| String::from_utf8_lossy(text.as_bytes()));
        let admission = credentials.admit(headers);
        Self {
            is_admitted: admission.is_ok(),
            address: peer.address,
            // Behind a proxy the certificate is the proxy's, so a token's name says more.
            caller: admission.ok().flatten().or_else(|| peer.subject.clone()),
            request_id: header("x-request-id").map(|id| cut_short(&id, MAX_REQUEST_ID_BYTES)),
            traceparent: header("traceparent")
                .filter(|value| is_traceparent(value))
                .map(Into::into),
        }
    }
}

/// Anything else in that header stays out of the log.
fn is_traceparent(value: &str) -> bool {
    let mut fields = value.split('-');
    let mut is_hex = |len| {
        fields.next().is_some_and(|field| {
            field.len() == len && field.bytes().all(|byte| byte.is_ascii_hexdigit())
        })
    };
    [2, 32, 16, 2].into_iter().all(&mut is_hex) && fields.next().is_none()
}
