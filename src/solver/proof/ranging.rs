//! The break-even cost of each selected plan and the entry price of any other, in linear time.
//!
//! Within a block, opens and closes can change partners freely.
//! Let `last` be what coverage K adds to K − 1, and `next` what K + 1 adds to K.
//!
//! - A new open can replace a selected open, or pair with an unselected close in place of the last
//!   pair. Its entry price is the best such gain among the plans from the start of its block on.
//! - A selected open can be replaced by an unselected one, or go with a selected close in favour of
//!   the next pair. Its break-even cost is the least such loss up to the end of its block.
//!
//! Closes are the mirror image. So a walk from the left gives the entry prices of closes and the
//! break-even costs of opens, and a walk from the right the other two.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::summary::{CLOSES, Margins, MarkedCost, OPENS, Summary, SummedAxis};
use crate::memory::{Buffer, OutOfMemory};
use crate::model::{Direction, Instance};
use crate::solver::execution::{Execution, Stopped, vectorized};
use crate::solver::listing::Listing;
use crate::solver::slots::{direction_closes, reach};

/// The break-even cost of a plan that nothing can replace. No pair costs as much.
pub(crate) const IRREPLACEABLE: u32 = u32::MAX;
/// The number of break-even costs that one thread looks up at a time.
const PLANS_PER_SHARE: usize = 1 << 13;
/// The number of binary searches that run side by side, since each step of one waits for a load.
const SEARCHES: usize = 8;

/// The contents of [`Prices`](crate::Prices), in less memory.
pub(crate) struct PriceSteps {
    pub break_even_costs: Buffer<u32>,
    pub entry_prices: [(Direction, Buffer<Step>); 4],
}

/// A price holds from this boundary on, up to the next step's.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Step {
    pub boundary: i32,
    pub price: u32,
}

/// What a walk along an axis finds. A block begins with a *leading* plan, which is an open if the
/// walk is from the left. The other kind is *trailing*.
struct Steps {
    /// For the leading plans, from those that protect most.
    break_evens: Buffer<Step>,
    /// For the trailing plans, from those that protect least.
    entries: Buffer<Step>,
    needs_stand_in: bool,
}

