//! Ranges of boundaries on each axis, into which plans are sorted.

use super::radix::Range;
use crate::mix::stratified_sample;
use crate::model::Instance;
use crate::solver::slots::axis_of;

/// Buckets of about these sizes are sorted within the nearest caches. The `standard` benchmark
/// retunes them.
const MIN_PLANS_PER_BUCKET: usize = 2048;
const MAX_PLANS_PER_BUCKET: usize = 4096;
/// Each thread has scratch for a whole bucket. Buckets grow only once there are this many, so that
/// the scratch of all threads stays within what a small call is charged.
const BUCKETS_BEFORE_GROWTH: usize = 48;
/// More open write streams than this cost more than splitting large buckets does. The
/// `release-large` benchmark retunes it.
const MAX_BUCKETS_PER_AXIS: usize = 2048;
/// The size of the largest sample from which the range of an axis is taken.
const MAX_SAMPLED_PLANS: usize = 1024;

/// Equal ranges of boundaries on each axis; and a bucket on either side for all that lies beyond.
#[derive(Clone, Copy)]
pub(crate) struct Buckets {
    per_axis: u32,
    lowest: [i32; 2],
    shift: [u32; 2],
}

impl Buckets {
    /// Buckets in which to sort a number of the `plans` of `instance`. Their range comes from a
    /// sample, so that a few far boundaries do not stretch it.
    pub fn for_sorting(instance: &Instance, plans: usize) -> Self {
        let size =
            (plans / BUCKETS_BEFORE_GROWTH).clamp(MIN_PLANS_PER_BUCKET, MAX_PLANS_PER_BUCKET);
        let per_axis = (plans / (2 * size)).next_power_of_two().min(MAX_BUCKETS_PER_AXIS);
        let mut lowest = [i32::MAX; 2];
        let mut highest = [i32::MIN; 2];
        if per_axis > 1 {
            for index in stratified_sample((4 * per_axis).min(MAX_SAMPLED_PLANS), instance.len()) {
                let axis = axis_of(instance.directions[index]);
                lowest[axis] = lowest[axis].min(instance.boundaries[index]);
                highest[axis] = highest[axis].max(instance.boundaries[index]);
            }
        }
        // An axis that seems to have no plans lends its share to the other.
        let seems_empty = |axis: usize| lowest[axis] > highest[axis];
        let per_axis = per_axis << u32::from(seems_empty(0) != seems_empty(1));
        let shift = [0, 1].map(|axis| {
            let range_bits = u32::BITS - highest[axis].abs_diff(lowest[axis]).leading_zeros();
            range_bits.saturating_sub(per_axis.ilog2()).min(31)
        });
        Self { per_axis: per_axis as u32 + 2, lowest, shift }
    }

    /// The buckets of both axes. Those of the x axis come first.
    pub fn count(self) -> usize {
        2 * self.per_axis as usize
    }

    /// The boundaries of `bucket`, unless it is an axis's first or last.
    pub(super) fn range(self, bucket: usize) -> Option<Range> {
        let axis = bucket / self.per_axis as usize;
        let index = bucket as u32 % self.per_axis;
        let lowest =
            self.lowest[axis].wrapping_add((index.wrapping_sub(1) << self.shift[axis]) as i32);
        let bits = self.shift[axis];
        (0 < index && index < self.per_axis - 1).then_some(Range { lowest, bits })
    }

    #[inline(always)]
    pub(super) fn of(self, direction: u8, boundary: i32) -> u32 {
        let (first, lowest, shift) = match axis_of(direction) {
            0 => (0, self.lowest[0], self.shift[0]),
            _ => (self.per_axis, self.lowest[1], self.shift[1]),
        };
        let above = (boundary.wrapping_sub(lowest) as u32 >> shift).min(self.per_axis - 2) + 1;
        first + if boundary < lowest { 0 } else { above }
    }
}
