//! Guards a request body before tonic reads it: charges its bytes as they arrive, and tells a
//! stalled or broken upload from a finished one.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use hyper::body::Incoming;
use tonic::Status;
use tonic::body::Body;

use super::framing::{Framing, PREFIX_BYTES, Piece, plain_prefix};
use super::inflate::{Encoding, Inflater};
use crate::server::capacity::Use;
use crate::server::rpc::{Call, Failure, message_charge};

const INFLATE_STEP: usize = 256 << 10;

/// `body` as it would have come uncompressed.
pub(super) fn guard(body: Incoming, encoding: Option<Encoding>, call: Arc<Call>) -> Body {
    let framing = Framing::new(encoding, call.state.config.max_message_size);
    let guard = Guard { body, unread: Bytes::new(), framing, charged: 0, call };
    Body::new(StreamBody::new(stream::try_unfold(guard, |mut guard| async {
        Ok::<_, Status>(guard.next_piece().await?.map(|piece| (Frame::data(piece), guard)))
    })))
}

struct Guard {
    body: Incoming,
    unread: Bytes,
    framing: Framing,
    /// Buffers are reused, so the charge is the most that was ever needed.
    charged: usize,
    call: Arc<Call>,
}

impl Guard {
    async fn next_piece(&mut self) -> Result<Option<Bytes>, Failure> {
        loop {
            while self.unread.is_empty() {
                match self.receive().await? {
                    Some(data) => self.unread = data,
                    None => return self.framing.end().map(|()| None),
                }
            }
            let piece = self.framing.advance(&mut self.unread)?;
            self.charge(message_charge(self.framing.arrived))?;
            match piece {
                Piece::Incomplete => {}
                Piece::Plain(bytes) => return Ok(Some(bytes)),
                Piece::Compressed(bytes, encoding) => {
                    return self.inflate(bytes, encoding).map(Some);
                }
            }
        }
    }

    async fn receive(&mut self) -> Result<Option<Bytes>, Failure> {
        let timeout = self.call.state.config.stall_timeout;
        let frame = tokio::time::timeout(timeout, self.body.frame()).await;
        let frame = frame.map_err(|_| Failure::UploadStalled(timeout))?;
        let frame = frame.transpose().map_err(|_| Failure::Abandoned)?;
        Ok(frame.map(|frame| frame.into_data().unwrap_or_default()))
    }

    /// The whole message, prefix included.
    fn inflate(&mut self, compressed: Vec<u8>, encoding: Encoding) -> Result<Bytes, Failure> {
        let (held, limit) = (compressed.len(), self.call.state.config.max_message_size);
        let (mut inflater, mut message) =
            (Inflater::new(compressed, encoding)?, vec![0; PREFIX_BYTES]);
        loop {
            let more = inflater.step(INFLATE_STEP, &mut message)?;
            let len = message.len() - PREFIX_BYTES;
            if len > limit {
                return Err(Failure::MessageTooLarge { limit, inflated: true });
            }
            self.charge(message_charge(len) + held + len)?;
            if !more {
                message[..PREFIX_BYTES].copy_from_slice(&plain_prefix(len));
                return Ok(message.into());
            }
        }
    }

    fn charge(&mut self, bytes: usize) -> Result<(), Failure> {
        if bytes > self.charged {
            self.call.account.hold(Use::Messages, bytes as u64)?;
            self.charged = bytes;
        }
        Ok(())
    }
}
