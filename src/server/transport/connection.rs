//! Serves one connection, from handshake to close.

use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;

use futures_util::FutureExt;
use hyper::server::conn::http2;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};

use super::Router;
use super::turns::{SocketInTurns, Streams};
use crate::wire::{FRAME_BYTES, WINDOW_BYTES};

const PREFACE: &[u8; 24] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
/// Clients queue further calls, and proxies open another connection.
const MOST_STREAMS: u32 = 256;
const MOST_ERROR_RESETS: usize = 1024;

/// Serves the stream that `handshake` gives, if it does so in time.
pub(in crate::server) async fn serve<Io: AsyncRead + AsyncWrite + Unpin + Send + 'static>(
    router: Arc<Router>,
    handshake: impl Future<Output = io::Result<Io>>,
    peer: Option<SocketAddr>,
) {
    let state = router.state.clone();
    let stall_timeout = state.config.stall_timeout;
    // hyper would wait for the preface forever, shutdown or not.
    let greeting = tokio::time::timeout(stall_timeout, async {
        let (mut io, mut preface) = (handshake.await?, [0; PREFACE.len()]);
        io.read_exact(&mut preface).await?;
        if preface == *PREFACE {
            Ok(io)
        } else {
            Err(io::Error::other("the peer does not speak HTTP/2"))
        }
    });
    let Some(greeted) = state.closing.run_until_cancelled(greeting).await else { return };
    let io = match greeted.unwrap_or_else(|elapsed| Err(elapsed.into())) {
        Ok(io) => io,
        Err(error) => {
            return tracing::debug!(peer = peer.map(tracing::field::display), %error, "handshake failed");
        }
    };

    let (mut streams, spawner) = Streams::new();
    let mut http = http2::Builder::new(spawner.clone());
    http.timer(TokioTimer::new())
        .auto_date_header(false)
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(FRAME_BYTES)
        .max_concurrent_streams(MOST_STREAMS)
        .max_local_error_reset_streams(MOST_ERROR_RESETS)
        // A caller may cancel all its calls at once without losing the connection.
        .max_pending_accept_reset_streams(MOST_STREAMS as usize)
        .keep_alive_interval(stall_timeout)
        .keep_alive_timeout(stall_timeout);
    let service = hyper::service::service_fn(move |request| {
        router.clone().route(request, peer, spawner.clone()).map(Ok::<_, Infallible>)
    });
    let mut connection =
        pin!(http.serve_connection(TokioIo::new(SocketInTurns::new(PREFACE, io)), service));
    let mut closing = pin!(state.closing.cancelled().fuse());
    let ended = poll_fn(|context| {
        if closing.as_mut().poll(context).is_ready() {
            connection.as_mut().graceful_shutdown();
        }
        let ended = connection.as_mut().poll(context);
        streams.poll(context);
        ended
    });
    if let Err(error) = ended.await {
        tracing::debug!(peer = peer.map(tracing::field::display), %error, "connection failed");
    }
}
