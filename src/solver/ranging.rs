//! The break-even cost of each selected plan and the entry price of any other, in linear time.
//!
//! A *block* lies between two neighbouring tight places. Within one, opens and closes can change
//! partners freely. Let `last` be what coverage K adds to K − 1, and `next` what K + 1 adds to K.
//!
//! - A new open can replace a selected open, or pair with an unselected close in place of the last
//!   pair. Its entry price is the best such gain among the plans from the start of its block on.
//! - A selected open can be replaced by an unselected one, or go with a selected close in favour of
//!   the next pair. Its break-even cost is the least such loss up to the end of its block.
//!
//! Closes are the mirror image. So a walk from the left gives the entry prices of closes and the
//! break-even costs of opens, and a walk from the right the other two.

use std::hint::select_unpredictable;

use super::certificate::Axis;
use super::execution::{Cancelled, Execution, vectorized};
use super::listing::Listing;
use super::slots::{cost_of, for_each_set, is_close};
use crate::buffer::{Buffer, returnable};
use crate::model::{Direction, EntryPrice, Prices};

/// No plan or pair can do it. It stays above every price if a cost is added or taken away.
const NEVER: i64 = 1 << 40;
/// The same as a break-even cost.
const IRREPLACEABLE: u32 = u32::MAX;

/// The prices of the selection on `axes`, whose plans are `listed`. Arrivals from `real_plans` on
/// are stand-ins; if one would set a price, there are none.
pub(super) fn build(
    axes: [Axis<'_>; 2],
    listed: &Listing,
    boundary: impl Fn(u32) -> i32 + Sync,
    real_plans: usize,
    execution: &Execution<'_>,
) -> Result<Option<Prices>, Cancelled> {
    let smaller = axes[0].codes.len().min(axes[1].codes.len());
    let isa = execution.isa;
    let real_plans = real_plans as u32;
    let [x, y] = execution.both(smaller, axes.each_ref(), |axis| {
        Ok(vectorized!(isa, || Margins::of(axis, real_plans)))
    })?;
    let margins = Margins { last: x.last.max(y.last), next: x.next.min(y.next) };
    let directions = [[Direction::West, Direction::East], [Direction::South, Direction::North]];
    let walks = execution.both(smaller, [0, 1], |axis| {
        let [closing, opening] = directions[axis];
        let walker = Walker { axis: &axes[axis], margins, boundary: &boundary, real_plans };
        let from_the_left = vectorized!(isa, || walker.walk::<true>(closing));
        execution.check()?;
        Ok([from_the_left, vectorized!(isa, || walker.walk::<false>(opening))])
    })?;
    if walks.iter().flatten().any(|walk| walk.needs_stand_in) {
        return Ok(None);
    }

    let ranks = listed.ranks();
    let mut break_evens = Buffer::scratch(ranks.len());
    let by_rank = &mut break_evens[..];
    let mut entry_prices = Vec::new();
    for (axis, [from_the_left, from_the_right]) in axes.iter().zip(walks) {
        // Each walk has the costs in its own order, so those of the closes are read backwards.
        let costs = [&from_the_left.break_evens[..], &from_the_right.break_evens[..]];
        let mut opens = 0;
        let mut closes = axis.chosen.count() / 2;
        vectorized!(isa, || for_each_set(axis.chosen.words(), |place| {
            let is_close = is_close(axis.codes[place]);
            closes -= usize::from(is_close);
            let index = select_unpredictable(is_close, closes, opens);
            by_rank[ranks.of(axis.arrivals[place])] = costs[usize::from(is_close)][index];
            opens += usize::from(!is_close);
        }));
        entry_prices.extend(from_the_left.steps);
        entry_prices.extend(from_the_right.steps);
    }
    let mut break_even_costs = returnable(by_rank.len());
    break_even_costs.extend(by_rank.iter().map(|&cost| (cost != IRREPLACEABLE).then_some(cost)));
    Ok(Some(Prices { break_even_costs, entry_prices }))
}

/// The costs below are doubled, and a stand-in's has 1 added. So a real plan wins a tie for the
/// least, and an odd result shows that a stand-in has set it.
#[inline(always)]
fn marked_cost(code: u32, arrival: u32, real_plans: u32) -> i64 {
    2 * i64::from(cost_of(code)) + i64::from(arrival >= real_plans)
}

/// What one pair less saves, and what one more costs, as marked costs.
#[derive(Clone, Copy)]
struct Margins {
    last: i64,
    next: i64,
}

impl Margins {
    /// A selected close can be given up with any selected open from the start of its block on. An
    /// unselected close can be added with any unselected open up to the end of its block.
    #[inline(always)]
    fn of(axis: &Axis<'_>, real_plans: u32) -> Self {
        let mut margins = Self { last: 0, next: NEVER };
        let mut dearest_close = 0;
        let mut dearest_open_in_block = 0;
        let mut cheapest_open = NEVER;
        let mut cheapest_close_in_block = NEVER;
        let mut spanning = 0;
        let words = axis.chosen.words();
        for (place, (&code, &arrival)) in axis.codes.iter().zip(axis.arrivals).enumerate() {
            let selected = words[place / 64] >> (place % 64) & 1 == 1;
            let closes = is_close(code);
            let cost = marked_cost(code, arrival, real_plans);
            dearest_close = dearest_close.max(select_unpredictable(selected & closes, cost, 0));
            dearest_open_in_block =
                dearest_open_in_block.max(select_unpredictable(selected & !closes, cost, 0));
            cheapest_open =
                cheapest_open.min(select_unpredictable(!selected & !closes, cost, NEVER));
            cheapest_close_in_block =
                cheapest_close_in_block.min(select_unpredictable(!selected & closes, cost, NEVER));
            margins.last = margins.last.max(dearest_close + dearest_open_in_block);
            // Two marks must not add up to a cost.
            let pair = ((cheapest_open & !1) + cheapest_close_in_block) | (cheapest_open & 1);
            margins.next = margins.next.min(pair);
            spanning += i32::from(selected) * (1 - 2 * i32::from(closes));
            dearest_open_in_block = select_unpredictable(spanning == 0, 0, dearest_open_in_block);
            cheapest_close_in_block =
                select_unpredictable(spanning == 0, NEVER, cheapest_close_in_block);
        }
        margins
    }
}

struct Walker<'a, B> {
    axis: &'a Axis<'a>,
    margins: Margins,
    boundary: &'a B,
    real_plans: u32,
}

