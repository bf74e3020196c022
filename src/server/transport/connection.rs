//! Serves one connection, from handshake to close.

use std::future::{pending, poll_fn};
use std::io;
use std::net::SocketAddr;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use futures_util::future::FusedFuture;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use h2::{Ping, PingPong, Reason};
use tokio::io::AsyncReadExt;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tower::BoxError;

use super::window::Window;
use super::yielding::{Activity, YieldingSocket};
use super::{Router, http1};
use crate::mix::jitter;
use crate::server::listener::{Socket, linger};
use crate::server::rpc::{Peer, SEND_BUFFER_BYTES, window_bytes};
use crate::server::settings::Caller;
use crate::wire::FRAME_BYTES;

const PREFACE: &[u8; 24] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
/// Clients queue further calls, and proxies open another connection.
const MAX_STREAMS: u32 = 256;
const MAX_ERROR_RESETS: usize = 1024;
const MAX_HEADER_BYTES: u32 = 16 << 10;
/// HTTP/2's largest. Calls that wait fill their own windows, and must not stop their neighbours.
const CONNECTION_WINDOW_BYTES: u32 = i32::MAX as u32;
/// A connection's age at its end differs from the setting by up to this share, either way.
const AGE_JITTER: f64 = 0.1;

/// A socket after its handshake, and the certificates that the client has shown.
pub(in crate::server) struct Opened {
    /// It is boxed so that HTTP/2 is compiled once, for every kind of socket.
    socket: Box<dyn Socket>,
    chain: Vec<CertificateDer<'static>>,
}

pub(in crate::server) async fn without_tls(socket: Box<dyn Socket>) -> io::Result<Opened> {
    Ok(Opened { socket, chain: Vec::new() })
}

pub(in crate::server) async fn with_tls(
    acceptor: TlsAcceptor,
    socket: Box<dyn Socket>,
) -> io::Result<Opened> {
    let socket = acceptor.accept(socket).await?;
    let chain = socket.get_ref().1.peer_certificates().unwrap_or_default().to_vec();
    Ok(Opened { socket: Box::new(socket), chain })
}

/// Serves the socket that `handshake` gives, if it does so in time.
pub(in crate::server) async fn serve(
    router: Arc<Router>,
    handshake: impl Future<Output = io::Result<Opened>>,
    address: Option<SocketAddr>,
    max_age: Option<Duration>,
) {
    let greeting = tokio::time::timeout(router.state.config.stall_timeout, greet(handshake));
    let Some(greeted) = router.state.closing.run_until_cancelled(greeting).await else { return };
    let peer = address.map(tracing::field::display);
    match greeted.unwrap_or_else(|elapsed| Err(elapsed.into())) {
        Err(error) => tracing::debug!(peer, %error, "handshake failed"),
        Ok(opened) => {
            if let Err(error) = serve_streams(&router, opened, address, max_age).await {
                tracing::debug!(peer, %error, "connection failed");
            }
        }
    }
}

/// Reads HTTP/2's preface, which h2 would wait for forever, shutdown or not.
async fn greet(handshake: impl Future<Output = io::Result<Opened>>) -> io::Result<Opened> {
    let Opened { mut socket, chain } = handshake.await?;
    let mut preface = [0; PREFACE.len()];
    let mut len = 0;
    while len < PREFACE.len() {
        match socket.read(&mut preface[len..]).await? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => len += count,
        }
        if !PREFACE.starts_with(&preface[..len]) {
            http1::turn_away(socket).await?;
            return Err(io::Error::other("the peer does not speak HTTP/2"));
        }
    }
    Ok(Opened { socket, chain })
}

