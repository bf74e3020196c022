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
            traceparent: header("traceparent").and_then(|value| traceparent_of(&value)),
        }
    }
}

/// The four fields that W3C Trace Context defines, if they are valid. A later version may add others,
/// which stay out of the log.
fn traceparent_of(value: &str) -> Option<String> {
    let fields: Vec<_> = value.splitn(5, '-').collect();
    let (known @ [version, trace, parent, _], others) = fields.split_first_chunk()?;
    let is_hex = |(field, len): (&&str, usize)| {
        field.len() == len && field.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
    };
    let is_valid = known.iter().zip([2, 32, 16, 2]).all(is_hex)
        && [trace, parent].iter().all(|id| id.bytes().any(|digit| digit != b'0'))
        && *version != "ff"
        && (*version != "00" || others.is_empty());
    is_valid.then(|| known.join("-"))
}
