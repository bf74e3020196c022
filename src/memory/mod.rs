//! The memory of a call. Every array that grows with the input is a `Buffer`, which can be refused,
//! and one `Footprint` says what a call needs in all.
//!
//! An allocator decides for itself when to return memory. So large arrays are mapped directly, and
//! `mappings` decides which of those to keep for the next array.

mod buffer;
mod buffer_list;
mod footprint;
mod mappings;
#[cfg(feature = "client")]
mod spool;

pub(crate) use buffer::Buffer;
pub(crate) use buffer_list::BufferList;
pub(crate) use footprint::{Footprint, Holdings, Method};
#[cfg(feature = "server")]
pub(crate) use mappings::SpareAllowance;
#[cfg(feature = "client")]
pub(crate) use spool::Spool;

/// The system has refused an array of this size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("out of memory: the system refused {bytes} bytes")]
pub(crate) struct OutOfMemory {
    pub bytes: usize,
}