/// The prices of the selection on `axes`, whose plans are `listed`, unless a stand-in would set one.
pub(super) fn build(
    axes: [&SummedAxis<'_>; 2],
    margins: Margins,
    listed: &Listing,
    execution: &Execution<'_>,
) -> Result<Option<PriceSteps>, Stopped> {
    let smaller = axes[0].axis.codes.len().min(axes[1].axis.codes.len());
    let isa = execution.isa;
    // Each walk is named for the direction whose entry it prices.
    let [[west, east], [south, north]] = execution.both(smaller, axes, |axis| {
        let closes = isa.closes(axis.axis.codes).count();
        let opens = axis.axis.codes.len() - closes;
        let from_the_left = vectorized!(isa, || walk::<OPENS>(axis, opens, margins))?;
        execution.check()?;
        Ok([from_the_left, vectorized!(isa, || walk::<CLOSES>(axis, closes, margins))?])
    })?;
    if [&west, &east, &south, &north].iter().any(|steps| steps.needs_stand_in) {
        return Ok(None);
    }
    let by_direction = [&east, &west, &north, &south].map(|opposite| &opposite.break_evens[..]);
    let plans: &Instance = axes[0].plans;
    // Each plan's index is replaced with its break-even cost.
    let mut break_even_costs = listed.indexes()?;
    let count = break_even_costs.len();
    execution.each(count, break_even_costs.chunks_mut(PLANS_PER_SHARE).collect(), |share| {
        share.chunks_mut(SEARCHES).for_each(|indexes| look_up(indexes, plans, by_direction));
        execution.check()
    })?;
    let entry_prices = [
        (Direction::West, west.entries),
        (Direction::East, east.entries),
        (Direction::South, south.entries),
        (Direction::North, north.entries),
    ];
    Ok(Some(PriceSteps { break_even_costs, entry_prices }))
}

/// Replaces up to `SEARCHES` `indexes` of selected plans with the price of the last step, among those
/// of the plan's direction, that reaches at least as far as the plan.
#[inline(always)]
fn look_up(indexes: &mut [u32], plans: &Instance, by_direction: [&[Step]; 4]) {
    let plans = plans.columns();
    let searches: [_; SEARCHES] = std::array::from_fn(|lane| {
        let index = indexes[lane.min(indexes.len() - 1)] as usize;
        let closes = direction_closes(plans.directions[index]);
        let steps = by_direction[usize::from(plans.directions[index] - 1) % 4];
        (steps, closes, reach(closes, plans.boundaries[index]))
    });
    let mut found = [0; SEARCHES];
    let mut len = by_direction.map(<[Step]>::len).into_iter().fold(0, usize::max);
    while len > 1 {
        let half = len / 2;
        for (at, (steps, closes, own)) in found.iter_mut().zip(searches) {
            let probe = (*at + half).min(steps.len() - 1);
            *at = select_unpredictable(reach(closes, steps[probe].boundary) >= own, probe, *at);
        }
        len -= half;
    }
    for ((index, at), (steps, ..)) in indexes.iter_mut().zip(found).zip(searches) {
        *index = steps[at].price;
    }
}

/// Walks from the left if `OPENS` lead, and else from the right. Each step is made by another of the
/// `leading_plans`, so there are no more steps than those.
#[inline(always)]
fn walk<const LEADING: usize>(
    axis: &SummedAxis<'_>,
    leading_plans: usize,
    Margins { last, next }: Margins,
) -> Result<Steps, OutOfMemory> {
    let trailing = 1 - LEADING;
    let in_turn = |all: std::ops::Range<usize>, turn: usize| {
        if LEADING == OPENS { all.start + turn } else { all.end - 1 - turn }
    };
    let gain_of =
        |part: &Summary| part.dearest_selected[trailing].max(last - part.cheapest_other[LEADING]);
    let mut break_evens = Buffer::with_capacity(axis.pairs())?;
    let mut entries = Buffer::<Step>::with_capacity(leading_plans)?;
    let mut needs_stand_in = false;
    // The best gain and the least loss so far, and those of the last steps.
    let mut gain = MarkedCost::ZERO;
    let mut loss = MarkedCost::NEVER;
    let mut stepped_gain = MarkedCost::ZERO;
    let mut stepped_loss = MarkedCost::NEVER + MarkedCost::NEVER;
    let mut spanning = 0;
    let mut block_start = 0;
    let summaries = &axis.summaries[..];
    for index in (0..summaries.len()).map(|turn| in_turn(0..summaries.len(), turn)) {
        let whole = &summaries[index];
        let adds_nothing = whole.selected == [0, 0] && gain_of(whole) <= gain;
        let is_passed = spanning > whole.selected[trailing] || spanning == 0 && adds_nothing;
        let places = axis.places(index);
        for turn in 0..if is_passed { 1 } else { places.len() } {
            let place = in_turn(places.clone(), turn);
            let part = if is_passed { *whole } else { axis.plan(place) };
            gain = gain.max(gain_of(&part));
            let exchange = next - part.dearest_selected[trailing];
            let exchange =
                select_unpredictable(part.selected[trailing] > 0, exchange, MarkedCost::NEVER);
            loss = loss.min(part.cheapest_other[LEADING]).min(exchange);
            let was_in_a_block = spanning > 0;
            block_start = select_unpredictable(was_in_a_block, block_start, place);
            spanning += part.selected[LEADING] - part.selected[trailing];
            // One test for "tight, and something to record": it rarely holds, so it is predicted.
            let loss_steps = was_in_a_block & (loss < stepped_loss);
            if (spanning == 0) & (loss_steps | (gain > stepped_gain)) {
                let boundary = axis.boundary(block_start);
                if loss_steps {
                    needs_stand_in |= !loss.is_never() && loss.is_of_stand_in();
                    let price = if loss.is_never() { IRREPLACEABLE } else { loss.cost() as u32 };
                    break_evens.push(Step { boundary, price });
                    stepped_loss = loss;
                }
                if gain > stepped_gain {
                    // A stand-in's step does no harm if a later one at its boundary replaces it.
                    match entries.last().is_some_and(|step| step.boundary == boundary) {
                        true => entries.truncate(entries.len() - 1),
                        false => needs_stand_in |= stepped_gain.is_of_stand_in(),
                    }
                    entries.push(Step { boundary, price: gain.cost() as u32 });
                    stepped_gain = gain;
                }
            }
        }
    }
    Ok(Steps {
        break_evens,
        entries,
        needs_stand_in: needs_stand_in | stepped_gain.is_of_stand_in(),
    })
}
