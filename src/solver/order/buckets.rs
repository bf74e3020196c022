//! Deals plans into buckets by axis and boundary: the one pass of the sort that leaves the cache.

use super::radix::{Entry, Range};
use crate::mix::stratified_sample;
use crate::model::Instance;
use crate::solver::execution::{Cancelled, Execution, prefetch, vectorized};
use crate::solver::slots::{Bits, CLOSES, axis_of, direction_closes};

/// A bucket of about this size is sorted within the nearest caches. The `standard` benchmark
/// retunes it.
const PLANS_PER_BUCKET: usize = 2048;
/// More open write streams than this cost more than splitting large buckets does. The
/// `release-large` benchmark retunes it.
const MAX_BUCKETS_PER_AXIS: usize = 2048;
/// Buckets are computed for so many plans at a time, in a loop that vectorises.
const BLOCK: usize = 256;
/// How many entries ahead of a bucket's cursor to prefetch. The `scale` benchmark retunes it.
const PREFETCH_AHEAD: usize = 8;

/// Some plans of an instance, and a few that it does not have. Those arrive after all its own.
pub(in crate::solver) struct Subset {
    pub plans: Bits,
    /// How many bits of `plans` are set.
    pub count: usize,
    pub stand_ins: Vec<StandIn>,
}

pub(in crate::solver) struct StandIn {
    pub direction: u8,
    pub boundary: i32,
    pub cost: u32,
}

/// Equal ranges of boundaries on each axis; and a bucket on either side for all that lies beyond.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Buckets {
    per_axis: u32,
    lowest: [i32; 2],
    shift: [u32; 2],
}

impl Buckets {
    /// The range comes from a sample, so that a few far boundaries do not stretch it.
    pub fn fitting(instance: &Instance, plans: usize) -> Self {
        let per_axis =
            (plans / (2 * PLANS_PER_BUCKET)).next_power_of_two().min(MAX_BUCKETS_PER_AXIS);
        let mut lowest = [i32::MAX; 2];
        let mut highest = [i32::MIN; 2];
        if per_axis > 1 {
            for index in stratified_sample(4 * per_axis, instance.len()) {
                let axis = axis_of(instance.directions[index]);
                lowest[axis] = lowest[axis].min(instance.boundaries[index]);
                highest[axis] = highest[axis].max(instance.boundaries[index]);
            }
        }
        let shift = [0, 1].map(|axis| {
            let range_bits = u32::BITS - highest[axis].abs_diff(lowest[axis]).leading_zeros();
            range_bits.saturating_sub(per_axis.ilog2()).min(31)
        });
        Self { per_axis: per_axis as u32 + 2, lowest, shift }
    }

    /// The boundaries of `bucket`, unless it is an axis's first or last.
    pub fn range(self, bucket: usize) -> Option<Range> {
        let axis = bucket / self.per_axis as usize;
        let index = bucket as u32 % self.per_axis;
        let lowest =
            self.lowest[axis].wrapping_add((index.wrapping_sub(1) << self.shift[axis]) as i32);
        let bits = self.shift[axis];
        (0 < index && index < self.per_axis - 1).then_some(Range { lowest, bits })
    }

    /// Writes `entries` bucket by bucket, each in arrival order. Returns their lengths.
    pub fn deal(
        self,
        instance: &Instance,
        subset: Option<&Subset>,
        mut entries: &mut [Entry],
        execution: &Execution<'_>,
    ) -> Result<Vec<usize>, Cancelled> {
        let len = instance.len();
        let count = 2 * self.per_axis as usize;
        let threads = execution.threads(entries.len().max(len / 16));
        let start = |share: usize| len.min((len * share / threads).next_multiple_of(BLOCK));
        let shares: Vec<_> = (0..threads).map(|share| start(share)..start(share + 1)).collect();
        let share_counts = execution.each(len, shares.clone(), |share| {
            let mut counts = vec![[0u32; 4]; count];
            let table = &mut counts[..];
            self.walk(
                (instance, subset),
                share,
                execution,
                #[inline(always)]
                move |block| {
                    // Neighbours count apart: often they share a bucket, and would wait for each other.
                    let (fours, rest) = block.buckets[..block.arrivals.len()].as_chunks::<4>();
                    for four in fours {
                        (0..4).for_each(|lane| table[four[lane] as usize][lane] += 1);
                    }
                    rest.iter().for_each(|&bucket| table[bucket as usize][0] += 1);
                },
            )?;
            Ok(counts)
        })?;

        let mut totals = vec![0; count];
        let mut dealers: Vec<_> =
            shares.into_iter().map(|share| (share, Vec::with_capacity(count))).collect();
        for (bucket, total) in totals.iter_mut().enumerate() {
            for (counts, (_, cursors)) in share_counts.iter().zip(&mut dealers) {
                let share = counts[bucket].iter().sum::<u32>() as usize;
                cursors.push(entries.split_off_mut(..share).expect("counted").iter_mut());
                *total += share;
            }
        }
        execution.each(len, dealers, |(share, mut cursors)| {
            let cursors = &mut cursors[..];
            self.walk(
                (instance, subset),
                share,
                execution,
                #[inline(always)]
                move |block| {
                    let plans = block.boundaries.iter().zip(&block.codes).zip(block.arrivals);
                    for (&bucket, ((&boundary, &code), &arrival)) in block.buckets.iter().zip(plans)
                    {
                        let slot = cursors[bucket as usize].next().expect("counted");
                        *slot = Entry { boundary, code, arrival };
                        // The processor cannot follow so many streams by itself.
                        prefetch(std::ptr::from_ref(slot).wrapping_add(PREFETCH_AHEAD));
                    }
                },
            )
        })?;
        Ok(totals)
    }

