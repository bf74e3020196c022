//! Puts the plans of each axis in position order: by boundary, opens first, then by arrival.
//!
//! One pass deals the plans into buckets that fit a cache; `radix` then sorts each bucket.

use std::ops::Range;

use super::code::{self, CLOSES};
use super::effort::{Cancelled, Effort};
use super::radix::{self, INDEX_BITS};
use super::span::Span;
use super::unsettled::Unsettled;
use crate::buffer::Buffer;
use crate::mix::spread;
use crate::model::Instance;

const PLANS_A_BUCKET: usize = 2048;
/// More open write streams than this overflow the caches.
const MOST_BUCKETS_AN_AXIS: usize = 1024;
/// Buckets are computed for so many plans at a time, in a loop that vectorises.
const BLOCK: usize = 256;

/// All plans in order, x axis first, with the memory to solve them in: 25 bytes a plan.
pub(super) struct Ordered {
    plans: Buffer<u32>,
    /// The plans and slots of each axis.
    sizes: [(usize, u32); 2],
    /// Held the entries while they were sorted; now two columns of scratch.
    entries: Buffer<u64>,
    scratch_tags: Buffer<u32>,
    fills: Buffer<u8>,
}

impl Ordered {
    pub fn new(instance: &Instance, effort: &Effort<'_>) -> Result<Self, Cancelled> {
        let len = instance.len();
        let mut entries = Buffer::scratch(len);
        let counts = Buckets::fitting(instance).deal(instance, &mut entries, effort)?;

        let mut plans = Buffer::scratch(3 * len);
        let (mut room, mut unsorted) = (Span::over(&mut plans), &mut entries[..]);
        let mut sizes = [(0, 0); 2];
        let mut buckets = Vec::with_capacity(counts.len());
        for (axis_counts, (axis_len, slots)) in counts.chunks(counts.len() / 2).zip(&mut sizes) {
            for &[opens, closes] in axis_counts {
                let bucket = unsorted.split_off_mut(..opens + closes).expect("counted");
                buckets.push((bucket, room.take(opens + closes), *slots));
                *axis_len += opens + closes;
                *slots += closes as u32;
            }
        }
        effort.each(len, buckets, |(entries, target, first_slot)| {
            effort.check()?;
            effort.isa.vectorize(
                #[inline(always)]
                || radix::sort(entries, &mut Buffer::scratch(entries.len())),
            );
            effort.check()?;
            unpack(entries, &instance.costs, first_slot, target);
            Ok(())
        })?;
        Ok(Self {
            plans,
            sizes,
            entries,
            scratch_tags: Buffer::scratch(len),
            fills: Buffer::scratch(len),
        })
    }

    /// Solving rearranges the plans, so call this once.
    pub fn axes(&mut self) -> [Unsettled<'_>; 2] {
        let (value, release) =
            bytemuck::cast_slice_mut(&mut self.entries).split_at_mut(self.fills.len());
        let mut scratch = Span { value, release, tag: &mut self.scratch_tags };
        let (mut plans, mut fills) = (Span::over(&mut self.plans), &mut self.fills[..]);
        self.sizes
            .map(|(len, slots)| Unsettled::new(plans.take(len), slots, &mut scratch, &mut fills))
    }
}

/// An entry is boundary, kind and arrival index, in that order from the top.
#[inline(always)]
fn entry(direction: u8, boundary: i32, arrival: usize) -> u64 {
    let closes = u64::from(code::direction_closes(direction));
    u64::from(boundary.abs_diff(i32::MIN)) << 32 | closes << INDEX_BITS | arrival as u64
}

fn unpack(entries: &[u64], costs: &[u32], mut slot: u32, target: Span<'_>) {
    let columns = target.value.iter_mut().zip(target.release.iter_mut()).zip(target.tag.iter_mut());
    for (&entry, ((code, release), arrival)) in entries.iter().zip(columns) {
        *arrival = entry as u32 & !CLOSES;
        *code = costs[*arrival as usize] | entry as u32 & CLOSES;
        *release = slot;
        slot += entry as u32 >> INDEX_BITS;
    }
}

/// Equal ranges of boundaries on each axis; the first and last take all that lies beyond.
#[derive(Clone, Copy)]
struct Buckets {
    per_axis: u32,
    lowest: [i32; 2],
    shift: [u32; 2],
}

impl Buckets {
    /// The range comes from a sample, so that a few far boundaries do not stretch it.
    fn fitting(instance: &Instance) -> Self {
        let per_axis =
            (instance.len() / (2 * PLANS_A_BUCKET)).next_power_of_two().min(MOST_BUCKETS_AN_AXIS);
        let (mut lowest, mut highest) = ([i32::MAX; 2], [i32::MIN; 2]);
        if per_axis > 1 {
            for index in spread(4 * per_axis, instance.len()) {
                let axis = code::axis_of(instance.directions[index]);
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

    #[inline(always)]
    fn of(self, direction: u8, boundary: i32) -> u32 {
        let (first, lowest, shift) = match code::axis_of(direction) {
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
        effort: &Effort<'_>,
        mut visit: impl FnMut(usize, u64),
    ) -> Result<(), Cancelled> {
        let directions = instance.directions[range.clone()].chunks(BLOCK);
        let boundaries = instance.boundaries[range.clone()].chunks(BLOCK);
        effort.isa.vectorize(
            #[inline(always)]
            || {
                let (mut buckets, mut entries) = ([0; BLOCK], [0; BLOCK]);
                for ((directions, boundaries), start) in
                    directions.zip(boundaries).zip(range.step_by(BLOCK))
                {
                    effort.check()?;
                    let len = directions.len().min(boundaries.len()).min(BLOCK);
                    for index in 0..len {
                        buckets[index] = self.of(directions[index], boundaries[index]);
                        entries[index] = entry(directions[index], boundaries[index], start + index);
                    }
                    for index in 0..len {
                        visit(buckets[index] as usize, entries[index]);
                    }
                }
                Ok(())
            },
        )
    }

    /// Writes `entries` bucket by bucket, each in arrival order. Returns their opens and closes.
    fn deal(
        self,
        instance: &Instance,
        mut entries: &mut [u64],
        effort: &Effort<'_>,
    ) -> Result<Vec<[usize; 2]>, Cancelled> {
        let (len, count) = (instance.len(), 2 * self.per_axis as usize);
        let threads = effort.threads(len);
        let shares: Vec<_> =
            (0..threads).map(|share| len * share / threads..len * (share + 1) / threads).collect();
        let share_counts = effort.each(len, shares.clone(), |share| {
            let mut counts = vec![[0; 2]; count];
            self.walk(instance, share, effort, |bucket, entry| {
                counts[bucket][(entry >> INDEX_BITS) as usize & 1] += 1;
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
        effort.each(len, dealers, |(share, mut cursors)| {
            let cursors = &mut cursors[..];
            self.walk(instance, share, effort, |bucket, entry| {
                *cursors[bucket].next().expect("counted") = entry
            })
        })?;
        Ok(totals)
    }
}
