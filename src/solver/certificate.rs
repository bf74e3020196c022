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
use super::slots::{Bits, cost_of, for_each_set, is_close};
use crate::buffer::returnable;
use crate::model::Witness;

/// No boundary lies as far from 0 as this.
const BEYOND: f64 = 2_147_483_648.5;

/// One axis in position order.
#[derive(Clone, Copy)]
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
    let isa = execution.isa;
    let [x, y] = execution.both(smaller, axes, |axis| {
        let stretches = vectorized!(isa, || axis.stretches());
        let dearest_pair = vectorized!(isa, || axis.dearest_pair(&stretches));
        Ok(Summarised { axis, stretches, dearest_pair })
    })?;
    let price = x.dearest_pair.max(y.dearest_pair);
    let [xs, ys] = execution.both(smaller, [x, y], |Summarised { axis, stretches, .. }| {
        Ok(vectorized!(isa, || axis.weigh(&stretches, &boundary, real_plans, price)))
    })?;
    Ok(xs.zip(ys).map(|(xs, ys)| zip_axes(xs, ys)))
}

struct Summarised<'a> {
    axis: Axis<'a>,
    stretches: Vec<Stretch>,
    dearest_pair: u32,
}

/// A level that the walk from the right has reached.
#[derive(Clone, Copy)]
struct Rise {
    level: u32,
    /// The place of the close just before the tight place that carries the rise.
    tight_close: u32,
    /// The place of the plan that demands the level.
    demanded_by: u32,
}

/// Some weight at one coordinate of an axis.
struct Load {
    coordinate: f64,
    weight: u32,
}

/// The plans of one word of `chosen`, summed up. Where more than 64 pairs span it, it has no tight
/// place, and can be passed at once.
#[derive(Clone, Copy)]
struct Stretch {
    dearest_selected_open: u32,
    dearest_selected_close: u32,
    cheapest_other_close: u32,
    /// Selected opens, less selected closes.
    opened: i32,
}

