//! Guards a request body before tonic reads it: charges its bytes as they arrive, and tells a
//! stalled or broken upload from a finished one.

use std::future::poll_fn;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream;
use http_body::Frame;
use http_body_util::StreamBody;
use tonic::Status;
use tonic::body::Body;

use super::framing::{Framing, PREFIX_BYTES, Piece, plain_prefix};
use super::inbox::Inbox;
use super::inflate::{Encoding, Inflater};
use crate::server::capacity::Use;
use crate::server::rpc::{Call, Failure, message_charge, window_bytes};

/// Inflating this many bytes takes about as long as handing it to another thread.
const MAX_INLINE_BYTES: usize = 32 << 10;
const INFLATE_STEP: usize = 1 << 20;

/// `body` as it would have come uncompressed.
pub(super) fn guard(body: Inbox, encoding: Option<Encoding>, call: Arc<Call>) -> Body {
    let framing = Framing::new(encoding, call.state.config.max_message_size);
    let guard = Guard { body, unread: Bytes::new(), framing, charged: 0, call };
    Body::new(StreamBody::new(stream::try_unfold(guard, |mut guard| async {
        Ok::<_, Status>(guard.next_piece().await?.map(|piece| (Frame::data(piece), guard)))
    })))
}

struct Guard {
    body: Inbox,
    unread: Bytes,
    framing: Framing,
    /// Buffers are reused, so this is the most that any message so far has needed.
    charged: usize,
    call: Arc<Call>,
}

impl Guard {
    async fn next_piece(&mut self) -> Result<Option<Bytes>, Failure> {
        loop {
            while self.unread.is_empty() {
                match self.receive().await? {
                    Some(data) => {
                        self.call.record().bytes_received += data.len();
                        self.unread = data;
                    }
                    None => return self.framing.end().map(|()| None),
                }
            }
            let piece = self.framing.advance(&mut self.unread)?;
            self.charge(message_charge(self.framing.arrived)).await?;
            match piece {
                Piece::Incomplete => {}
                Piece::Plain(bytes) => return Ok(Some(bytes)),
                Piece::Compressed(bytes, encoding) => {
                    return self.inflate(bytes, encoding).await.map(Some);
                }
            }
        }
    }

    async fn receive(&mut self) -> Result<Option<Bytes>, Failure> {
        let timeout = self.call.state.config.stall_timeout;
        let next = tokio::time::timeout(timeout, poll_fn(|context| self.body.poll_next(context)));
        next.await.map_err(|_| Failure::UploadStalled(timeout))?
    }

    /// The whole message, prefix included. All but small ones are inflated off the async threads.
    async fn inflate(&mut self, compressed: Vec<u8>, encoding: Encoding) -> Result<Bytes, Failure> {
        let config = &self.call.state.config;
        let held = compressed.len();
        let limit = config.max_message_size;
        // Meanwhile the caller fills its window.
        let window = (window_bytes(config) as usize).min(config.memory_budget as usize / 64);
        let mut inflater = Inflater::new(compressed, encoding)?;
        let mut message = vec![0; PREFIX_BYTES];
        let mut more = held > MAX_INLINE_BYTES || inflater.step(MAX_INLINE_BYTES, &mut message)?;
        loop {
            let len = message.len() - PREFIX_BYTES;
            if len > limit {
                return Err(Failure::MessageTooLarge { limit, inflated: true });
            }
            // The inflated message and tonic's copy of it are what any message is charged for.
            self.charge(message_charge(len)).await?;
            let meanwhile = if more { held + window } else { 0 };
            self.call.hold(Use::Messages, (self.charged + meanwhile) as u64).await?;
            if !more {
                message[..PREFIX_BYTES].copy_from_slice(&plain_prefix(len));
                return Ok(message.into());
            }
            let step = tokio::task::spawn_blocking(move || {
                inflater.step(INFLATE_STEP, &mut message).map(|more| (inflater, message, more))
            });
            (inflater, message, more) = step.await.map_err(|_| Failure::Panicked)??;
        }
    }

    async fn charge(&mut self, bytes: usize) -> Result<(), Failure> {
        if bytes > self.charged {
            self.call.hold(Use::Messages, bytes as u64).await?;
            self.charged = bytes;
        }
        Ok(())
    }
}
