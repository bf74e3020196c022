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
use super::order::Source;
use super::slots::{cost_of, direction_closes, is_close, reach};
use crate::buffer::returnable_zeros;
use crate::model::{Direction, EntryPrice, Prices};

/// No plan or pair can do it. It stays above every price if a cost is added or taken away.
const NEVER: i64 = 1 << 40;
/// One thread looks up so many break-even costs at a time.
const PLANS_PER_SHARE: usize = 1 << 13;
/// So many binary searches run side by side, since each step of one waits for a load.
const SEARCHES: usize = 8;
/// Where a plan's kind is an index, opens come first.
const OPENS: usize = 0;
const CLOSES: usize = 1;

/// The prices of the selection on `axes`, whose plans are `listed`. If a stand-in of the `source`
/// would set one, there are none.
pub(super) fn build(
    axes: [Axis<'_>; 2],
    listed: &Listing,
    source: &Source<'_>,
    execution: &Execution<'_>,
) -> Result<Option<Prices>, Cancelled> {
    let smaller = axes[0].codes.len().min(axes[1].codes.len());
    let isa = execution.isa;
    let [(x, x_margins), (y, y_margins)] = execution.both(smaller, axes, |axis| {
        let axis = vectorized!(isa, || Summarised::new(axis, source.len() as u32));
        let margins = vectorized!(isa, || axis.margins());
        Ok((axis, margins))
    })?;
    let margins = Margins {
        last: x_margins.last.max(y_margins.last),
        next: x_margins.next.min(y_margins.next),
    };
    let sides =
        [(x, [Direction::East, Direction::West]), (y, [Direction::North, Direction::South])];
    let [[west, east], [south, north]] = execution.both(smaller, sides, |(axis, directions)| {
        let for_closes = vectorized!(isa, || axis.walk::<OPENS>(directions, margins, source));
        execution.check()?;
        Ok([for_closes, vectorized!(isa, || axis.walk::<CLOSES>(directions, margins, source))])
    })?;
    if [&west, &east, &south, &north].iter().any(|walk| walk.needs_stand_in) {
        return Ok(None);
    }
    // The walk that prices the entry of one direction has the break-even costs of its opposite.
    let steps: Vec<_> = [east.break_evens, west.break_evens, north.break_evens, south.break_evens]
        .into_iter()
        .flatten()
        .collect();
    let mut entry_prices = west.entries;
    [east.entries, south.entries, north.entries]
        .into_iter()
        .for_each(|steps| entry_prices.extend(steps));
    let break_even_costs = look_up(&steps, &listed.indexes(), source, execution)?;
    Ok(Some(Prices { break_even_costs, entry_prices }))
}

/// The break-even cost of the selected plans from this `key` on, up to the next step's.
#[derive(Clone, Copy)]
struct BreakEven {
    key: i64,
    cost: i64,
}

/// Orders plans by direction, and then from those that protect most.
#[inline(always)]
fn key(direction: u8, boundary: i32) -> i64 {
    (i64::from(direction) << 32) - i64::from(reach(direction_closes(direction), boundary))
}

/// The break-even costs of the selected plans at these `indexes` of the `source`.
fn look_up(
    steps: &[BreakEven],
    indexes: &[u32],
    source: &Source<'_>,
    execution: &Execution<'_>,
) -> Result<Vec<i64>, Cancelled> {
    let directions = &source.directions[..];
    let boundaries = &source.boundaries[..];
    let mut costs = returnable_zeros(indexes.len());
    let shares = costs.chunks_mut(PLANS_PER_SHARE).zip(indexes.chunks(PLANS_PER_SHARE));
    execution.each(indexes.len(), shares.collect(), |(costs, indexes): (&mut [_], &[u32])| {
        for (costs, indexes) in costs.chunks_mut(SEARCHES).zip(indexes.chunks(SEARCHES)) {
            let mut keys = [0; SEARCHES];
            for (own, &index) in keys.iter_mut().zip(indexes) {
                *own = key(directions[index as usize], boundaries[index as usize]);
            }
            let found = last_steps_up_to(keys, steps);
            costs.iter_mut().zip(found).for_each(|(cost, step)| *cost = steps[step].cost);
        }
        execution.check()
    })?;
    Ok(costs)
}

/// For each of the `keys`, the index of the last step whose key is no higher, or else 0.
#[inline(always)]
fn last_steps_up_to(keys: [i64; SEARCHES], steps: &[BreakEven]) -> [usize; SEARCHES] {
    let mut found = [0; SEARCHES];
    let mut len = steps.len();
    while len > 1 {
        let half = len / 2;
        for (at, own) in found.iter_mut().zip(keys) {
            *at = select_unpredictable(steps[*at + half].key <= own, *at + half, *at);
        }
        len -= half;
    }
    found
}

/// What one pair less saves, and what one more costs, as marked costs.
#[derive(Clone, Copy)]
struct Margins {
    last: i64,
    next: i64,
}

/// Some neighbouring plans, summed up by kind. It may be a single plan.
///
/// Its costs are *marked*: doubled, and with 1 added for a stand-in. So a real plan wins a tie for
/// the least, and an odd result shows that a stand-in has set it.
#[derive(Clone, Copy)]
struct Stretch {
    selected: [i32; 2],
    /// 0 if there is none.
    dearest_selected: [i64; 2],
    /// `NEVER` if there is none.
    cheapest_other: [i64; 2],
}

impl Stretch {
    /// Of up to 64 plans, with a bit of `chosen` for each. For more than one, it vectorises.
    #[inline(always)]
    fn of(codes: &[u32], arrivals: &[u32], chosen: u64, real_plans: u32) -> Self {
        let mut selected = [0; 2];
        let mut dearest = [0; 2];
        let mut cheapest = [u32::MAX; 2];
        let halves = codes.chunks(32).zip(arrivals.chunks(32));
        for ((codes, arrivals), bits) in halves.zip([chosen as u32, (chosen >> 32) as u32]) {
            for ((&code, &arrival), bit) in codes.iter().zip(arrivals).zip(0..32) {
                // No stand-in has the highest cost, so this stays below `u32::MAX`.
                let cost = 2 * cost_of(code) + u32::from(arrival >= real_plans);
                let is_selected = bits >> bit & 1 == 1;
                for (kind, is_of_kind) in [(OPENS, !is_close(code)), (CLOSES, is_close(code))] {
                    selected[kind] += i32::from(is_of_kind & is_selected);
                    dearest[kind] =
                        dearest[kind].max(select_unpredictable(is_of_kind & is_selected, cost, 0));
                    cheapest[kind] = cheapest[kind].min(select_unpredictable(
                        is_of_kind & !is_selected,
                        cost,
                        u32::MAX,
                    ));
                }
            }
        }
        let cheapest_other =
            cheapest.map(|cost| select_unpredictable(cost == u32::MAX, NEVER, cost.into()));
        Self { selected, dearest_selected: dearest.map(i64::from), cheapest_other }
    }
}

/// An axis, with a stretch for each 64 plans. Most have no tight place, and are passed at once.
struct Summarised<'a> {
    axis: Axis<'a>,
    stretches: Vec<Stretch>,
    real_plans: u32,
}

