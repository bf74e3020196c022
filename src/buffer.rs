//! Large arrays that go back to the system when dropped.
//!
//! An allocator decides for itself when to return memory, which no budget can account for. So
//! large arrays are mapped directly, on huge pages where the system has them. A small cache of
//! mappings spares mid-size instances their page faults, which cost more than solving them.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, PoisonError};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

const MIN_MAPPED_BYTES: usize = 64 << 10;
const HUGE_PAGE: usize = 2 << 20;
const MAX_CACHED_MAPPING_BYTES: usize = 8 << 20;
const CACHE_BYTES: usize = 24 << 20;

/// Oldest first.
static CACHE: Mutex<Vec<MmapMut>> = Mutex::new(Vec::new());

/// The capacity for a `Vec` of `len` values that is to go back to the system too. glibc keeps freed
/// blocks of up to 32 MiB, for each thread. The room beyond `len` is never touched, and costs nothing.
pub(crate) fn returnable<T>(len: usize) -> usize {
    const MAX_BYTES_KEPT_BY_MALLOC: usize = 32 << 20;
    if len * size_of::<T>() < HUGE_PAGE {
        len
    } else {
        len.max(MAX_BYTES_KEPT_BY_MALLOC / size_of::<T>() + 1)
    }
}

/// An array of plain values.
pub(crate) struct Buffer<T> {
    heap: Vec<T>,
    /// When present, holds the values in place of `heap`.
    mapping: Option<MmapMut>,
    len: usize,
}

impl<T: Pod> Buffer<T> {
    /// `len` arbitrary values, to be written before they are read.
    pub fn scratch(len: usize) -> Self {
        let bytes = len * size_of::<T>();
        if bytes < MIN_MAPPED_BYTES {
            Self { heap: vec![T::zeroed(); len], mapping: None, len }
        } else {
            Self { heap: Vec::new(), mapping: Some(map(bytes)), len }
        }
    }

    pub fn zeroed(len: usize) -> Self {
        let mut buffer = Self::scratch(len);
        buffer.fill(T::zeroed());
        buffer
    }

    pub fn copy_of(values: &[T]) -> Self {
        let mut buffer = Self::scratch(values.len());
        buffer.copy_from_slice(values);
        buffer
    }

    /// The values at `indexes`.
    pub fn gather(values: &[T], indexes: &[u32]) -> Self {
        let mut gathered = Self::scratch(indexes.len());
        for (value, &index) in gathered.iter_mut().zip(indexes) {
            *value = values[index as usize];
        }
        gathered
    }

    /// The same bytes as values of another type of their size.
    pub fn cast<U: Pod>(mut self) -> Buffer<U> {
        let heap = bytemuck::cast_vec(std::mem::take(&mut self.heap));
        Buffer { heap, mapping: self.mapping.take(), len: self.len }
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Adds `extra` arbitrary values and returns them. The `expected` final length saves copies,
    /// but is trusted only to a multiple of what has really arrived.
    pub fn append(&mut self, extra: usize, expected: usize) -> &mut [T] {
        let old_len = self.len;
        let new_len = self.len + extra;
        let mapped = self.mapping.as_ref().map_or(0, |mapping| mapping.len() / size_of::<T>());
        if new_len > mapped.max(self.heap.len()) {
            let capacity = if expected < new_len {
                new_len.max(2 * old_len)
            } else {
                // Fourfold steps that end on `expected` keep the last and largest copy small.
                let mut step = expected;
                while step > 4 * new_len {
                    step = step.div_ceil(4);
                }
                step
            };
            let mut larger = Self::scratch(capacity);
            larger[..old_len].copy_from_slice(self);
            *self = larger;
        }
        self.len = new_len;
        &mut self[old_len..]
    }
}

/// An array that grows without ever holding its values twice.
#[derive(Default)]
pub(crate) struct Segments<T>(Vec<Buffer<T>>);

impl<T: Pod> Segments<T> {
    /// The values in every segment but the last.
    const FULL: usize = HUGE_PAGE / size_of::<T>();

    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * Self::FULL + last.len())
    }

    #[inline]
    pub fn get(&self, index: usize) -> T {
        self.0[index / Self::FULL][index % Self::FULL]
    }

    pub fn slices(&self) -> impl Iterator<Item = &[T]> {
        self.0.iter().map(|segment| &segment[..])
    }

    pub fn extend(&mut self, mut values: &[T]) {
        while !values.is_empty() {
            if self.0.last().is_none_or(|last| last.len() == Self::FULL) {
                self.0.push(Buffer::default());
            }
            let last = self.0.last_mut().expect("just made sure");
            let count = values.len().min(Self::FULL - last.len());
            let fitting = values.split_off(..count).expect("no longer than it");
            last.append(count, Self::FULL).copy_from_slice(fitting);
        }
    }
}

fn map(bytes: usize) -> MmapMut {
    // Few distinct sizes, so that similar instances share cached mappings.
    let size = bytes.next_multiple_of(if bytes >= HUGE_PAGE / 2 {
        HUGE_PAGE
    } else {
        bytes.next_power_of_two() / 8
    });
    if size <= MAX_CACHED_MAPPING_BYTES {
        let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = cache.iter().rposition(|mapping| mapping.len() == size) {
            return cache.remove(found);
        }
    }
    let mut options = MmapOptions::new();
    if size < HUGE_PAGE {
        // All its pages at once cost less than a fault for each.
        options.populate();
    }
    let mapping = options
        .len(size)
        .map_anon()
        .unwrap_or_else(|error| panic!("the system refused {size} bytes of memory: {error}"));
    #[cfg(target_os = "linux")]
    if size >= HUGE_PAGE {
        // Only advice: small pages work too.
        let _ = mapping.advise(memmap2::Advice::HugePage);
    }
    mapping
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        let Some(mapping) = self.mapping.take().filter(|m| m.len() <= MAX_CACHED_MAPPING_BYTES)
        else {
            return;
        };
        let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        cache.push(mapping);
        while cache.iter().map(|mapping| mapping.len()).sum::<usize>() > CACHE_BYTES {
            cache.remove(0);
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appending_keeps_every_value_whatever_length_is_expected() {
        for expected in [0, 1000, 300_000, 1 << 31] {
            let mut buffer = Buffer::<u32>::default();
            for start in (0..300_000).step_by(750) {
                for (slot, value) in buffer.append(750, expected).iter_mut().zip(start..) {
                    *slot = value;
                }
            }
            assert!(buffer.iter().copied().eq(0..300_000));
        }
    }
}
