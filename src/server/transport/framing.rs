//! Follows gRPC's framing through a request body, and holds each message to the size limit.

use bytes::{Buf, Bytes};

use super::inflate::Encoding;
use crate::server::rpc::Failure;

/// A flag for compression, then the length.
pub(super) const PREFIX_BYTES: usize = 5;

pub(super) fn plain_prefix(len: usize) -> [u8; PREFIX_BYTES] {
    let [a, b, c, d] = (len as u32).to_be_bytes();
    [0, a, b, c, d]
}

/// What some bytes of the body turned out to be.
pub(super) enum Piece {
    /// The start of a prefix or of a compressed message.
    Incomplete,
    /// The prefix or a part of an uncompressed message.
    Plain(Bytes),
    /// A whole compressed message, without its prefix.
    Compressed(Vec<u8>, Encoding),
}

enum Expecting {
    Prefix { bytes: [u8; PREFIX_BYTES], filled: usize },
    Plain,
    Compressed(Vec<u8>, Encoding),
}

const NEXT_MESSAGE: Expecting = Expecting::Prefix { bytes: [0; PREFIX_BYTES], filled: 0 };

pub(super) struct Framing {
    encoding: Option<Encoding>,
    limit: usize,
    expecting: Expecting,
    /// The length of the latest message, and how much of it has come.
    len: usize,
    pub arrived: usize,
}

impl Framing {
    pub fn new(encoding: Option<Encoding>, limit: usize) -> Self {
        Self { encoding, limit, expecting: NEXT_MESSAGE, len: 0, arrived: 0 }
    }

    /// Consumes the start of `unread`.
    pub fn advance(&mut self, unread: &mut Bytes) -> Result<Piece, Failure> {
        if let Expecting::Prefix { bytes, filled } = &mut self.expecting {
            let count = unread.len().min(PREFIX_BYTES - *filled);
            unread.copy_to_slice(&mut bytes[*filled..*filled + count]);
            *filled += count;
            let prefix = *bytes;
            return if *filled == PREFIX_BYTES {
                self.begin(prefix)
            } else {
                Ok(Piece::Incomplete)
            };
        }
        let part = unread.split_to(unread.len().min(self.len - self.arrived));
        self.arrived += part.len();
        let whole = self.arrived == self.len;
        let piece = match &mut self.expecting {
            Expecting::Compressed(bytes, encoding) => {
                bytes.extend_from_slice(&part);
                if whole {
                    Piece::Compressed(std::mem::take(bytes), *encoding)
                } else {
                    Piece::Incomplete
                }
            }
            _ => Piece::Plain(part),
        };
        if whole {
            self.expecting = NEXT_MESSAGE;
        }
        Ok(piece)
    }

    /// Checks that the body may end here.
    pub fn end(&self) -> Result<(), Failure> {
        match self.expecting {
            Expecting::Prefix { filled: 0, .. } => Ok(()),
            _ => Err(Failure::invalid("message", "the upload ends in the middle of a message")),
        }
    }

    fn begin(&mut self, [flag, len @ ..]: [u8; PREFIX_BYTES]) -> Result<Piece, Failure> {
        let len = u32::from_be_bytes(len) as usize;
        if len > self.limit {
            return Err(Failure::MessageTooLarge { limit: self.limit, inflated: false });
        }
        self.len = len;
        self.arrived = 0;
        self.expecting = match (flag, self.encoding) {
            (0, _) | (1, Some(_)) if len == 0 => NEXT_MESSAGE,
            (0, _) => Expecting::Plain,
            (1, Some(encoding)) => Expecting::Compressed(Vec::new(), encoding),
            _ => return Err(Failure::UnexplainedCompression { flag }),
        };
        Ok(match self.expecting {
            Expecting::Compressed(..) => Piece::Incomplete,
            _ => Piece::Plain(Bytes::copy_from_slice(&plain_prefix(len))),
        })
    }
}