async fn serve_streams(
    router: &Router,
    Opened { mut socket, chain }: Opened,
    address: Option<SocketAddr>,
    max_age: Option<Duration>,
) -> Result<(), BoxError> {
    let state = &router.state;
    let peer = Peer { address, subject: chain.first().and_then(|own| Caller::of_certificate(own)) };
    let activity = Arc::<Activity>::default();
    let mut window = Window::new(window_bytes(&state.config), address.is_some());
    let handshake = h2::server::Builder::new()
        .initial_window_size(window.bytes)
        .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
        .max_frame_size(FRAME_BYTES)
        .max_header_list_size(MAX_HEADER_BYTES)
        .max_send_buffer_size(SEND_BUFFER_BYTES)
        .max_concurrent_streams(MAX_STREAMS)
        .max_local_error_reset_streams(Some(MAX_ERROR_RESETS))
        // A caller may cancel all its calls at once without losing the connection.
        .max_pending_accept_reset_streams(MAX_STREAMS as usize)
        .handshake(YieldingSocket::new(PREFACE, &mut socket, activity.clone()));
    let mut connection = tokio::time::timeout(state.config.stall_timeout, handshake).await??;
    let pings = connection.ping_pong().expect("asked for once");
    let mut gone = pin!(peer_has_gone(&activity, pings, state.config.stall_timeout));
    let mut closing = pin!(state.closing.cancelled().fuse());
    let mut distrusted = pin!(state.credentials.distrusted(&chain).fuse());
    let mut aged = pin!(old_age(max_age).fuse());
    let mut streams = FuturesUnordered::new();
    let serving = poll_fn(|context| {
        if closing.as_mut().poll(context).is_ready() || aged.as_mut().poll(context).is_ready() {
            connection.graceful_shutdown();
        }
        if distrusted.as_mut().poll(context).is_ready() {
            tracing::info!(
                peer = address.map(tracing::field::display),
                "closing a connection whose client certificate is no longer trusted"
            );
            connection.graceful_shutdown();
        }
        if let Poll::Ready(cause) = gone.as_mut().poll(context) {
            return Poll::Ready(Err(cause.into()));
        }
        while let Poll::Ready(accepted) = connection.poll_accept(context) {
            let Some((request, mut respond)) = accepted.transpose()? else {
                return Poll::Ready(Ok::<_, BoxError>(()));
            };
            // A peer can put a graceful close off by not answering its ping.
            if distrusted.is_terminated() {
                respond.send_reset(Reason::REFUSED_STREAM);
                continue;
            }
            // A panic resets its own stream and spares the others.
            streams.push(
                AssertUnwindSafe(router.route(request, respond, &peer)).catch_unwind().boxed(),
            );
        }
        // h2 refuses a new setting until the peer has acknowledged the last one.
        if let Some(bytes) = window.wider(activity.bytes_read.load(Relaxed))
            && connection.set_initial_window_size(bytes).is_ok()
        {
            window.bytes = bytes;
            context.waker().wake_by_ref();
        }
        while let Poll::Ready(Some(_)) = streams.poll_next_unpin(context) {}
        Poll::Pending
    });
    serving.await?;
    drop((streams, connection));
    if aged.is_terminated() {
        // The end of the last reply may still be on its way.
        state.closing.run_until_cancelled(linger(socket, state.config.stall_timeout)).await;
    }
    Ok(())
}

/// Resolves after about `max_age`. Clients that connected together must not all come back together.
async fn old_age(max_age: Option<Duration>) {
    let Some(max_age) = max_age else { return pending().await };
    tokio::time::sleep(max_age.mul_f64(1.0 + AGE_JITTER * (2.0 * jitter() - 1.0))).await;
}

/// Pings a peer that has been silent for `timeout`. Resolves when it stays silent as long again, or
/// takes nothing from the socket for that long.
async fn peer_has_gone(
    activity: &Activity,
    mut pings: PingPong,
    timeout: Duration,
) -> &'static str {
    let mut silent_halves = 0;
    let mut blocked_halves = 0;
    let mut bytes_read = 0;
    loop {
        tokio::time::sleep(timeout / 2).await;
        let read_before = std::mem::replace(&mut bytes_read, activity.bytes_read.load(Relaxed));
        silent_halves = if bytes_read > read_before { 0 } else { silent_halves + 1 };
        let blocked = !activity.written.swap(false, Relaxed) && activity.blocked.load(Relaxed);
        blocked_halves = if blocked { blocked_halves + 1 } else { 0 };
        match (silent_halves, blocked_halves) {
            (4.., _) => return "the peer answers no ping",
            (_, 4..) => return "the peer reads nothing",
            (2, _) => {
                // Any answer counts as a read. h2 takes a new ping once the last pong is collected.
                let _ = pings.poll_pong(&mut Context::from_waker(Waker::noop()));
                let _ = pings.send_ping(Ping::opaque());
            }
            _ => {}
        }
    }
}