impl Axis<'_> {
    #[inline(always)]
    fn stretches(&self) -> Vec<Stretch> {
        let mut stretches = Vec::with_capacity(self.chosen.words().len());
        for (codes, &word) in self.codes.chunks(64).zip(self.chosen.words()) {
            let mut open = 0;
            let mut close = 0;
            let mut other = u32::MAX;
            let mut opened = 0;
            for (codes, bits) in codes.chunks(32).zip([word as u32, (word >> 32) as u32]) {
                for (&code, bit) in codes.iter().zip(0..32) {
                    let selected = bits >> bit & 1 == 1;
                    let closes = is_close(code);
                    let cost = cost_of(code);
                    open = open.max(select_unpredictable(selected & !closes, cost, 0));
                    close = close.max(select_unpredictable(selected & closes, cost, 0));
                    other = other.min(select_unpredictable(!selected & closes, cost, u32::MAX));
                    opened += i32::from(selected) * (1 - 2 * i32::from(closes));
                }
            }
            stretches.push(Stretch {
                dearest_selected_open: open,
                dearest_selected_close: close,
                cheapest_other_close: other,
                opened,
            });
        }
        stretches
    }

    /// The most that giving up one pair saves. A close can go with any open after the last tight
    /// place before it.
    #[inline(always)]
    fn dearest_pair(&self, stretches: &[Stretch]) -> u32 {
        let mut pair = 0;
        let mut close = 0;
        let mut open_since_tight = 0;
        let mut spanning = 0;
        let words = self.codes.chunks(64).zip(self.chosen.words());
        for ((codes, &word), stretch) in words.zip(stretches) {
            if spanning > 64 {
                close = close.max(stretch.dearest_selected_close);
                open_since_tight = open_since_tight.max(stretch.dearest_selected_open);
                spanning += stretch.opened;
                continue;
            }
            for_each_set(&[word], |place| {
                let closes = is_close(codes[place]);
                let cost = cost_of(codes[place]);
                close = close.max(select_unpredictable(closes, cost, 0));
                open_since_tight = open_since_tight.max(select_unpredictable(closes, 0, cost));
                pair = pair.max(close + open_since_tight);
                spanning += 1 - 2 * i32::from(closes);
                open_since_tight = select_unpredictable(spanning == 0, 0, open_since_tight);
            });
        }
        pair
    }

    /// Coordinates from right to left, with weights that add up to `price`.
    /// `boundary` maps an arrival index to that plan's boundary.
    #[inline(always)]
    fn weigh(
        &self,
        stretches: &[Stretch],
        boundary: impl Fn(u32) -> i32,
        real_plans: usize,
        price: u32,
    ) -> Option<Vec<Load>> {
        let mut rises = Vec::new();
        let mut level = 0;
        let mut placed = 0;
        let mut demanded_by = 0;
        // The close just before the nearest tight place so far, and the pairs that span this place.
        let mut tight_close = 0;
        let mut spanning = 0;
        let words = self.codes.chunks(64).zip(self.chosen.words());
        for (index, ((codes, &word), stretch)) in words.zip(stretches).enumerate().rev() {
            let demand = stretch
                .dearest_selected_open
                .max(price.saturating_sub(stretch.cheapest_other_close));
            if spanning > 64 && demand <= level {
                spanning -= stretch.opened;
                continue;
            }
            for (bit, &code) in codes.iter().enumerate().rev() {
                let closes = is_close(code);
                let cost = cost_of(code);
                let selected = word >> bit & 1 == 1;
                // One test for "tight, and level has risen": it rarely holds, so it is predicted.
                let tight = (spanning as u32 | u32::from(!closes)) == 0;
                if select_unpredictable(tight, level, 0) > placed {
                    rises.push(Rise { level, tight_close, demanded_by });
                    placed = level;
                }
                let place = (64 * index + bit) as u32;
                tight_close = select_unpredictable(tight, place, tight_close);
                spanning += i32::from(selected) * (2 * i32::from(closes) - 1);
                let demand = select_unpredictable(closes, price.saturating_sub(cost), cost);
                let demand = select_unpredictable(selected != closes, demand, 0);
                demanded_by = select_unpredictable(demand > level, place, demanded_by);
                level = level.max(demand);
            }
        }
        rises.extend((level > placed).then_some(Rise { level, tight_close, demanded_by }));

        // Of the levels at one coordinate, only the last counts.
        let places: Vec<_> =
            rises.iter().map(|rise| boundary(self.arrivals[rise.tight_close as usize])).collect();
        let mut weights = Vec::with_capacity(rises.len() + 1);
        let mut below = 0;
        for (index, &Rise { level, demanded_by, .. }) in rises.iter().enumerate() {
            if places.get(index + 1) != Some(&places[index]) {
                if self.arrivals[demanded_by as usize] as usize >= real_plans {
                    return None;
                }
                weights.push(Load {
                    coordinate: f64::from(places[index]) + 0.5,
                    weight: level - below,
                });
                below = level;
            }
        }
        debug_assert!(level <= price, "the selection is best at the price");
        weights.push(Load { coordinate: -BEYOND, weight: price - level });
        Some(weights)
    }
}

/// Points that put the given weights on both axes at once. Their totals must be equal.
fn zip_axes(xs: Vec<Load>, mut ys: Vec<Load>) -> Vec<Witness> {
    let mut witnesses = returnable(xs.len() + ys.len());
    let mut next = 0;
    for Load { coordinate: x, weight: mut unmatched } in xs {
        while unmatched > 0 {
            let Load { coordinate: y, weight: available } = &mut ys[next];
            let weight = unmatched.min(*available);
            if weight > 0 {
                witnesses.push(Witness { x, y: *y, weight: weight.into() });
            }
            unmatched -= weight;
            *available -= weight;
            next += usize::from(*available == 0);
        }
    }
    if witnesses.is_empty() {
        // At price 0 no weight is needed, but an empty list would read as "no certificate".
        witnesses.push(Witness { x: 0.0, y: 0.0, weight: 0 });
    }
    witnesses
}
