//! The sockets that connections come from.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;

const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

/// A bound socket, for [`Server::serve_on`](super::Server::serve_on).
#[derive(Debug)]
#[non_exhaustive]
pub enum Listener {
    /// On an address and a port.
    Tcp(TcpListener),
    /// On a path.
    #[cfg(unix)]
    Unix(tokio::net::UnixListener),
}

pub(super) trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

impl Listener {
    /// The next connection. Errors such as a lack of file descriptors pass, so it waits them out.
    pub(super) async fn accept(&self) -> (Box<dyn Socket>, Option<SocketAddr>) {
        let mut reported = false;
        loop {
            match self.try_accept().await {
                Ok(accepted) => return accepted,
                Err(error) => {
                    if !std::mem::replace(&mut reported, true) {
                        tracing::warn!(%error, "cannot accept connections");
                    }
                    tokio::time::sleep(PAUSE_AFTER_ERROR).await;
                }
            }
        }
    }

    async fn try_accept(&self) -> io::Result<(Box<dyn Socket>, Option<SocketAddr>)> {
        match self {
            Self::Tcp(listener) => {
                let (stream, peer) = listener.accept().await?;
                // Fails only on a connection that has closed already, which reading will show.
                let _ = stream.set_nodelay(true);
                Ok((Box::new(stream), Some(peer)))
            }
            #[cfg(unix)]
            Self::Unix(listener) => Ok((Box::new(listener.accept().await?.0), None)),
        }
    }
}

/// Reads on until the peer closes too, for `patience` at the most. Bytes that reach a closed socket
/// reset the connection, and the peer then loses whatever it has not received yet.
pub(super) async fn linger(socket: impl Socket, patience: Duration) {
    const MAX_BYTES: u64 = 1 << 20;
    let mut rest = tokio::io::AsyncReadExt::take(socket, MAX_BYTES);
    let mut sink = tokio::io::sink();
    // However it ends, the socket is closed next.
    let _ = tokio::time::timeout(patience, tokio::io::copy(&mut rest, &mut sink)).await;
}
