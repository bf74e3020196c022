//! Deals plans into buckets by axis and boundary: the one pass of the sort that leaves the cache.

use super::gather::Gathered;
use super::radix::{Entry, Range};
use super::subset::Subset;
use crate::mix::stratified_sample;
use crate::model::{Instance, PlanColumns};
use crate::solver::execution::{BLOCK, Cancelled, Execution, Isa, prefetch, shares, vectorized};
use crate::solver::slots::{CLOSES, axis_of, direction_closes};

/// A bucket of about this size is sorted within the nearest caches. The `standard` benchmark
/// retunes it.
const PLANS_PER_BUCKET: usize = 2048;
/// More open write streams than this cost more than splitting large buckets does. The
/// `release-large` benchmark retunes it.
const MAX_BUCKETS_PER_AXIS: usize = 2048;
/// The range of an axis comes from a sample of at most so many plans.
const MAX_SAMPLED_PLANS: usize = 1024;
/// Where a subset has fewer than one plan in so many, taking each alone beats vectors. K at 1 % in
/// the `standard` benchmark retunes it.
const PLANS_PER_SPARSE_PLAN: usize = 12;
/// How many entries ahead of a bucket's cursor to prefetch. Further ahead, the lines of
/// all buckets outgrow the cache. The `scale` benchmark retunes it.
const PREFETCH_AHEAD: usize = 3;

/// Equal ranges of boundaries on each axis; and a bucket on either side for all that lies beyond.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Buckets {
    per_axis: u32,
    lowest: [i32; 2],
    shift: [u32; 2],
}

impl Buckets {
    /// Buckets in which to sort so many of the `plans` of `instance`.
    pub(super) fn for_sorting(instance: &Instance, plans: usize) -> Self {
        let per_axis = (plans / (2 * PLANS_PER_BUCKET)).next_power_of_two();
        Self::fitting(instance, per_axis.min(MAX_BUCKETS_PER_AXIS))
    }

    /// So many buckets `per_axis`, which is a power of two, and the outer ones. The range comes from
    /// a sample, so that a few far boundaries do not stretch it.
    pub fn fitting(instance: &Instance, per_axis: usize) -> Self {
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

    /// Whether the boundaries spread over all buckets, and do not crowd into a few of them.
    pub fn are_narrow(self) -> bool {
        !self.shift.contains(&0)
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

    /// Writes `entries` bucket by bucket, each in arrival order. Returns their lengths.
    pub(super) fn deal(
        self,
        instance: &Instance,
        subset: Option<&Subset>,
        mut entries: &mut [Entry],
        execution: &Execution<'_>,
    ) -> Result<Vec<usize>, Cancelled> {
        let len = instance.len();
        let count = self.count();
        let shares = shares(len, execution.threads(entries.len().max(len / 16)));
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
                    let (fours, rest) = block.buckets.as_chunks::<4>();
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
                    let plans = block.boundaries.iter().zip(block.codes).zip(block.arrivals);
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
        first + self.above(lowest, shift, boundary)
    }

    /// The bucket of `boundary`, counted from the first of its `axis`.
    #[inline(always)]
    pub fn within_axis(self, axis: usize, boundary: i32) -> u32 {
        self.above(self.lowest[axis], self.shift[axis], boundary)
    }

    #[inline(always)]
    fn above(self, lowest: i32, shift: u32, boundary: i32) -> u32 {
        let above = (boundary.wrapping_sub(lowest) as u32 >> shift).min(self.per_axis - 2) + 1;
        if boundary < lowest { 0 } else { above }
    }

    /// Calls `visit` with each block of the plans in `range`, which starts at a multiple of 64.
    #[inline(always)]
    pub fn walk(
        self,
        (instance, subset): (&Instance, Option<&Subset>),
        range: std::ops::Range<usize>,
        execution: &Execution<'_>,
        mut visit: impl FnMut(&Block<'_>),
    ) -> Result<(), Cancelled> {
        let plans = instance.columns();
        vectorized!(execution.isa, move || {
            let mut found = Found { buckets: [0; BLOCK], codes: [0; BLOCK] };
            let Some(subset) = subset else {
                for start in range.clone().step_by(BLOCK) {
                    execution.check()?;
                    let arrivals: [u32; BLOCK] = std::array::from_fn(|at| (start + at) as u32);
                    let plans = plans.slice(start..range.end.min(start + BLOCK));
                    visit(&self.block(plans, &arrivals, &mut found));
                }
                return Ok(());
            };
            let mut gathered = Gathered::EMPTY;
            let is_sparse = subset.count < plans.len() / PLANS_PER_SPARSE_PLAN;
            let isa = if is_sparse { Isa::Portable } else { execution.isa };
            let words = &subset.plans.words()[range.start.div_ceil(64)..range.end.div_ceil(64)];
            for (&word, start) in words.iter().zip(range.clone().step_by(64)) {
                gathered.add(plans, start, word, isa);
                if !gathered.has_room() || start + 64 >= range.end {
                    execution.check()?;
                    visit(&self.block(gathered.plans(), &gathered.arrivals, &mut found));
                    gathered.len = 0;
                }
            }
            if range.contains(&(instance.len() - 1)) {
                for (plan, arrival) in subset.stand_ins.iter().zip(instance.len() as u32..) {
                    let plans = PlanColumns {
                        directions: &[plan.direction],
                        boundaries: &[plan.boundary],
                        costs: &[plan.cost],
                    };
                    visit(&self.block(plans, &[arrival], &mut found));
                }
            }
            Ok(())
        })
    }

    /// There are at least as many `arrivals` as `plans`.
    #[inline(always)]
    fn block<'a>(
        self,
        plans: PlanColumns<'a>,
        arrivals: &'a [u32],
        found: &'a mut Found,
    ) -> Block<'a> {
        let len = plans.len().min(BLOCK);
        let PlanColumns { directions, boundaries, costs } = plans.slice(0..len);
        let buckets = &mut found.buckets[..len];
        let codes = &mut found.codes[..len];
        for at in 0..len {
            buckets[at] = self.of(directions[at], boundaries[at]);
            codes[at] = costs[at] | (u32::from(direction_closes(directions[at])) * CLOSES);
        }
        Block { buckets, codes, boundaries, arrivals: &arrivals[..len] }
    }
}

/// Room for what is worked out for the plans of a block.
struct Found {
    buckets: [u32; BLOCK],
    codes: [u32; BLOCK],
}

/// Plans on their way to their buckets. The columns have one length, of at most `BLOCK`.
pub(in crate::solver) struct Block<'a> {
    pub buckets: &'a [u32],
    pub codes: &'a [u32],
    boundaries: &'a [i32],
    arrivals: &'a [u32],
}
