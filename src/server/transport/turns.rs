//! Runs a connection's streams on the connection's own task, and reads its socket in turns.
//!
//! Reading the socket and handling what was read then take strict turns. Unhandled data cannot
//! pile up inside HTTP/2, where no budget sees it and where many small frames would be taken for
//! an attack; and a small call crosses no threads.

use std::io::{self, IoSlice};
use std::panic::AssertUnwindSafe;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf, Take};
use tokio::sync::mpsc;

/// Even in one-byte frames, this stays within the allowance that h2 derives from our window.
const TURN_BYTES: u64 = 288 << 10;

/// Pauses after each turn, so that the streams run.
pub(super) struct SocketInTurns<Io> {
    /// Bytes that were read ahead, and come first.
    prefix: &'static [u8],
    io: Take<Io>,
}

impl<Io: AsyncRead> SocketInTurns<Io> {
    pub fn new(prefix: &'static [u8], io: Io) -> Self {
        Self { prefix, io: io.take(TURN_BYTES) }
    }
}

impl<Io: AsyncRead + Unpin> AsyncRead for SocketInTurns<Io> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if !self.prefix.is_empty() {
            return Pin::new(&mut self.prefix).poll_read(context, buffer);
        }
        if self.io.limit() == 0 {
            self.io.set_limit(TURN_BYTES);
            context.waker().wake_by_ref();
            return Poll::Pending;
        }
        Pin::new(&mut self.io).poll_read(context, buffer)
    }
}

impl<Io: AsyncRead + AsyncWrite + Unpin> AsyncWrite for SocketInTurns<Io> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(self.io.get_mut()).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(self.io.get_mut()).poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.get_ref().is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(self.io.get_mut()).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(self.io.get_mut()).poll_shutdown(context)
    }
}

/// Adds to a connection's [`Streams`].
#[derive(Clone)]
pub(in crate::server) struct Spawner(mpsc::UnboundedSender<BoxFuture<'static, ()>>);

impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for Spawner {
    fn execute(&self, stream: F) {
        // A panic resets its own stream and spares the others. Sending fails once the connection has gone.
        let _ = self.0.send(AssertUnwindSafe(stream).catch_unwind().map(drop).boxed());
    }
}

pub(super) struct Streams {
    new: mpsc::UnboundedReceiver<BoxFuture<'static, ()>>,
    running: FuturesUnordered<BoxFuture<'static, ()>>,
}

impl Streams {
    pub fn new() -> (Self, Spawner) {
        let (spawner, new) = mpsc::unbounded_channel();
        (Self { new, running: FuturesUnordered::new() }, Spawner(spawner))
    }

    /// Lets every stream do what it can.
    pub fn poll(&mut self, context: &mut Context<'_>) {
        while let Poll::Ready(Some(stream)) = self.new.poll_recv(context) {
            self.running.push(stream);
        }
        while let Poll::Ready(Some(())) = self.running.poll_next_unpin(context) {}
    }
}
