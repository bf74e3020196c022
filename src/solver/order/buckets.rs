//! Deals plans into buckets by axis and boundary: the one pass of the sort that leaves the cache.

use std::ops::Range;

use super::radix::Entry;
use crate::mix::spread;
use crate::model::Instance;
use crate::solver::execution::{Cancelled, Execution, prefetch, vectorized};
use crate::solver::slots::{CLOSES, axis_of, direction_closes, is_close};

const PLANS_A_BUCKET: usize = 2048;
/// More open write streams than this overflow the caches.
const MOST_BUCKETS_AN_AXIS: usize = 512;
/// Buckets are computed for so many plans at a time, in a loop that vectorises.
const BLOCK: usize = 256;
const PREFETCH_AHEAD: usize = 8;

/// Equal ranges of boundaries on each axis; the first and last take all that lies beyond.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Buckets {
    per_axis: u32,
    lowest: [i32; 2],
    shift: [u32; 2],
}

impl Buckets {
    /// The range comes from a sample, so that a few far boundaries do not stretch it.
    pub fn fitting(instance: &Instance) -> Self {
        let per_axis =
            (instance.len() / (2 * PLANS_A_BUCKET)).next_power_of_two().min(MOST_BUCKETS_AN_AXIS);
        let (mut lowest, mut highest) = ([i32::MAX; 2], [i32::MIN; 2]);
        if per_axis > 1 {
            for index in spread(4 * per_axis, instance.len()) {
                let axis = axis_of(instance.directions[index]);
                lowest[axis] = lowest[axis].min(instance.boundaries[index]);
                highest[axis] = highest[axis].max(instance.boundaries[index]);
            }
        }
        let shift = [0, 1].map(|axis| {
            let range_bits = u32::BITS - highest[axis].abs_diff(lowest[axis]).leading_zeros();
            range_bits.saturating_sub(per_axis.ilog2()).min(31)
        });
        Self { per_axis: per_axis as u32, lowest, shift }
    }

    /// Writes `entries` bucket by bucket, each in arrival order. Returns their opens and closes.
    pub fn deal(
        self,
        instance: &Instance,
        mut entries: &mut [Entry],
        execution: &Execution<'_>,
    ) -> Result<Vec<[usize; 2]>, Cancelled> {
        let (len, count) = (instance.len(), 2 * self.per_axis as usize);
        let threads = execution.threads(len);
        let shares: Vec<_> =
            (0..threads).map(|share| len * share / threads..len * (share + 1) / threads).collect();
        let share_counts = execution.each(len, shares.clone(), |share| {
            let mut counts = vec![[0; 2]; count];
            let flat = counts.as_flattened_mut();
            self.walk(instance, share, execution, move |bucket, entry| {
                flat[2 * bucket + usize::from(is_close(entry.code))] += 1
            })?;
            Ok(counts)
        })?;

        let mut totals = vec![[0; 2]; count];
        let mut dealers: Vec<_> =
            shares.into_iter().map(|share| (share, Vec::with_capacity(count))).collect();
        for (bucket, total) in totals.iter_mut().enumerate() {
            for (counts, (_, cursors)) in share_counts.iter().zip(&mut dealers) {
                let [opens, closes] = counts[bucket];
                cursors.push(entries.split_off_mut(..opens + closes).expect("counted").iter_mut());
                *total = [total[0] + opens, total[1] + closes];
            }
        }
        execution.each(len, dealers, |(share, mut cursors)| {
            let cursors = &mut cursors[..];
            self.walk(instance, share, execution, move |bucket, entry| {
                let slot = cursors[bucket].next().expect("counted");
                *slot = entry;
                // The processor cannot follow so many streams by itself.
                prefetch(std::ptr::from_ref(slot).wrapping_add(PREFETCH_AHEAD));
            })
        })?;
        Ok(totals)
    }

    #[inline(always)]
    fn of(self, direction: u8, boundary: i32) -> u32 {
        let (first, lowest, shift) = match axis_of(direction) {
            0 => (0, self.lowest[0], self.shift[0]),
            _ => (self.per_axis, self.lowest[1], self.shift[1]),
        };
        first + (boundary.max(lowest).wrapping_sub(lowest) as u32 >> shift).min(self.per_axis - 1)
    }

    /// Calls `visit` with the bucket and entry of each plan in `range`.
    #[inline(always)]
    fn walk(
        self,
        instance: &Instance,
        range: Range<usize>,
        execution: &Execution<'_>,
        mut visit: impl FnMut(usize, Entry),
    ) -> Result<(), Cancelled> {
        let columns = (&instance.directions[..], &instance.boundaries[..], &instance.costs[..]);
        vectorized!(execution, move {
            let (mut buckets, mut kinds) = ([0; BLOCK], [0; BLOCK]);
            for start in range.clone().step_by(BLOCK) {
                execution.check()?;
                let len = BLOCK.min(range.end - start);
                let (directions, boundaries, costs) = (
                    &columns.0[start..][..len],
                    &columns.1[start..][..len],
                    &columns.2[start..][..len],
                );
                for index in 0..len {
                    buckets[index] = self.of(directions[index], boundaries[index]);
                    kinds[index] =
                        u32::from(direction_closes(directions[index])) * CLOSES;
                }
                for index in 0..len {
                    let (code, arrival) = (costs[index] | kinds[index], (start + index) as u32);
                    visit(
                        buckets[index] as usize,
                        Entry { boundary: boundaries[index], code, arrival },
                    );
                }
            }
            Ok(())
        })
    }
}
