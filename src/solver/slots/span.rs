//! The two columns that every scan works on.

use std::marker::PhantomData;

/// Marks a span whose values are the plans' codes: kind and cost.
pub(crate) enum Codes {}

/// Marks a span whose values are the plans' weights at one price.
pub(crate) enum Weights {}

/// Marks a span that holds nothing yet, and is lent out as scratch.
pub(crate) enum Scratch {}

/// Plans of one axis in position order. Scans keep that order, so a plan needs no index of its own.
pub(crate) struct Span<'a, Of> {
    /// A number for each plan. `Of` says what it means.
    pub value: &'a mut [u32],
    /// The first slot that each plan may fill. It never decreases from one plan to the next.
    pub release: &'a mut [u32],
    meaning: PhantomData<Of>,
}

impl<'a> Span<'a, Scratch> {
    /// Splits `memory` into two columns of one length.
    pub fn over(memory: &'a mut [u32]) -> Self {
        let (value, release) = memory.split_at_mut(memory.len() / 2);
        Self::new(value, release)
    }

    /// This memory, for values that the caller is about to write.
    pub fn holding<Of>(self) -> Span<'a, Of> {
        Span::new(self.value, self.release)
    }
}

impl<'a, Of> Span<'a, Of> {
    pub fn new(value: &'a mut [u32], release: &'a mut [u32]) -> Self {
        debug_assert_eq!(value.len(), release.len());
        Self { value, release, meaning: PhantomData }
    }

    pub fn len(&self) -> usize {
        self.value.len()
    }

    pub fn split_at(self, at: usize) -> (Self, Self) {
        let (left_value, right_value) = self.value.split_at_mut(at);
        let (left_release, right_release) = self.release.split_at_mut(at);
        (Self::new(left_value, left_release), Self::new(right_value, right_release))
    }

    /// Borrows the first `len` plans.
    pub fn first(&mut self, len: usize) -> Span<'_, Of> {
        Span::new(&mut self.value[..len], &mut self.release[..len])
    }

    /// Removes the first `len` plans and returns them.
    pub fn take(&mut self, len: usize) -> Self {
        let whole = std::mem::replace(self, Self::new(&mut [], &mut []));
        let (front, back) = whole.split_at(len);
        *self = back;
        front
    }

    pub fn copy_from(&mut self, other: &Span<'_, Of>) {
        self.value.copy_from_slice(other.value);
        self.release.copy_from_slice(other.release);
    }
}

impl Span<'_, Weights> {
    /// Weight and index as one number, which orders plans by weight and then by position.
    #[inline]
    pub fn key(&self, index: usize) -> u64 {
        u64::from(self.value[index]) << 32 | index as u64
    }
}
