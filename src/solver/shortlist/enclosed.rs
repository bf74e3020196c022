//! Finds the enclosed plans: one walk for each direction, from the furthest reach inwards, with a
//! heap of the K + 1 lowest costs so far.

use std::collections::BinaryHeap;

use super::screen::{Staircase, StaircaseBuilder};
use crate::buffer::Buffer;
use crate::model::{Instance, Plan};
use crate::solver::execution::{Cancelled, Execution};
use crate::solver::listing::Listing;
use crate::solver::order::{Ordered, Source};
use crate::solver::slots::{Bits, CLOSES, reach};

/// The indexes of the plans that are not enclosed, and a staircase for each direction.
pub(super) fn scan(
    plans: &Instance,
    coverage: u64,
    execution: &Execution<'_>,
) -> Result<(Buffer<u32>, [Staircase; 4]), Cancelled> {
    let ordered = Ordered::new(Source::Kept(plans), execution)?;
    let [(x_kept, [west, east]), (y_kept, [south, north])] =
        execution.both(plans.len() / 2, [0, 1], |axis| {
            let codes = ordered.codes()[axis];
            let arrivals = ordered.arrivals()[axis];
            let mut kept = Bits::filled(codes.len(), false);
            let mut walk = Walk {
                codes,
                arrivals,
                boundaries: &plans.boundaries,
                coverage,
                kept: kept.words_mut(),
            };
            let staircases = [walk.run::<true>(execution)?, walk.run::<false>(execution)?];
            Ok((kept, staircases))
        })?;
    let arrivals = ordered.into_arrivals();
    let indexes =
        Listing::new(plans.len(), arrivals.by_axis(), [&x_kept, &y_kept], execution)?.indexes();
    Ok((indexes, [west, east, south, north]))
}

/// One axis in position order.
struct Walk<'a> {
    codes: &'a [u32],
    arrivals: &'a [u32],
    /// A bit for each plan.
    kept: &'a mut [u64],
    /// By arrival.
    boundaries: &'a [i32],
    coverage: u64,
}

impl Walk<'_> {
    fn run<const CLOSE: bool>(
        &mut self,
        execution: &Execution<'_>,
    ) -> Result<Staircase, Cancelled> {
        let Self { codes, arrivals, boundaries, coverage, .. } = *self;
        let place = |step: usize| if CLOSE { codes.len() - 1 - step } else { step };
        // Plans of the other kind stand above every cost.
        let cost = |step: usize| codes[place(step)] ^ if CLOSE { CLOSES } else { 0 };
        let mut lowest = BinaryHeap::new();
        let mut dearest = Plan::MAX_COST;
        let mut staircase = StaircaseBuilder::new();
        // Plans of one reach enclose each other, so they are judged together, after the last.
        let mut tied = 0..0;
        let mut tied_reach = i32::MAX;
        let mut judge = |tied: std::ops::Range<usize>, reach, dearest| {
            for step in tied {
                self.kept[place(step) / 64] |=
                    u64::from(cost(step) <= dearest) << (place(step) % 64);
            }
            staircase.step(reach, dearest);
        };
        for step in 0..codes.len() {
            let cost = cost(step);
            if cost > dearest {
                continue;
            }
            execution.check()?;
            let reach = reach(CLOSE, boundaries[arrivals[place(step)] as usize]);
            if reach != tied_reach {
                judge(std::mem::replace(&mut tied, step..step), tied_reach, dearest);
                tied_reach = reach;
            }
            tied.end = step + 1;
            if lowest.len() as u64 <= coverage {
                lowest.push(cost);
            } else if let Some(mut top) = lowest.peek_mut() {
                *top = cost;
            }
            if lowest.len() as u64 > coverage {
                dearest = *lowest.peek().expect("not empty");
            }
        }
        judge(tied, tied_reach, dearest);
        Ok(staircase.finish())
    }
}
