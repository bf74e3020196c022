//! An array in a list of buffers, for logs that grow with a stream.

use bytemuck::Pod;

use super::mappings::HUGE_PAGE;
use super::{Buffer, OutOfMemory};

/// An array that grows without ever holding its values twice. Each buffer has up to `BYTES`.
#[derive(Default)]
pub(crate) struct BufferList<T, const BYTES: usize = HUGE_PAGE>(Vec<Buffer<T>>);

impl<T: Pod, const BYTES: usize> BufferList<T, BYTES> {
    /// The values in every buffer but the last.
    const FULL: usize = BYTES / size_of::<T>();

    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * Self::FULL + last.len())
    }

    #[inline]
    pub fn get(&self, index: usize) -> T {
        self.0[index / Self::FULL][index % Self::FULL]
    }

    /// The memory that it may have resident, which is more than its values take.
    pub fn resident_bytes(&self) -> usize {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * BYTES + last.resident_bytes())
    }

    pub fn slices(&self) -> impl Iterator<Item = &[T]> {
        self.0.iter().map(|buffer| &buffer[..])
    }

    /// Removes the first buffer.
    #[cfg(feature = "server")]
    pub fn take_first(&mut self) -> Option<Buffer<T>> {
        (!self.0.is_empty()).then(|| self.0.remove(0))
    }

    pub fn extend(&mut self, mut values: &[T]) -> Result<(), OutOfMemory> {
        while !values.is_empty() {
            if self.0.last().is_none_or(|last| last.len() == Self::FULL) {
                self.0.push(Buffer::default());
            }
            let last = self.0.last_mut().expect("just made sure");
            let count = values.len().min(Self::FULL - last.len());
            let fitting = values.split_off(..count).expect("no longer than it");
            last.append(count, Self::FULL)?.copy_from_slice(fitting);
        }
        Ok(())
    }
}
