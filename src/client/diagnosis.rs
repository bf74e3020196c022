//! Finds out whether a port that gives no answer can ever give one.
//!
//! The connection that failed cannot tell: as a rule it broke on a write, before the server's words
//! were read. So a new one is opened.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::dial::Dialer;
use super::handshake;

const PATIENCE: Duration = Duration::from_secs(2);
/// HTTP/2's preface, with empty settings.
const HTTP2: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
/// Some servers close on the preface without a word, but answer one of these in their own protocol.
const HTTP1: &[u8] = b"HEAD / HTTP/1.0\r\n\r\n";
/// A short ClientHello of TLS 1.2.
const TLS_HELLO: &[u8] =
    b"\x16\x03\x01\x00\x43\x01\x00\x00\x3f\x03\x03any thirty-two bytes will do it.\
    \x00\x00\x04\xc0\x2b\xc0\x2f\x01\x00\x00\x12\x00\x0a\x00\x04\x00\x02\x00\x17\x00\x0d\x00\
    \x06\x00\x04\x04\x03\x08\x04";

/// The cause and the fix, if no call through `dialer` can work.
pub(super) async fn diagnose(dialer: &Dialer) -> Option<String> {
    for greeting in [HTTP2, HTTP1, TLS_HELLO] {
        let cause = match &tokio::time::timeout(PATIENCE, greet(dialer, greeting)).await.ok()? {
            // A record of TLS, with an alert or a handshake.
            Ok([0x15 | 0x16, 3, ..]) => {
                "this port expects TLS; use https://, with --tls-ca if its authority is private"
            }
            // That is how our own gRPC port answers HTTP/1.
            Ok(answer) if answer == b"HTTP/1.1 505" && greeting != HTTP2 => return None,
            Ok([b'H', b'T', b'T', b'P', ..]) if greeting != TLS_HELLO => {
                "this port speaks HTTP/1, not gRPC. It may be the metrics port, a proxy without \
                 HTTP/2, or expect https://; use the address of --listen"
            }
            Ok(_) => return None,
            Err(error) => match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(refusal) => return Some(handshake::explain(refusal)),
                None => continue,
            },
        };
        return Some(cause.into());
    }
    None
}

/// The start of the answer.
async fn greet(dialer: &Dialer, greeting: &[u8]) -> io::Result<[u8; 12]> {
    let mut io = dialer.dial().await?;
    let mut answer = [0; 12];
    // A server that has refused already says why, even if this fails.
    let _ = io.write_all(greeting).await;
    let _ = io.flush().await;
    let started = io.read_exact(&mut answer[..5]).await?;
    if answer.starts_with(b"HTTP") {
        io.read_exact(&mut answer[started..]).await?;
    }
    Ok(answer)
}
