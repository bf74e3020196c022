//! Protobuf one field at a time: the only use of `prost::encoding`.
//!
//! prost's public API decodes and encodes whole messages. The server must not: rows are decoded a
//! few at a time, and ids are written a word at a time. prost hides this module from its docs, but
//! all its generated code calls it, so it changes only with prost's own breaking releases.

use bytes::Buf;
use prost::encoding::{self, DecodeContext, WireType};
use prost::{DecodeError, Message};

/// The key of a field whose value comes next.
#[derive(Clone, Copy)]
pub(super) struct Key {
    pub number: u32,
    kind: WireType,
}

impl Key {
    #[inline]
    pub fn read(from: &mut &[u8]) -> Result<Self, DecodeError> {
        encoding::decode_key(from).map(|(number, kind)| Self { number, kind })
    }

    #[inline]
    pub fn skip_value(self, from: &mut &[u8]) -> Result<(), DecodeError> {
        encoding::skip_field(self.kind, self.number, from, DecodeContext::default())
    }

    #[inline]
    pub fn merge_value(
        self,
        into: &mut impl Message,
        from: &mut impl Buf,
    ) -> Result<(), DecodeError> {
        encoding::message::merge(self.kind, into, from, DecodeContext::default())
    }
}

/// Appends what goes before a value of `len` bytes in field `number`.
pub(super) fn write_prefix(number: u32, len: usize, out: &mut Vec<u8>) {
    encoding::encode_key(number, WireType::LengthDelimited, out);
    encoding::encode_varint(len as u64, out);
}

#[inline(always)]
pub(super) fn varint_len(value: u64) -> usize {
    encoding::encoded_len_varint(value)
}
