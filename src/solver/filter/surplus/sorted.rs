//! Finds the surplus among the plans that were sorted.

use std::hint::select_unpredictable;

use super::walk::{Walk, in_walking_order};
use crate::buffer::Buffer;
use crate::model::Instance;
use crate::solver::execution::{Cancelled, Execution};
use crate::solver::order::{Buckets, Ordered};
use crate::solver::slots::{self, CLOSES, MAX_PRICE, Span, for_each_set, is_close};

/// The plans of one axis that had to be sorted.
pub(super) struct SortedAxis<'a> {
    codes: &'a [u32],
    arrivals: &'a [u32],
    /// Each plan's bucket, counted from the axis's first.
    buckets: Buffer<u32>,
}

impl<'a> SortedAxis<'a> {
    pub fn new(ordered: &'a Ordered, axis: usize, whole: &Instance, buckets: Buckets) -> Self {
        let arrivals = ordered.arrivals()[axis];
        let boundaries = &whole.boundaries[..];
        let mut of_plans = Buffer::scratch(arrivals.len());
        for (bucket, &arrival) in of_plans.iter_mut().zip(arrivals) {
            *bucket = buckets.within_axis(axis, boundaries[arrival as usize]);
        }
        Self { codes: ordered.codes()[axis], arrivals, buckets: of_plans }
    }

    /// The arrivals of the surplus plans of one kind. Each new low is a slot, which the plans of the
    /// kind fill as closes would: dearest first.
    pub fn surplus<const OF_CLOSES: bool>(
        &self,
        walk: &Walk,
        execution: &Execution<'_>,
    ) -> Result<Vec<u32>, Cancelled> {
        let Some(&last_low) = walk.low_buckets.last() else { return Ok(Vec::new()) };
        let places = match OF_CLOSES {
            true => 0..self.buckets.partition_point(|&bucket| bucket as usize <= last_low),
            false => {
                self.buckets.partition_point(|&bucket| (bucket as usize) < last_low)
                    ..self.codes.len()
            }
        };
        let len = places.len();
        let buckets = &self.buckets[..];
        let mut memory = Buffer::scratch(3 * len);
        let (arrivals, plans) = memory.split_at_mut(len);
        let mut plans = Span::over(plans).holding();
        let mut count = 0;
        let mut bucket = u32::MAX;
        let mut height = 0;
        let mut lowest = 0;
        for place in (0..len).map(|step| places.start + in_walking_order::<OF_CLOSES>(step, len)) {
            // A bucket that lacks plans reaches no new low, whichever they are.
            let is_new = std::mem::replace(&mut bucket, buckets[place]) != bucket;
            height = select_unpredictable(is_new, walk.heights[bucket as usize], height);
            // It is overwritten unless it is of the kind.
            plans.value[count] = self.codes[place] | CLOSES;
            plans.release[count] = -lowest as u32;
            arrivals[count] = self.arrivals[place];
            let is_of_the_kind = is_close(self.codes[place]) == OF_CLOSES;
            count += usize::from(is_of_the_kind);
            height += if is_of_the_kind { -1 } else { 1 };
            lowest = lowest.min(height);
        }
        let slots = -lowest as u32;
        let plans = plans.take(plans.release[..count].partition_point(|&release| release < slots));
        let mut scratch = Buffer::scratch(2 * plans.len());
        let fills = slots::fill(&plans, slots, MAX_PRICE, Span::over(&mut scratch), execution)?;
        let mut surplus = Vec::with_capacity(slots as usize);
        for_each_set(fills.words(), |index| surplus.push(arrivals[index]));
        Ok(surplus)
    }
}
