//! The three columns that every scan works on.

/// Plans of one axis in position order.
///
/// Unsettled plans hold a code and an arrival index in `value` and `tag`; while
/// slots are filled, a copy holds a weight and a position there.
#[derive(Default)]
pub(in crate::solver) struct Span<'a> {
    pub value: &'a mut [u32],
    /// The first slot that each plan may fill. Never decreases.
    pub release: &'a mut [u32],
    pub tag: &'a mut [u32],
}

impl<'a> Span<'a> {
    /// Splits `memory` into three columns of one length.
    pub fn over(memory: &'a mut [u32]) -> Self {
        let len = memory.len() / 3;
        let (value, rest) = memory.split_at_mut(len);
        let (release, tag) = rest.split_at_mut(len);
        Self { value, release, tag }
    }

    pub fn len(&self) -> usize {
        self.value.len()
    }

    pub fn split_at(self, at: usize) -> (Self, Self) {
        let (value, release, tag) =
            (self.value.split_at_mut(at), self.release.split_at_mut(at), self.tag.split_at_mut(at));
        (
            Self { value: value.0, release: release.0, tag: tag.0 },
            Self { value: value.1, release: release.1, tag: tag.1 },
        )
    }

    /// Borrows the first `len` plans.
    pub fn first(&mut self, len: usize) -> Span<'_> {
        Span {
            value: &mut self.value[..len],
            release: &mut self.release[..len],
            tag: &mut self.tag[..len],
        }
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
        self.tag.copy_from_slice(other.tag);
    }

    /// Value and tag as one number, which orders weights and breaks their ties by position.
    #[inline]
    pub fn key(&self, index: usize) -> u64 {
        u64::from(self.value[index]) << 32 | u64::from(self.tag[index])
    }
}
