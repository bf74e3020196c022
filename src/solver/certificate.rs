//! Weighted points whose lower bound equals the cost of a selection, built in linear time.
//!
//! Each axis carries weight p, the price. Let `level` at a place be the weight to its right: an
//! open there protects `level` and a close `p − level`. The bound is met when selected plans
//! protect at least their cost, others at most their cost, and weight sits only at *tight* places,
//! where as many selected opens as closes lie before. Walking from the right and raising `level`
//! no more than selected opens and unselected closes demand does all three.

use std::hint::select_unpredictable;

use super::slots::{Span, cost_of, is_close};
use crate::buffer::Buffer;
use crate::model::Witness;

/// Half a unit beyond any boundary, on either side.
const BEYOND: f64 = 2_147_483_648.5;

/// One axis as it was before solving rearranged it.
pub(super) struct Snapshot {
    codes: Buffer<u32>,
    arrivals: Buffer<u32>,
}

impl Snapshot {
    pub fn of(plans: &Span<'_>) -> Self {
        Self { codes: Buffer::copy_of(plans.value), arrivals: Buffer::copy_of(plans.tag) }
    }

    /// Coordinates from right to left, with weights that add up to `price`.
    /// `outer_weight` of it lies beyond every plan.
    #[inline(always)]
    pub fn weigh(
        &self,
        chosen: &[u64],
        boundaries: &[i32],
        price: u32,
        outer_weight: u32,
    ) -> Vec<(f64, u32)> {
        let mut weights = vec![(BEYOND, outer_weight)];
        let (mut level, mut placed) = (outer_weight, outer_weight);
        // The close just before the nearest tight place so far, and the pairs that span this place.
        let (mut tight_close, mut spanning) = (0, 0i32);
        let past = |close: u32| f64::from(boundaries[close as usize]) + 0.5;
        for (&code, &arrival) in self.codes.iter().zip(self.arrivals.iter()).rev() {
            let (closes, cost) = (is_close(code), cost_of(code));
            let selected = chosen[arrival as usize / 64] >> (arrival % 64) & 1 == 1;
            // One test for "tight, and level has risen": it rarely holds, so it is predicted.
            let tight = (spanning as u32 | u32::from(!closes)) == 0;
            if select_unpredictable(tight, level, 0) > placed {
                weights.push((past(tight_close), level - placed));
                placed = level;
            }
            tight_close = select_unpredictable(tight, arrival, tight_close);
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
pub(super) fn zip_axes([xs, mut ys]: [Vec<(f64, u32)>; 2]) -> Vec<Witness> {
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
