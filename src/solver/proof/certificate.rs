//! Weighted points whose lower bound equals the cost of a selection, built in linear time.
//!
//! Each axis carries weight p, the price. Let `level` at a place be the weight to its right: an
//! open there protects `level` and a close `p − level`. The bound is met when selected plans
//! protect at least their cost, others at most their cost, and weight sits only at tight places.
//! Walking from the right and raising `level` no more than selected opens and unselected closes demand does all three.
//!
//! The price is the lowest at which the selection is best. So the certificate depends neither on how
//! the search went, nor on which plans were dropped before it.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::summary::{CLOSES, OPENS, SummedAxis};
use crate::memory::{Buffer, OutOfMemory};
use crate::model::Witness;
use crate::solver::execution::{Execution, Stopped, vectorized};
use crate::solver::slots::{cost_of, is_close};

/// No boundary lies as far from 0 as this.
const BEYOND: f64 = 2_147_483_648.5;

/// The rises of both axes, from right to left. A witness takes three times the memory of a rise, so
/// those are made only as they are asked for.
pub(crate) struct Certificate {
    rises: [Buffer<Rise>; 2],
    /// The weight of all witnesses together.
    pub price: u32,
}

/// Just past `boundary`, the walk from the right has reached `level`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Rise {
    boundary: i32,
    level: u32,
}

/// The proof that the selection on `axes` is the best at `price`, unless a stand-in would shape it.
pub(super) fn build(
    axes: [&SummedAxis<'_>; 2],
    price: u32,
    execution: &Execution<'_>,
) -> Result<Option<Certificate>, Stopped> {
    let smaller = axes[0].axis.codes.len().min(axes[1].axis.codes.len());
    let [xs, ys] = execution.both(smaller, axes, |axis| {
        // Each rise has a close of its own before it, but for the last.
        let most = execution.isa.closes(axis.axis.codes).count() + 1;
        Ok(vectorized!(execution.isa, || rises(axis, price, most))?)
    })?;
    Ok(xs.zip(ys).map(|rises| Certificate { rises: rises.into(), price }))
}

/// The rises from right to left, one for each boundary, unless a stand-in demands one.
#[inline(always)]
fn rises(
    summed: &SummedAxis<'_>,
    price: u32,
    most: usize,
) -> Result<Option<Buffer<Rise>>, OutOfMemory> {
    let mut rises = Buffer::<Rise>::with_capacity(most)?;
    let mut needs_stand_in = false;
    let mut last_is_of_stand_in = false;
    let mut rise = |level: u32, tight_close: u32, demanded_by: u32| {
        let boundary = summed.boundary(tight_close as usize);
        // Of the levels at one boundary, only the last counts.
        match rises.last_mut().filter(|last| last.boundary == boundary) {
            Some(last) => last.level = level,
            None => {
                needs_stand_in |= last_is_of_stand_in;
                rises.push(Rise { boundary, level });
            }
        }
        last_is_of_stand_in = summed.axis.arrivals[demanded_by as usize] >= summed.real_plans;
    };
    let mut level = 0;
    let mut placed = 0;
    let mut demanded_by = 0;
    // The close just before the nearest tight place so far, and the pairs that span this place.
    let mut tight_close = 0;
    let mut spanning = 0;
    let words = summed.axis.codes.chunks(64).zip(summed.axis.chosen.words());
    for (index, ((codes, &word), whole)) in words.zip(summed.summaries.iter()).enumerate().rev() {
        let for_closes = i64::from(price) - whole.cheapest_other[CLOSES].cost();
        if spanning > 64 && whole.dearest_selected[OPENS].cost().max(for_closes) <= level.into() {
            spanning -= whole.selected[OPENS] - whole.selected[CLOSES];
            continue;
        }
        for (bit, &code) in codes.iter().enumerate().rev() {
            let closes = is_close(code);
            let cost = cost_of(code);
            let selected = word >> bit & 1 == 1;
            // One test for "tight, and level has risen": it rarely holds, so it is predicted.
            let tight = (spanning as u32 | u32::from(!closes)) == 0;
            if select_unpredictable(tight, level, 0) > placed {
                rise(level, tight_close, demanded_by);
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
    debug_assert!(level <= price, "the selection is best at the price");
    if level > placed {
        rise(level, tight_close, demanded_by);
    }
    Ok((!needs_stand_in && !last_is_of_stand_in).then_some(rises))
}

impl Certificate {
    pub fn resident_bytes(&self) -> usize {
        self.rises.iter().map(Buffer::resident_bytes).sum()
    }

    /// The points that follow the first ones, which have `reached` some weight together. They make the
    /// rises of both axes at once, and what is left of the price lies beyond all plans.
    pub fn witnesses(&self, mut reached: u32) -> impl Iterator<Item = Witness> {
        let mut axes = self
            .rises
            .each_ref()
            .map(|rises| &rises[rises.partition_point(|rise| rise.level <= reached)..]);
        let points = std::iter::from_fn(move || {
            let next = axes.map(<[Rise]>::first);
            let [x, y] =
                next.map(|rise| rise.map_or(-BEYOND, |rise| f64::from(rise.boundary) + 0.5));
            let level = next.iter().flatten().map(|rise| rise.level).fold(self.price, u32::min);
            let weight = level - std::mem::replace(&mut reached, level);
            for rises in axes
                .iter_mut()
                .filter(|rises| rises.first().is_some_and(|rise| rise.level == level))
            {
                *rises = &rises[1..];
            }
            (weight > 0).then_some(Witness { x, y, weight: weight.into() })
        });
        // At price 0 no weight is needed, but an empty list would read as "no certificate".
        points.chain((self.price == 0).then_some(Witness { x: 0.0, y: 0.0, weight: 0 }))
    }
}
