//! Decompresses a message in steps, so that each can be held to the limit and charged for.

use std::io::{self, Cursor, Read};

use http::HeaderMap;

use crate::server::rpc::Failure;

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
}

pub(super) struct Inflater(Box<dyn Read + Send>);

impl Inflater {
    pub fn new(compressed: Vec<u8>, encoding: Encoding) -> Result<Self, Failure> {
        let compressed = Cursor::new(compressed);
        Ok(Self(match encoding {
            Encoding::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(compressed)),
            Encoding::Zstd => Box::new(zstd::Decoder::with_buffer(compressed).map_err(corrupt)?),
        }))
    }

    /// Appends up to `most` bytes to `message`, and returns whether there may be more.
    pub fn step(&mut self, most: usize, message: &mut Vec<u8>) -> Result<bool, Failure> {
        Ok(self.0.by_ref().take(most as u64).read_to_end(message).map_err(corrupt)? == most)
    }
}

fn corrupt(error: io::Error) -> Failure {
    Failure::invalid("message", format!("a message does not decompress: {error}"))
}