/// What a walk along an axis finds. A block begins with a *leading* plan, which is an open if the
/// walk is from the left. The other kind is *trailing*.
#[derive(Default)]
struct Walk {
    /// For the leading plans.
    break_evens: Vec<BreakEven>,
    /// For the trailing plans.
    entries: Vec<EntryPrice>,
    needs_stand_in: bool,
}

impl<'a> Summarised<'a> {
    #[inline(always)]
    fn new(axis: Axis<'a>, real_plans: u32) -> Self {
        let mut stretches = Vec::with_capacity(axis.chosen.words().len());
        for ((codes, arrivals), &chosen) in
            axis.codes.chunks(64).zip(axis.arrivals.chunks(64)).zip(axis.chosen.words())
        {
            stretches.push(Stretch::of(codes, arrivals, chosen, real_plans));
        }
        Self { axis, stretches, real_plans }
    }

    fn places(&self, stretch: usize) -> std::ops::Range<usize> {
        64 * stretch..self.axis.codes.len().min(64 * stretch + 64)
    }

    #[inline(always)]
    fn plan(&self, place: usize) -> Stretch {
        let Axis { codes, arrivals, chosen } = self.axis;
        Stretch::of(
            &[codes[place]],
            &[arrivals[place]],
            chosen.words()[place / 64] >> (place % 64),
            self.real_plans,
        )
    }

