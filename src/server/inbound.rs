//! Guards a request body before tonic reads it.
//!
//! It follows the gRPC framing to hold each message to the size limit, charge its bytes as they
//! arrive, and inflate it within both. It also tells a stalled or broken upload from a finished one.

use std::io::Read;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use http::HeaderMap;
use http_body::{Body, Frame};
use hyper::body::Incoming;
use tokio::time::{Sleep, sleep};
use tonic::Status;

use super::budget::Use;
use super::call::Call;
use super::failure::Failure;

/// A flag for compression, then the length.
const PREFIX_BYTES: usize = 5;
/// What a call costs before its first byte.
const BASE_BYTES: usize = 32 << 10;
const INFLATE_STEP: usize = 256 << 10;

#[derive(Clone, Copy)]
enum Encoding {
    Gzip,
    Zstd,
}

enum Reading {
    Prefix { bytes: [u8; PREFIX_BYTES], filled: usize },
    Plain { len: usize, remaining: usize },
    Compressed { bytes: Vec<u8>, len: usize, encoding: Encoding },
}

const NEXT_MESSAGE: Reading = Reading::Prefix { bytes: [0; PREFIX_BYTES], filled: 0 };

pub(super) struct Inbound {
    body: Incoming,
    encoding: Option<Encoding>,
    unread: Bytes,
    reading: Reading,
    /// Buffers are reused, so the charge is the most that was ever needed.
    charged: usize,
    /// Runs while the body has nothing to give.
    stall: Option<Pin<Box<Sleep>>>,
    call: Arc<Call>,
}

/// What a message of `len` bytes costs: tonic's buffer grows by doubling.
pub(super) fn message_charge(len: usize) -> usize {
    BASE_BYTES + 2 * len
}

impl Inbound {
    pub fn new(body: Incoming, headers: &HeaderMap, call: Arc<Call>) -> Self {
        let encoding = match headers.get("grpc-encoding").map(|value| value.as_bytes()) {
            Some(b"gzip") => Some(Encoding::Gzip),
            Some(b"zstd") => Some(Encoding::Zstd),
            _ => None,
        };
        Self {
            body,
            encoding,
            unread: Bytes::new(),
            reading: NEXT_MESSAGE,
            charged: 0,
            stall: None,
            call,
        }
    }

    pub fn is_compressed(&self) -> bool {
        self.encoding.is_some()
    }

    /// Consumes some of `unread`, and returns what tonic may have of it.
    fn advance(&mut self) -> Result<Option<Bytes>, Failure> {
        match &mut self.reading {
            Reading::Prefix { bytes, filled } => {
                let count = self.unread.len().min(PREFIX_BYTES - *filled);
                self.unread.copy_to_slice(&mut bytes[*filled..*filled + count]);
                *filled += count;
                let prefix = *bytes;
                if *filled == PREFIX_BYTES { self.begin_message(prefix) } else { Ok(None) }
            }
            Reading::Plain { len, remaining } => {
                let piece = self.unread.split_to(self.unread.len().min(*remaining));
                *remaining -= piece.len();
                let arrived = *len - *remaining;
                if *remaining == 0 {
                    self.reading = NEXT_MESSAGE;
                }
                self.charge(message_charge(arrived))?;
                Ok(Some(piece))
            }
            Reading::Compressed { bytes, len, encoding } => {
                bytes.extend_from_slice(
                    &self.unread.split_to(self.unread.len().min(*len - bytes.len())),
                );
                let (arrived, encoding) = (bytes.len(), *encoding);
                let whole = (arrived == *len).then(|| std::mem::take(bytes));
                self.charge(message_charge(arrived))?;
                whole.map(|bytes| self.inflate(&bytes, encoding)).transpose()
            }
        }
    }

    fn begin_message(&mut self, prefix: [u8; PREFIX_BYTES]) -> Result<Option<Bytes>, Failure> {
        let ([flag, len @ ..], limit) = (prefix, self.call.shared.config.max_message_size);
        let len = u32::from_be_bytes(len) as usize;
        if len > limit {
            return Err(Failure::MessageTooLarge { limit, inflated: false });
        }
        self.reading = match (flag, self.encoding) {
            (0, _) | (1, Some(_)) if len == 0 => NEXT_MESSAGE,
            (0, _) => Reading::Plain { len, remaining: len },
            (1, Some(encoding)) => Reading::Compressed { bytes: Vec::new(), len, encoding },
            _ => {
                return Err(Failure::invalid(
                    "message",
                    format!(
                        "a message has compression flag {flag}, which its grpc-encoding does not explain"
                    ),
                ));
            }
        };
        Ok((flag == 0 || len == 0).then(|| Bytes::copy_from_slice(&plain_prefix(len))))
    }

    /// The message as it would have come uncompressed, prefix included.
    fn inflate(&mut self, compressed: &[u8], encoding: Encoding) -> Result<Bytes, Failure> {
        let corrupt = |error: std::io::Error| {
            Failure::invalid("message", format!("a message does not decompress: {error}"))
        };
        let mut reader: Box<dyn Read> = match encoding {
            Encoding::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(compressed)),
            Encoding::Zstd => Box::new(zstd::Decoder::with_buffer(compressed).map_err(corrupt)?),
        };
        let (mut message, limit) =
            (vec![0; PREFIX_BYTES], self.call.shared.config.max_message_size);
        while reader
            .by_ref()
            .take(INFLATE_STEP as u64)
            .read_to_end(&mut message)
            .map_err(corrupt)?
            > 0
        {
            if message.len() - PREFIX_BYTES > limit {
                return Err(Failure::MessageTooLarge { limit, inflated: true });
            }
            self.charge(message_charge(message.len()) + compressed.len() + message.len())?;
        }
        let prefix = plain_prefix(message.len() - PREFIX_BYTES);
        message[..PREFIX_BYTES].copy_from_slice(&prefix);
        self.reading = NEXT_MESSAGE;
        Ok(message.into())
    }

    fn charge(&mut self, bytes: usize) -> Result<(), Failure> {
        if bytes > self.charged {
            self.call.account.hold(Use::Messages, bytes as u64)?;
            self.charged = bytes;
        }
        Ok(())
    }

    fn poll_piece(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Failure>> {
        loop {
            while !self.unread.is_empty() {
                if let Some(piece) = self.advance()? {
                    return Poll::Ready(Ok(Some(piece)));
                }
            }
            let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(context) else {
                let timeout = self.call.shared.config.stall_timeout;
                ready!(
                    self.stall
                        .get_or_insert_with(|| Box::pin(sleep(timeout)))
                        .as_mut()
                        .poll(context)
                );
                return Poll::Ready(Err(Failure::UploadStalled(timeout)));
            };
            self.stall = None;
            match frame {
                Some(Ok(frame)) => self.unread = frame.into_data().unwrap_or_default(),
                Some(Err(_)) => return Poll::Ready(Err(Failure::Abandoned)),
                None if matches!(self.reading, Reading::Prefix { filled: 0, .. }) => {
                    return Poll::Ready(Ok(None));
                }
                None => {
                    return Poll::Ready(Err(Failure::invalid(
                        "message",
                        "the upload ends in the middle of a message",
                    )));
                }
            }
        }
    }
}

fn plain_prefix(len: usize) -> [u8; PREFIX_BYTES] {
    let [a, b, c, d] = (len as u32).to_be_bytes();
    [0, a, b, c, d]
}

impl Body for Inbound {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        self.poll_piece(context).map(|piece| piece.transpose().map(|piece| Ok(Frame::data(piece?))))
    }
}
