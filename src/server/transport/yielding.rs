//! A socket that yields to its task after a bounded read, and that records whether anything moves on it.
//!
//! A connection runs its streams on its own task, while the socket yields. Unhandled data then cannot
//! pile up inside HTTP/2, where no budget sees it and where many small frames would be taken for
//! an attack; and a small call crosses no threads.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf, Take};

/// Even in one-byte frames, this stays within the allowance that h2 derives from our window.
const MAX_BYTES_PER_YIELD: u64 = 288 << 10;

/// Whoever watches clears `written`.
#[derive(Default)]
pub(super) struct Activity {
    pub bytes_read: AtomicU64,
    pub written: AtomicBool,
    /// Whether the last write found no room.
    pub blocked: AtomicBool,
}

pub(super) struct YieldingSocket<Io> {
    /// Bytes that were read ahead, and come first.
    prefix: &'static [u8],
    io: Take<Io>,
    activity: Arc<Activity>,
}

impl<Io: AsyncRead> YieldingSocket<Io> {
    pub fn new(prefix: &'static [u8], io: Io, activity: Arc<Activity>) -> Self {
        Self { prefix, io: io.take(MAX_BYTES_PER_YIELD), activity }
    }

    fn note_write<T>(&self, outcome: Poll<T>) -> Poll<T> {
        self.activity.blocked.store(outcome.is_pending(), Relaxed);
        if outcome.is_ready() {
            self.activity.written.store(true, Relaxed);
        }
        outcome
    }
}

impl<Io: AsyncRead + Unpin> AsyncRead for YieldingSocket<Io> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if !self.prefix.is_empty() {
            return Pin::new(&mut self.prefix).poll_read(context, buffer);
        }
        if self.io.limit() == 0 {
            self.io.set_limit(MAX_BYTES_PER_YIELD);
            context.waker().wake_by_ref();
            return Poll::Pending;
        }
        let limit = self.io.limit();
        let outcome = Pin::new(&mut self.io).poll_read(context, buffer);
        self.activity.bytes_read.fetch_add(limit - self.io.limit(), Relaxed);
        outcome
    }
}

impl<Io: AsyncRead + AsyncWrite + Unpin> AsyncWrite for YieldingSocket<Io> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(self.io.get_mut()).poll_write(context, bytes);
        self.note_write(outcome)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(self.io.get_mut()).poll_write_vectored(context, slices);
        self.note_write(outcome)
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