/// What a walk along an axis finds. A block begins with a *leading* plan: an open if the walk is
/// from the left. The other kind is *trailing*.
struct Walk {
    /// Of the selected leading plans, in the order of the walk.
    break_evens: Buffer<u32>,
    /// For trailing plans.
    steps: Vec<EntryPrice>,
    needs_stand_in: bool,
}

impl<B: Fn(u32) -> i32> Walker<'_, B> {
    #[inline(always)]
    fn walk<const FROM_THE_LEFT: bool>(&self, trailing: Direction) -> Walk {
        let Axis { codes, arrivals, chosen } = *self.axis;
        let Margins { last, next } = self.margins;
        let words = chosen.words();
        let mut buffer = Buffer::scratch(chosen.count() / 2);
        let break_evens = &mut buffer[..];
        let mut steps: Vec<EntryPrice> = Vec::new();
        let mut needs_stand_in = false;
        // The best gain and the least loss so far, and the gain of the last step.
        let mut gain = 0;
        let mut loss = NEVER;
        let mut stepped = 0;
        // The selected leading plans so far, and how many of them lie in earlier blocks.
        let mut leading = 0;
        let mut settled = 0;
        let mut spanning = 0;
        let mut block_start = 0;
        // The step that a later one at the same boundary may still replace.
        let mut last_step_is_marked = false;
        for index in 0..codes.len() {
            let place = if FROM_THE_LEFT { index } else { codes.len() - 1 - index };
            let selected = words[place / 64] >> (place % 64) & 1 == 1;
            let leads = is_close(codes[place]) != FROM_THE_LEFT;
            let cost = marked_cost(codes[place], arrivals[place], self.real_plans);
            // Only selected trailing plans and unselected leading ones count.
            let counts = selected != leads;
            gain = gain.max(select_unpredictable(
                counts,
                select_unpredictable(leads, last - cost, cost),
                0,
            ));
            loss = loss.min(select_unpredictable(
                counts,
                select_unpredictable(leads, cost, next - cost),
                NEVER,
            ));
            block_start = select_unpredictable(spanning == 0, place, block_start);
            leading += usize::from(selected & leads);
            spanning += i32::from(selected) * (2 * i32::from(leads) - 1);
            // One test for "tight, and something to record": it rarely holds, so it is predicted.
            if (spanning == 0) & ((gain > stepped) | (leading > settled)) {
                if leading > settled {
                    let is_replaceable = loss < NEVER / 2;
                    needs_stand_in |= is_replaceable && loss % 2 == 1;
                    break_evens[settled..leading].fill(if is_replaceable {
                        (loss / 2) as u32
                    } else {
                        IRREPLACEABLE
                    });
                    settled = leading;
                }
                if gain > stepped {
                    let boundary = (self.boundary)(arrivals[block_start]);
                    let replaced = steps.pop_if(|step| step.boundary == boundary);
                    needs_stand_in |= last_step_is_marked && replaced.is_none();
                    steps.push(EntryPrice {
                        direction: trailing,
                        boundary,
                        price: (gain / 2) as u32,
                    });
                    last_step_is_marked = gain % 2 == 1;
                    stepped = gain;
                }
            }
        }
        Walk { break_evens: buffer, steps, needs_stand_in: needs_stand_in || last_step_is_marked }
    }
}
