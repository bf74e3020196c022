//! What a caller has sent on one stream, until it is read.
//!
//! Only reading reopens the stream's window, so a call that pauses slows its sender. What arrives
//! meanwhile is set aside here, with small frames joined: inside h2, each would cost 256 bytes.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};

use bytes::{Bytes, BytesMut};
use h2::RecvStream;
use http_body::Frame;
use tonic::Status;

use crate::server::rpc::Failure;

const MIN_UNJOINED_BYTES: usize = 8 << 10;

/// Clones share it.
#[derive(Clone)]
pub(super) struct Inbox(Arc<Mutex<Unread>>);

struct Unread {
    /// In this order: `frames`, `joined`, and then `end` or what `stream` has.
    frames: VecDeque<Bytes>,
    joined: BytesMut,
    end: Option<End>,
    stream: RecvStream,
}

#[derive(Clone, Copy)]
enum End {
    Finished,
    Broken,
}

impl Inbox {
    pub fn new(stream: RecvStream) -> Self {
        Self(Arc::new(Mutex::new(Unread {
            frames: VecDeque::new(),
            joined: BytesMut::new(),
            end: None,
            stream,
        })))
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
                unread.set_aside(frame);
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
        let bytes = match unread.frames.pop_front() {
            None if unread.joined.is_empty() => ready!(unread.poll_stream(context)),
            None => Some(std::mem::take(&mut unread.joined).freeze()),
            frame => frame,
        };
        Poll::Ready(match (bytes, unread.end) {
            (None, Some(End::Broken)) => Err(Failure::Abandoned),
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

    fn set_aside(&mut self, frame: Bytes) {
        let is_small = frame.len() < MIN_UNJOINED_BYTES;
        if is_small {
            self.joined.extend_from_slice(&frame);
        }
        if self.joined.len() >= if is_small { MIN_UNJOINED_BYTES } else { 1 } {
            self.frames.push_back(std::mem::take(&mut self.joined).freeze());
        }
        self.frames.extend((!is_small).then_some(frame));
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
