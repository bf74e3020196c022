//! Accepts TCP connections.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};

const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

/// The next connection. Errors such as a lack of file descriptors pass, so it waits them out.
pub(in crate::server) async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    let mut reported = false;
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => {
                // Fails only on a connection that has closed already, which reading will show.
                let _ = stream.set_nodelay(true);
                return (stream, peer);
            }
            Err(error) => {
                if !std::mem::replace(&mut reported, true) {
                    tracing::warn!(%error, "cannot accept connections");
                }
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
}