    /// A selected close can be given up with any selected open from the start of its block on. An
    /// unselected close can be added with any unselected open up to the end of its block.
    #[inline(always)]
    fn margins(&self) -> Margins {
        // Two marks must not add up to a cost.
        let pair = |open: i64, close: i64| ((open & !1) + close) | (open & 1);
        let mut margins = Margins { last: 0, next: NEVER };
        let mut dearest_close = 0;
        let mut dearest_open_in_block = 0;
        let mut cheapest_open = NEVER;
        let mut cheapest_close_in_block = NEVER;
        let mut spanning = 0;
        for (index, whole) in self.stretches.iter().enumerate() {
            let [open, close] = whole.cheapest_other;
            let adds_nothing =
                whole.selected == [0, 0] && pair(cheapest_open.min(open), close) >= margins.next;
            let is_passed = spanning > whole.selected[CLOSES] || spanning == 0 && adds_nothing;
            for place in self.places(index).take(if is_passed { 1 } else { 64 }) {
                let stretch = if is_passed { *whole } else { self.plan(place) };
                dearest_close = dearest_close.max(stretch.dearest_selected[CLOSES]);
                dearest_open_in_block = dearest_open_in_block.max(stretch.dearest_selected[OPENS]);
                cheapest_open = cheapest_open.min(stretch.cheapest_other[OPENS]);
                cheapest_close_in_block =
                    cheapest_close_in_block.min(stretch.cheapest_other[CLOSES]);
                margins.last = margins.last.max(dearest_close + dearest_open_in_block);
                margins.next = margins.next.min(pair(cheapest_open, cheapest_close_in_block));
                spanning += stretch.selected[OPENS] - stretch.selected[CLOSES];
                dearest_open_in_block =
                    select_unpredictable(spanning == 0, 0, dearest_open_in_block);
                cheapest_close_in_block =
                    select_unpredictable(spanning == 0, NEVER, cheapest_close_in_block);
            }
        }
        margins
    }

    /// Walks from the left if `OPENS` lead, and else from the right. `directions` are by kind.
    #[inline(always)]
    fn walk<const LEADING: usize>(
        &self,
        directions: [Direction; 2],
        Margins { last, next }: Margins,
        source: &Source<'_>,
    ) -> Walk {
        let trailing = 1 - LEADING;
        let in_turn = |all: std::ops::Range<usize>, turn: usize| {
            if LEADING == OPENS { all.start + turn } else { all.end - 1 - turn }
        };
        let gain_of = |stretch: &Stretch| {
            stretch.dearest_selected[trailing].max(last - stretch.cheapest_other[LEADING])
        };
        let mut walk = Walk::default();
        // The best gain and the least loss so far, and those of the last steps.
        let mut gain = 0;
        let mut loss = NEVER;
        let mut stepped_gain = 0;
        let mut stepped_loss = i64::MAX;
        let mut spanning = 0;
        let mut block_start = 0;
        for index in (0..self.stretches.len()).map(|turn| in_turn(0..self.stretches.len(), turn)) {
            let whole = &self.stretches[index];
            let adds_nothing = whole.selected == [0, 0] && gain_of(whole) <= gain;
            let is_passed = spanning > whole.selected[trailing] || spanning == 0 && adds_nothing;
            let places = self.places(index);
            for turn in 0..if is_passed { 1 } else { places.len() } {
                let place = in_turn(places.clone(), turn);
                let stretch = if is_passed { *whole } else { self.plan(place) };
                gain = gain.max(gain_of(&stretch));
                let exchange = select_unpredictable(
                    stretch.selected[trailing] > 0,
                    next - stretch.dearest_selected[trailing],
                    NEVER,
                );
                loss = loss.min(stretch.cheapest_other[LEADING]).min(exchange);
                let was_in_a_block = spanning > 0;
                block_start = select_unpredictable(was_in_a_block, block_start, place);
                spanning += stretch.selected[LEADING] - stretch.selected[trailing];
                // One test for "tight, and something to record": it rarely holds, so it is predicted.
                let loss_steps = was_in_a_block & (loss < stepped_loss);
                if (spanning == 0) & (loss_steps | (gain > stepped_gain)) {
                    let boundary = source.boundary(self.axis.arrivals[block_start]);
                    if loss_steps {
                        walk.add_break_even(key(directions[LEADING] as u8, boundary), loss);
                        stepped_loss = loss;
                    }
                    if gain > stepped_gain {
                        let replaced = walk.entries.pop_if(|step| step.boundary == boundary);
                        // A stand-in's step does no harm if a later one at its boundary replaces it.
                        walk.needs_stand_in |= stepped_gain % 2 == 1 && replaced.is_none();
                        walk.entries.push(EntryPrice {
                            direction: directions[trailing],
                            boundary,
                            price: (gain / 2) as u32,
                        });
                        stepped_gain = gain;
                    }
                }
            }
        }
        walk.needs_stand_in |= stepped_gain % 2 == 1;
        walk
    }
}

impl Walk {
    fn add_break_even(&mut self, key: i64, marked_cost: i64) {
        let is_replaceable = marked_cost < NEVER / 2;
        self.needs_stand_in |= is_replaceable && marked_cost % 2 == 1;
        self.break_evens
            .push(BreakEven { key, cost: if is_replaceable { marked_cost / 2 } else { -1 } });
    }
}
