//! Reads the messages of a call, and tells a stalled or broken upload from a finished one.
//!
//! tonic would join each message on the heap, which keeps what it has once had. Here a message is a
//! `Buffer`, and is charged before it grows.

use std::future::poll_fn;
use std::sync::Arc;

use bytes::{Buf, Bytes};
use futures_util::{StreamExt, stream};

use super::inbox::Inbox;
use super::inflate::Encoding;
use crate::memory::Buffer;
use crate::server::capacity::Use;
use crate::server::rpc::{Call, Failure, Messages, message_charge, window_bytes};

/// A flag for compression, then the length.
const PREFIX_BYTES: usize = 5;
/// Inflating this many bytes takes about as long as handing it to another thread.
const MAX_INLINE_BYTES: usize = 32 << 10;

pub(super) fn plain_prefix(len: usize) -> [u8; PREFIX_BYTES] {
    let [a, b, c, d] = (len as u32).to_be_bytes();
    [0, a, b, c, d]
}

/// The messages in `body`, as they would have come uncompressed.
pub(super) fn read(body: Inbox, encoding: Option<Encoding>, call: Arc<Call>) -> Messages {
    let reader = Reader { body, unread: Bytes::new(), encoding, charged_len: 0, call };
    let next = |mut reader: Reader| async {
        Ok(reader.next_message().await?.map(|message| (message, reader)))
    };
    stream::try_unfold(reader, next).boxed()
}

struct Reader {
    body: Inbox,
    unread: Bytes,
    encoding: Option<Encoding>,
    /// The call is charged for a message of this length. It only rises, so that the next one has room.
    charged_len: usize,
    call: Arc<Call>,
}

impl Reader {
    async fn next_message(&mut self) -> Result<Option<Bytes>, Failure> {
        if !self.has_more().await? {
            return Ok(None);
        }
        let mut prefix = self.take(PREFIX_BYTES).await?;
        let flag = prefix.get_u8();
        let len = prefix.get_u32() as usize;
        drop(prefix);
        let limit = self.call.state.config.max_message_size;
        match (flag, self.encoding) {
            _ if len > limit => Err(Failure::MessageTooLarge { limit, inflated: false }),
            (0, _) | (1, Some(_)) if len == 0 => Ok(Some(Bytes::new())),
            (0, _) => self.take(len).await.map(Some),
            (1, Some(encoding)) => {
                let compressed = self.take(len).await?;
                self.inflate(compressed, encoding).await.map(Some)
            }
            _ => Err(Failure::UnexplainedCompression { flag }),
        }
    }

    /// Waits until some bytes are unread, or the body has ended.
    async fn has_more(&mut self) -> Result<bool, Failure> {
        let timeout = self.call.state.config.stall_timeout;
        while self.unread.is_empty() {
            let next = poll_fn(|context| self.body.poll_next(context));
            let next = tokio::time::timeout(timeout, next).await;
            let Some(data) = next.map_err(|_| Failure::UploadStalled(timeout))?? else {
                return Ok(false);
            };
            self.call.record().bytes_received += data.len();
            self.unread = data;
        }
        Ok(true)
    }

    /// The next `len` bytes. Their room grows as they arrive, so a mere length pins no memory.
    async fn take(&mut self, len: usize) -> Result<Bytes, Failure> {
        let mut room = Buffer::default();
        let mut filled = 0;
        while filled < len {
            if !self.has_more().await? {
                let cause = "the upload ends in the middle of a message";
                return Err(Failure::invalid("message", cause));
            }
            let part = self.unread.split_to(self.unread.len().min(len - filled));
            let needed = filled + part.len();
            self.charge(if needed > self.charged_len { len.min(2 * needed) } else { 0 }).await?;
            if part.len() == len {
                return Ok(part);
            } else if needed > room.len() {
                let mut larger = Buffer::scratch(len.min(self.charged_len))?;
                larger[..filled].copy_from_slice(&room[..filled]);
                room = larger;
            }
            room[filled..needed].copy_from_slice(&part);
            filled = needed;
        }
        Ok(room.into())
    }

    /// Tries with twice the room until the message fits. All but small ones are inflated off the
    /// async threads.
    async fn inflate(&mut self, compressed: Bytes, encoding: Encoding) -> Result<Bytes, Failure> {
        let config = &self.call.state.config;
        let limit = config.max_message_size;
        // Meanwhile the caller fills its window.
        let window = (window_bytes(config) as usize).min(config.memory_budget as usize / 64);
        // The message is at least this long, or an earlier one was.
        let mut least = self.charged_len.max(MAX_INLINE_BYTES / 2);
        let message = loop {
            let room = least.saturating_mul(2).min(limit);
            let is_inline = room <= MAX_INLINE_BYTES;
            let meanwhile = compressed.len() + if is_inline { 0 } else { window };
            let bytes = message_charge(self.charged_len).max(room) + meanwhile;
            self.call.hold(Use::Messages, bytes as u64).await?;
            let (compressed, call) = (compressed.clone(), self.call.clone());
            let attempt = move || {
                let _charged_until_it_ends = call;
                encoding.inflate(&compressed, room)
            };
            let inflated = match is_inline {
                true => attempt(),
                false => {
                    tokio::task::spawn_blocking(attempt).await.map_err(|_| Failure::Panicked)?
                }
            };
            match inflated? {
                Some(message) => break message,
                None if room < limit => least = room,
                None => return Err(Failure::MessageTooLarge { limit, inflated: true }),
            }
        };
        drop(compressed);
        self.charged_len = self.charged_len.max(message.len());
        self.call.hold(Use::Messages, message_charge(self.charged_len) as u64).await?;
        Ok(message.into())
    }

    /// Charges the call for a message of `len` bytes, unless it is charged for a longer one.
    async fn charge(&mut self, len: usize) -> Result<(), Failure> {
        if len > self.charged_len {
            self.call.hold(Use::Messages, message_charge(len) as u64).await?;
            self.charged_len = len;
        }
        Ok(())
    }
}
