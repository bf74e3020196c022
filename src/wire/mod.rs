//! The generated protobuf types, and conversions between them and the model.
//!
//! The server handles its messages as bytes. Decoded whole, a message of empty rows would grow
//! 24-fold before any check; and a reply is encoded only as fast as it is sent.

pub(crate) mod answers;
#[cfg(feature = "server")]
pub(crate) mod chunk;
pub(crate) mod columns;
#[cfg(feature = "server")]
mod fields;
pub(crate) mod headers;
#[cfg(feature = "server")]
mod mask;
#[cfg(feature = "server")]
pub(crate) mod pages;
#[cfg(feature = "server")]
mod rows;
#[cfg(feature = "server")]
mod varints;

/// The types and stubs generated from `proto/scarecrow/v1/solver.proto`.
///
/// A later release may add fields to any message. So end a message's literal with
/// `..Default::default()`, and its pattern with `..`.
#[allow(missing_docs, rustdoc::invalid_html_tags, clippy::doc_overindented_list_items)]
pub mod proto {
    include!(concat!(env!("OUT_DIR"), "/public/scarecrow.v1.rs"));
}

/// The domain of the `ErrorInfo` in a refusal for memory, and the key under which it lists the cures.
pub(crate) const ERROR_DOMAIN: &str = "scarecrow";
pub(crate) const CURES_KEY: &str = "cures";

/// The plans in one message. As columns they take up to 416 KiB, which stays in cache from socket to instance.
pub(crate) const CHUNK_PLANS: usize = 1 << 15;

/// HTTP/2 windows are refilled at half, so this sustains 160 MB/s over a 50 ms round trip.
pub(crate) const WINDOW_BYTES: u32 = 16 << 20;

/// A usual chunk fits in one frame, and then needs no joining. The default of 16 KiB doubles the time
/// of an upload.
pub(crate) const FRAME_BYTES: u32 = 512 << 10;
