//! Weighted points whose lower bound equals the cost of a selection, built in linear time.
//!
//! Each axis carries weight p, the price. Let `level` at a place be the weight to its right: an
//! open there protects `level` and a close `p − level`. The bound is met when selected plans
//! protect at least their cost, others at most their cost, and weight sits only at *tight* places,
//! where as many selected opens as closes lie before. Walking from the right and raising `level`
//! no more than selected opens and unselected closes demand does all three.
//!
//! The price is the lowest at which the selection is best. So the certificate depends neither on how
//! the search went, nor on which plans were dropped before it.

use std::hint::select_unpredictable;

use super::execution::{Cancelled, Execution, vectorized};
use super::slots::{Bits, cost_of, is_close};
use crate::model::Witness;

/// Half a unit beyond any boundary, on the left.
const BEYOND: f64 = 2_147_483_648.5;

/// One axis in position order.
pub(super) struct Axis<'a> {
    pub codes: &'a [u32],
    pub arrivals: &'a [u32],
    pub chosen: &'a Bits,
}

/// The proof that the selection on `axes` is the cheapest of its size. Arrivals from `real_plans` on
/// are stand-ins; if one would shape the proof, there is none.
pub(super) fn build(
    axes: [Axis<'_>; 2],
    boundary: impl Fn(u32) -> i32 + Sync,
    real_plans: usize,
    execution: &Execution<'_>,
) -> Result<Option<Vec<Witness>>, Cancelled> {
    let smaller = axes[0].codes.len().min(axes[1].codes.len());
    let [x, y] = execution
        .both(smaller, axes.each_ref(), |axis| Ok(vectorized!(execution, axis.dearest_pair())))?;
    let weigh =
        |axis: Axis<'_>| Ok(vectorized!(execution, axis.weigh(&boundary, real_plans, x.max(y))));
    let [xs, ys] = execution.both(smaller, axes, weigh)?;
    Ok(xs.zip(ys).map(|(xs, ys)| zip_axes([xs, ys])))
}

impl Axis<'_> {
    /// The most that giving up one pair saves. A close can go with any open after the last tight
    /// place before it.
    #[inline(always)]
    fn dearest_pair(&self) -> u32 {
        let (mut pair, mut close, mut spanning) = (0, 0, 0i32);
        let mut open_since_tight = 0;
        for (codes, &(mut word)) in self.codes.chunks(64).zip(self.chosen.words()) {
            while word != 0 {
                let code = codes[word.trailing_zeros() as usize];
                let (closes, cost) = (is_close(code), cost_of(code));
                word &= word - 1;
                close = close.max(select_unpredictable(closes, cost, 0));
                open_since_tight = open_since_tight.max(select_unpredictable(closes, 0, cost));
                pair = pair.max(close + open_since_tight);
                spanning += 1 - 2 * i32::from(closes);
                open_since_tight = select_unpredictable(spanning == 0, 0, open_since_tight);
            }
        }
        pair
    }

    /// Coordinates from right to left, with weights that add up to `price`.
    /// `boundary` maps an arrival index to that plan's boundary.
    #[inline(always)]
    fn weigh(
        &self,
        boundary: impl Fn(u32) -> i32,
        real_plans: usize,
        price: u32,
    ) -> Option<Vec<(f64, u32)>> {
        let mut weights: Vec<(f64, u32)> = Vec::new();
        let (mut level, mut placed) = (0, 0);
        // The close just before the nearest tight place so far, and the pairs that span this place.
        let (mut tight_close, mut spanning) = (0, 0i32);
        let mut raised_by = 0;
        let mut place_past = |close: usize, weight: u32, raised_by: usize| {
            let coordinate = f64::from(boundary(self.arrivals[close])) + 0.5;
            match weights.last_mut() {
                Some(last) if last.0 == coordinate => last.1 += weight,
                _ => weights.push((coordinate, weight)),
            }
            ((self.arrivals[raised_by] as usize) < real_plans).then_some(())
        };
        let chosen = self.chosen.words();
        for (place, &code) in self.codes.iter().enumerate().rev() {
            let (closes, cost) = (is_close(code), cost_of(code));
            let selected = chosen[place / 64] >> (place % 64) & 1 == 1;
            // One test for "tight, and level has risen": it rarely holds, so it is predicted.
            let tight = (spanning as u32 | u32::from(!closes)) == 0;
            if select_unpredictable(tight, level, 0) > placed {
                place_past(tight_close, level - placed, raised_by)?;
                placed = level;
            }
            tight_close = select_unpredictable(tight, place, tight_close);
            spanning += i32::from(selected) * (2 * i32::from(closes) - 1);
            let demand = select_unpredictable(closes, price.saturating_sub(cost), cost);
            let demand = select_unpredictable(selected != closes, demand, 0);
            raised_by = select_unpredictable(demand > level, place, raised_by);
            level = level.max(demand);
        }
        if level > placed {
            place_past(tight_close, level - placed, raised_by)?;
        }
        weights.push((-BEYOND, price - level));
        Some(weights)
    }
}

/// Points that put the given weights on both axes at once. Their totals must be equal.
fn zip_axes([xs, mut ys]: [Vec<(f64, u32)>; 2]) -> Vec<Witness> {
    let mut witnesses = Vec::with_capacity(xs.len() + ys.len());
    let mut next = 0;
    for (x, mut unmatched) in xs {
        while unmatched > 0 {
            let (y, available) = &mut ys[next];
            let weight = unmatched.min(*available);
            if weight > 0 {
                witnesses.push(Witness { x, y: *y, weight: weight.into() });
            }
            (unmatched, *available) = (unmatched - weight, *available - weight);
            next += usize::from(*available == 0);
        }
    }
    if witnesses.is_empty() {
        // At price 0 no weight is needed, but an empty list would read as "no certificate".
        witnesses.push(Witness { x: 0.0, y: 0.0, weight: 0 });
    }
    witnesses
}
