//! Finds the enclosed plans: one walk for each direction, from the furthest reach inwards, with a
//! heap of the K + 1 best plans so far.

use std::collections::BinaryHeap;
use std::ops::Range;

use super::screen::{Staircase, StaircaseBuilder};
use crate::buffer::Buffer;
use crate::model::{Instance, Plan, Query, Ties};
use crate::solver::execution::{Cancelled, Execution};
use crate::solver::listing::Listing;
use crate::solver::order::{Ordered, Source};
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
) -> Result<Scanned, Cancelled> {
    let ordered = Ordered::new(Source::Kept(plans), query.ties, execution)?;
    let [(x_kept, [west, east]), (y_kept, [south, north])] =
        execution.both(plans.len() / 2, [0, 1], |axis| {
            let codes = ordered.codes()[axis];
            let arrivals = ordered.arrivals()[axis];
            let walk = Walk { codes, arrivals, boundaries: &plans.boundaries, query };
            let mut kept = Bits::filled(codes.len(), false);
            let closes = walk.run::<true>(kept.words_mut(), execution)?;
            let opens = walk.run::<false>(kept.words_mut(), execution)?;
            Ok((kept, [closes, opens]))
        })?;
    let arrivals = ordered.into_arrivals();
    let all = Bits::filled(plans.len(), true);
    let kept = Listing::new(&all, arrivals.by_axis(), [&x_kept, &y_kept], execution)?;
    Ok(Scanned { kept: kept.indexes(), staircases: [west, east, south, north] })
}

/// One axis in position order.
struct Walk<'a> {
    codes: &'a [u32],
    arrivals: &'a [u32],
    /// The boundary of each plan of the instance, by arrival.
    boundaries: &'a [i32],
    query: &'a Query,
}

impl Walk<'_> {
    /// Sets the bit in `kept` of each close, or of each open, that is not enclosed.
    fn run<const CLOSE: bool>(
        &self,
        kept: &mut [u64],
        execution: &Execution<'_>,
    ) -> Result<Staircase, Cancelled> {
        let Self { codes, arrivals, boundaries, query } = *self;
        let place = |step: usize| if CLOSE { codes.len() - 1 - step } else { step };
        // A plan's key is its cost; under the widest rule also its rank, which is its step in this
        // walk. Plans of the other kind stand above every cost.
        let rank_mask = if query.ties == Ties::Widest { u64::from(u32::MAX) } else { 0 };
        let key = |step: usize| {
            let cost = codes[place(step)] ^ if CLOSE { CLOSES } else { 0 };
            u64::from(cost) << 32 | step as u64 & rank_mask
        };
        let mut best = BinaryHeap::new();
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
            if worst.is_none() {
                best.push(key);
            } else if let Some(mut top) = best.peek_mut() {
                *top = key;
            }
            if best.len() as u64 > query.coverage {
                worst = best.peek().copied();
            }
        }
        judge(tied, tied_reach, worst);
        Ok(staircase.finish())
    }
}
