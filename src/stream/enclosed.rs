//! Finds the enclosed plans: one walk for each direction, from the furthest reach inwards, with a
//! heap of the K + 1 best plans so far.

use std::ops::Range;

use super::screen::{Staircase, StaircaseBuilder};
use crate::memory::Buffer;
use crate::model::{Instance, Plan, Query, Ties};
use crate::solver::Listing;
use crate::solver::execution::{Execution, Stopped};
use crate::solver::order::{Ordered, Unsorted};
use crate::solver::slots::{Bits, CLOSES, reach};

pub(super) struct Scanned {
    /// The indexes of the plans that are not enclosed.
    pub kept: Buffer<u32>,
    /// One for each direction, in the order of their codes.
    pub staircases: [Staircase; 4],
}

pub(super) fn scan(
    plans: &Instance,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Scanned, Stopped> {
    let ordered = Ordered::new(Unsorted::Kept(plans), query.ties, execution)?.without_scratch();
    let [(x_kept, [west, east]), (y_kept, [south, north])] =
        execution.both(plans.len() / 2, [0, 1], |axis| {
            let codes = ordered.codes()[axis];
            let arrivals = ordered.arrivals()[axis];
            let axis = OrderedAxis { codes, arrivals, boundaries: &plans.boundaries, query };
            let mut kept = Bits::filled(codes.len(), false);
            let closes = axis.walk::<true>(kept.words_mut(), execution)?;
            let opens = axis.walk::<false>(kept.words_mut(), execution)?;
            Ok((kept, [closes, opens]))
        })?;
    let all = Bits::filled(plans.len(), true);
    let kept = Listing::new(&all, ordered.arrivals(), [&x_kept, &y_kept], execution)?;
    Ok(Scanned { kept: kept.indexes()?, staircases: [west, east, south, north] })
}

/// One axis in position order.
struct OrderedAxis<'a> {
    codes: &'a [u32],
    arrivals: &'a [u32],
    /// The boundary of each plan of the instance, by arrival.
    boundaries: &'a [i32],
    query: &'a Query,
}

impl OrderedAxis<'_> {
    /// Sets the bit in `kept` of each close, or of each open, that is not enclosed.
    fn walk<const CLOSE: bool>(
        &self,
        kept: &mut [u64],
        execution: &Execution<'_>,
    ) -> Result<Staircase, Stopped> {
        let Self { codes, arrivals, boundaries, query } = *self;
        let place = |step: usize| if CLOSE { codes.len() - 1 - step } else { step };
        // A plan's key is its cost; under the widest rule also its rank, which is its step in this
        // walk. Plans of the other kind stand above every cost.
        let rank_mask = if query.ties == Ties::Widest { u64::from(u32::MAX) } else { 0 };
        let key = |step: usize| {
            let cost = codes[place(step)] ^ if CLOSE { CLOSES } else { 0 };
            u64::from(cost) << 32 | step as u64 & rank_mask
        };
        // Once it holds K + 1 keys, it is a heap with the highest first.
        let mut best = Buffer::with_capacity(
            query.coverage.saturating_add(1).min(codes.len() as u64) as usize,
        )?;
        // The highest key in `best`, once that holds K + 1.
        let mut worst = None;
        let limit =
            |worst: Option<u64>| worst.unwrap_or(u64::from(Plan::MAX_COST) << 32 | rank_mask);
        let mut staircase = StaircaseBuilder::default();
        // Plans of one reach enclose each other, so they are judged together, after the last.
        let mut tied = 0..0;
        let mut tied_reach = i32::MAX;
        let mut judge = |tied: Range<usize>, reach, worst: Option<u64>| {
            for step in tied {
                kept[place(step) / 64] |=
                    u64::from(key(step) <= limit(worst)) << (place(step) % 64);
            }
            if let Some(worst) = worst {
                staircase.step(reach, (worst >> 32) as i32);
            }
        };
        for step in 0..codes.len() {
            let key = key(step);
            if key > limit(worst) {
                continue;
            }
            execution.check()?;
            let reach = reach(CLOSE, boundaries[arrivals[place(step)] as usize]);
            if reach != tied_reach {
                judge(std::mem::replace(&mut tied, step..step), tied_reach, worst);
                tied_reach = reach;
            }
            tied.end = step + 1;
            if worst.is_some() {
                worst = Some(replace_highest(&mut best, key));
            } else {
                best.push(key);
                if best.len() as u64 > query.coverage {
                    // Keys in descending order are a heap.
                    best.sort_unstable_by(|a, b| b.cmp(a));
                    worst = Some(best[0]);
                }
            }
        }
        judge(tied, tied_reach, worst);
        Ok(staircase.finish())
    }
}

/// Puts `key` in place of the highest in `heap`, and returns the new highest. The standard heap would
/// need a `Vec`, which the system cannot refuse without ending the process.
fn replace_highest(heap: &mut [u64], key: u64) -> u64 {
    let mut hole = 0;
    while let Some(&left) = heap.get(2 * hole + 1) {
        let child = 2 * hole + 1 + usize::from(heap.get(2 * hole + 2) > Some(&left));
        if heap[child] <= key {
            break;
        }
        heap[hole] = heap[child];
        hole = child;
    }
    heap[hole] = key;
    heap[0]
}
