//! The two columns that every scan works on.

/// Plans of one axis in position order. Scans keep that order, so a plan needs no index of its own.
#[derive(Default)]
pub(in crate::solver) struct Span<'a> {
    /// Each plan's code; or, while slots are filled, its weight.
    pub value: &'a mut [u32],
    /// The first slot that each plan may fill. Never decreases.
    pub release: &'a mut [u32],
}

impl<'a> Span<'a> {
    /// Splits `memory` into two columns of one length.
    pub fn over(memory: &'a mut [u32]) -> Self {
        let (value, release) = memory.split_at_mut(memory.len() / 2);
        Self { value, release }
    }

    pub fn len(&self) -> usize {
        self.value.len()
    }

    pub fn split_at(self, at: usize) -> (Self, Self) {
        let (value, release) = (self.value.split_at_mut(at), self.release.split_at_mut(at));
        (Self { value: value.0, release: release.0 }, Self { value: value.1, release: release.1 })
    }

    /// Borrows the first `len` plans.
    pub fn first(&mut self, len: usize) -> Span<'_> {
        Span { value: &mut self.value[..len], release: &mut self.release[..len] }
    }

    /// Removes the first `len` plans and returns them.
    pub fn take(&mut self, len: usize) -> Self {
        let (front, back) = std::mem::take(self).split_at(len);
        *self = back;
        front
    }

    pub fn copy_from(&mut self, other: &Span<'_>) {
        self.value.copy_from_slice(other.value);
        self.release.copy_from_slice(other.release);
    }

    /// Value and index as one number, which orders weights and breaks their ties by position.
    #[inline]
    pub fn key(&self, index: usize) -> u64 {
        u64::from(self.value[index]) << 32 | index as u64
    }
}
