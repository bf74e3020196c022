//! What a caller has sent on one stream, until it is read.
//!
//! Only reading reopens the stream's window, so a call that pauses slows its sender. What arrives
//! meanwhile is set aside here, joined in `Buffer`s. h2 would keep it on the heap, and spend 256 bytes on
//! each small frame.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use h2::RecvStream;
use http_body::Frame;
use tonic::Status;

use crate::memory::{BufferList, OutOfMemory};
use crate::server::rpc::Failure;

const BLOCK_BYTES: usize = 256 << 10;

/// Clones share it.
#[derive(Clone)]
pub(super) struct Inbox(Arc<Mutex<Unread>>);

struct Unread {
    /// In this order: `blocks`, and then `end` or what `stream` has.
    blocks: BufferList<u8, BLOCK_BYTES>,
    end: Option<End>,
    stream: RecvStream,
}

#[derive(Clone, Copy)]
enum End {
    Finished,
    Broken,
    OutOfMemory(OutOfMemory),
}

impl Inbox {
    pub fn new(stream: RecvStream) -> Self {
        Self(Arc::new(Mutex::new(Unread { blocks: BufferList::default(), end: None, stream })))
    }

    /// Runs `reader`, and sets aside what it leaves unread. Gives up if that passes `most` bytes.
    pub async fn attend<T>(&self, most: usize, reader: impl Future<Output = T>) -> Option<T> {
        let mut reader = pin!(reader);
        poll_fn(|context| {
            if let Poll::Ready(outcome) = reader.as_mut().poll(context) {
                return Poll::Ready(Some(outcome));
            }
            let mut unread = self.unread();
            while let Poll::Ready(Some(frame)) = unread.poll_stream(context) {
                unread.end = unread.blocks.extend(&frame).err().map(End::OutOfMemory);
            }
            if unread.stream.flow_control().used_capacity() > most {
                Poll::Ready(None)
            } else {
                Poll::Pending
            }
        })
        .await
    }

    /// The next bytes, or `None` at the end. Call it from the `reader` that is attended.
    pub fn poll_next(&self, context: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Failure>> {
        let mut unread = self.unread();
        let bytes = match unread.blocks.take_first() {
            Some(block) => Some(block.into()),
            None => ready!(unread.poll_stream(context)),
        };
        Poll::Ready(match (bytes, unread.end) {
            (None, Some(End::Broken)) => Err(Failure::Abandoned),
            (_, Some(End::OutOfMemory(refusal))) => Err(refusal.into()),
            (bytes, _) => {
                // It fails only on a stream that has been reset, which the next read shows.
                let _ = unread
                    .stream
                    .flow_control()
                    .release_capacity(bytes.as_ref().map_or(0, Bytes::len));
                Ok(bytes)
            }
        })
    }

    fn unread(&self) -> MutexGuard<'_, Unread> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Unread {
    fn poll_stream(&mut self, context: &mut Context<'_>) -> Poll<Option<Bytes>> {
        if self.end.is_none() {
            self.end = Some(match ready!(self.stream.poll_data(context)) {
                Some(Ok(frame)) => return Poll::Ready(Some(frame)),
                Some(Err(_)) => End::Broken,
                None => End::Finished,
            });
        }
        Poll::Ready(None)
    }
}

impl http_body::Body for Inbox {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        self.poll_next(context).map(|bytes| bytes.transpose().map(|bytes| Ok(Frame::data(bytes?))))
    }
}
