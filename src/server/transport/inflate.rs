//! Decompresses a message into room that has been charged for.

use std::fmt::Display;
use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;
use http::HeaderMap;
use zstd::zstd_safe::{self, zstd_sys::ZSTD_ErrorCode};

use crate::memory::Buffer;
use crate::server::rpc::Failure;

/// zstd returns its codes negated.
const ZSTD_NO_ROOM: usize = (ZSTD_ErrorCode::ZSTD_error_dstSize_tooSmall as usize).wrapping_neg();

#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Gzip,
    Zstd,
}

impl Encoding {
    pub fn of(headers: &HeaderMap) -> Option<Self> {
        match headers.get("grpc-encoding")?.as_bytes() {
            b"gzip" => Some(Self::Gzip),
            b"zstd" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// The message, unless it has more than `most` bytes.
    pub fn inflate(self, compressed: &[u8], most: usize) -> Result<Option<Buffer<u8>>, Failure> {
        let mut message = Buffer::scratch(most)?;
        let len = match self {
            Self::Gzip => gunzip(compressed, &mut message).map_err(corrupt)?,
            // In steps, zstd would keep a window on the heap, of a size that the caller chooses.
            Self::Zstd => match zstd_safe::decompress(&mut message[..], compressed) {
                Ok(len) => Some(len),
                Err(ZSTD_NO_ROOM) => None,
                Err(code) => return Err(corrupt(zstd_safe::get_error_name(code))),
            },
        };
        Ok(len.map(|len| {
            message.truncate(len);
            message
        }))
    }
}

/// The length of what it has written, if all fits in `room`.
fn gunzip(compressed: &[u8], mut room: &mut [u8]) -> io::Result<Option<usize>> {
    let mut decoder = MultiGzDecoder::new(compressed);
    let len = io::copy(&mut decoder.by_ref().take(room.len() as u64), &mut room)?;
    Ok((decoder.read(&mut [0])? == 0).then_some(len as usize))
}

fn corrupt(cause: impl Display) -> Failure {
    Failure::invalid("message", format!("a message does not decompress: {cause}"))
}
