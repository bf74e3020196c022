//! An array whose memory a budget can account for, and the system can refuse.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use bytes::Bytes;

use super::OutOfMemory;
use super::mappings::{CAN_MAP, Mapping};

/// Smaller arrays lie on the heap, which is quicker and keeps little of them.
const MIN_MAPPED_BYTES: usize = 64 << 10;
/// From this size on, a growing array takes steps of `LARGE_STEP` in place of `SMALL_STEP`.
const MIN_LARGE_STEP_BYTES: usize = 8 << 20;
/// The room that a small array has beyond its values is resident. At this step, that stays within
/// what its plans are charged for solving.
const SMALL_STEP: usize = 3;
/// Beyond the small sizes, fresh room costs nothing until it is used, and little is ever copied.
const LARGE_STEP: usize = 16;

/// An array of plain values.
pub(crate) struct Buffer<T> {
    heap: Vec<T>,
    /// When present, it holds the values in place of `heap`.
    mapping: Option<Mapping>,
    len: usize,
}

impl<T: Pod> Buffer<T> {
    /// `len` arbitrary values, to be written before they are read.
    pub fn scratch(len: usize) -> Result<Self, OutOfMemory> {
        let bytes = len * size_of::<T>();
        Ok(match bytes < MIN_MAPPED_BYTES || !CAN_MAP {
            true => Self { heap: vec![T::zeroed(); len], mapping: None, len },
            false => Self { heap: Vec::new(), mapping: Some(Mapping::new(bytes)?), len },
        })
    }

    pub fn zeroed(len: usize) -> Result<Self, OutOfMemory> {
        let mut buffer = Self::scratch(len)?;
        if buffer.mapping.as_ref().is_some_and(|mapping| !mapping.is_fresh) {
            buffer.fill(T::zeroed());
        }
        Ok(buffer)
    }

    /// An empty buffer, to which up to `capacity` values can be pushed.
    pub fn with_capacity(capacity: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { len: 0, ..Self::scratch(capacity)? })
    }

    /// The first `len` of `values`, which has at least as many.
    #[inline]
    pub fn collect(len: usize, values: impl Iterator<Item = T>) -> Result<Self, OutOfMemory> {
        let mut buffer = Self::scratch(len)?;
        buffer.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        Ok(buffer)
    }

    pub fn copy_of(values: &[T]) -> Result<Self, OutOfMemory> {
        Self::collect(values.len(), values.iter().copied())
    }

    /// The values at `indexes`.
    pub fn gather(values: &[T], indexes: &[u32]) -> Result<Self, OutOfMemory> {
        Self::collect(indexes.len(), indexes.iter().map(|&index| values[index as usize]))
    }

    /// There must be room for it.
    #[inline]
    pub fn push(&mut self, value: T) {
        let index = self.len;
        self.len += 1;
        self[index] = value;
    }

    /// The same bytes as values of another type of their size.
    pub fn cast<U: Pod>(mut self) -> Buffer<U> {
        let heap = bytemuck::cast_vec(std::mem::take(&mut self.heap));
        Buffer { heap, mapping: self.mapping.take(), len: self.len }
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// The most of its memory that is resident, as long as it has only grown.
    pub fn resident_bytes(&self) -> usize {
        match &self.mapping {
            Some(mapping) => mapping.resident_bytes(self.len * size_of::<T>()),
            None => size_of_val(&self.heap[..]),
        }
    }

    /// Adds `extra` arbitrary values and returns them. The `expected` final length saves copies,
    /// but is trusted only to a multiple of what has really arrived.
    pub fn append(&mut self, extra: usize, expected: usize) -> Result<&mut [T], OutOfMemory> {
        let old_len = self.len;
        let new_len = self.len + extra;
        let mapped = self.mapping.as_ref().map_or(0, |mapping| mapping.len() / size_of::<T>());
        if new_len > mapped.max(self.heap.len()) {
            let capacity = match expected < new_len {
                true => new_len.max(2 * old_len),
                false => Self::step_towards(expected, new_len),
            };
            let mut larger = Self::scratch(capacity)?;
            larger[..old_len].copy_from_slice(self);
            *self = larger;
        }
        self.len = new_len;
        Ok(&mut self[old_len..])
    }

    /// The least capacity for `len` values among steps that end on `expected`.
    fn step_towards(expected: usize, len: usize) -> usize {
        let smaller = |&capacity: &usize| {
            let is_large = capacity >= MIN_LARGE_STEP_BYTES / size_of::<T>();
            let smaller = capacity.div_ceil(if is_large { LARGE_STEP } else { SMALL_STEP });
            (len <= smaller && smaller < capacity).then_some(smaller)
        };
        std::iter::successors(Some(expected), smaller).last().expect("it starts with one")
    }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { heap: Vec::new(), mapping: None, len: 0 }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match &self.mapping {
            Some(mapping) => bytemuck::cast_slice(&mapping[..self.len * size_of::<T>()]),
            None => &self.heap[..self.len],
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.mapping {
            Some(mapping) => bytemuck::cast_slice_mut(&mut mapping[..self.len * size_of::<T>()]),
            None => &mut self.heap[..self.len],
        }
    }
}

impl AsRef<[u8]> for Buffer<u8> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl From<Buffer<u8>> for Bytes {
    fn from(buffer: Buffer<u8>) -> Self {
        Self::from_owner(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appending_keeps_every_value_whatever_length_is_expected() {
        for expected in [0, 1000, 300_000, 1 << 31] {
            let mut buffer = Buffer::<u32>::default();
            for start in (0..300_000).step_by(750) {
                for (slot, value) in buffer.append(750, expected).unwrap().iter_mut().zip(start..) {
                    *slot = value;
                }
            }
            assert!(buffer.iter().copied().eq(0..300_000));
        }
    }
}