    #[inline(always)]
    fn of(self, direction: u8, boundary: i32) -> u32 {
        let (first, lowest, shift) = match axis_of(direction) {
            0 => (0, self.lowest[0], self.shift[0]),
            _ => (self.per_axis, self.lowest[1], self.shift[1]),
        };
        let above = (boundary.wrapping_sub(lowest) as u32 >> shift).min(self.per_axis - 2) + 1;
        first + if boundary < lowest { 0 } else { above }
    }

    /// Calls `visit` with each block of the plans in `range`, which starts at a multiple of 64.
    #[inline(always)]
    fn walk(
        self,
        (instance, subset): (&Instance, Option<&Subset>),
        range: std::ops::Range<usize>,
        execution: &Execution<'_>,
        mut visit: impl FnMut(&Block<'_>),
    ) -> Result<(), Cancelled> {
        let directions = &instance.directions[..];
        let boundaries = &instance.boundaries[..];
        let costs = &instance.costs[..];
        vectorized!(execution.isa, move || {
            let Some(subset) = subset else {
                for start in range.clone().step_by(BLOCK) {
                    execution.check()?;
                    let places = start..range.end.min(start + BLOCK);
                    let arrivals: [u32; BLOCK] = std::array::from_fn(|at| (start + at) as u32);
                    visit(&self.block(
                        &directions[places.clone()],
                        &boundaries[places.clone()],
                        &costs[places],
                        &arrivals,
                    ));
                }
                return Ok(());
            };
            let mut arrivals = [0; BLOCK];
            let mut len = 0;
            let mut kinds = [0; BLOCK];
            let mut places = [0; BLOCK];
            let mut prices = [0; BLOCK];
            let words = &subset.plans.words()[range.start.div_ceil(64)..range.end.div_ceil(64)];
            for (&(mut word), start) in words.iter().zip(range.clone().step_by(64)) {
                while word != 0 {
                    let index = start + word.trailing_zeros() as usize;
                    let at = len % BLOCK;
                    kinds[at] = directions[index];
                    places[at] = boundaries[index];
                    prices[at] = costs[index];
                    arrivals[at] = index as u32;
                    len += 1;
                    word = word & (word - 1);
                }
                if len > BLOCK - 64 || start + 64 >= range.end {
                    execution.check()?;
                    visit(&self.block(
                        &kinds[..std::mem::take(&mut len)],
                        &places,
                        &prices,
                        &arrivals,
                    ));
                }
            }
            if range.contains(&(instance.len() - 1)) {
                for (plan, arrival) in subset.stand_ins.iter().zip(instance.len() as u32..) {
                    visit(&self.block(
                        &[plan.direction],
                        &[plan.boundary],
                        &[plan.cost],
                        &[arrival],
                    ));
                }
            }
            Ok(())
        })
    }

    /// The other columns are at least as long as `directions`.
    #[inline(always)]
    fn block<'a>(
        self,
        directions: &'a [u8],
        boundaries: &'a [i32],
        costs: &'a [u32],
        arrivals: &'a [u32],
    ) -> Block<'a> {
        let len = directions.len().min(BLOCK);
        let boundaries = &boundaries[..len];
        let costs = &costs[..len];
        let arrivals = &arrivals[..len];
        let mut block = Block { buckets: [0; BLOCK], codes: [0; BLOCK], boundaries, arrivals };
        for at in 0..len {
            block.buckets[at] = self.of(directions[at], boundaries[at]);
            block.codes[at] = costs[at] | (u32::from(direction_closes(directions[at])) * CLOSES);
        }
        block
    }
}

/// Plans on their way to their buckets: as many as there are `arrivals`.
struct Block<'a> {
    buckets: [u32; BLOCK],
    codes: [u32; BLOCK],
    boundaries: &'a [i32],
    arrivals: &'a [u32],
}
