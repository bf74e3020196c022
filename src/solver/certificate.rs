//! Weighted points whose lower bound equals the cost of a selection, built in linear time.
//!
//! Each axis carries weight p, the price. Let `level` at a place be the weight to its right: an
//! open there protects `level` and a close `p − level`. The bound is met when selected plans
//! protect at least their cost, others at most their cost, and weight sits only at *tight* places,
//! where as many selected opens as closes lie before. Walking from the right and raising `level`
//! no more than selected opens and unselected closes demand does all three.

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

/// The proof that the selection on `axes`, which is best at `price`, is the cheapest of its size.
pub(super) fn build(
    axes: [Axis<'_>; 2],
    boundary: impl Fn(u32) -> i32 + Sync,
    price: u32,
    execution: &Execution<'_>,
) -> Result<Vec<Witness>, Cancelled> {
    let smaller = axes[0].codes.len().min(axes[1].codes.len());
    execution
        .both(smaller, axes, |axis| Ok(vectorized!(execution, axis.weigh(&boundary, price))))
        .map(zip_axes)
}

impl Axis<'_> {
    /// Coordinates from right to left, with weights that add up to `price`.
    /// `boundary` maps an arrival index to that plan's boundary.
    #[inline(always)]
    fn weigh(&self, boundary: impl Fn(u32) -> i32, price: u32) -> Vec<(f64, u32)> {
        let mut weights = Vec::new();
        let (mut level, mut placed) = (0, 0);
        // The close just before the nearest tight place so far, and the pairs that span this place.
        let (mut tight_close, mut spanning) = (0, 0i32);
        let past = |close: usize| f64::from(boundary(self.arrivals[close])) + 0.5;
        let chosen = self.chosen.words();
        for (place, &code) in self.codes.iter().enumerate().rev() {
            let (closes, cost) = (is_close(code), cost_of(code));
            let selected = chosen[place / 64] >> (place % 64) & 1 == 1;
            // One test for "tight, and level has risen": it rarely holds, so it is predicted.
            let tight = (spanning as u32 | u32::from(!closes)) == 0;
            if select_unpredictable(tight, level, 0) > placed {
                weights.push((past(tight_close), level - placed));
                placed = level;
            }
            tight_close = select_unpredictable(tight, place, tight_close);
            spanning += i32::from(selected) * (2 * i32::from(closes) - 1);
            let demand = select_unpredictable(closes, price.saturating_sub(cost), cost);
            level = level.max(select_unpredictable(selected != closes, demand, 0));
        }
        if level > placed {
            weights.push((past(tight_close), level - placed));
        }
        weights.push((-BEYOND, price - level));
        weights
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
