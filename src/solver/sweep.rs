//! The optimum for every coverage: the price search, going on with both sides of each price.
//!
//! It is to `solve` what quicksort is to quickselect, and picks prices the same way.

use super::execution::{Cancelled, Execution};
use super::order::{Ordered, Source};
use super::price::{self, Goal, Prices, Round, Unsettled};
use super::slots::{Bits, HIGHEST_PRICE, is_close};
use crate::buffer::{Buffer, returnable};
use crate::model::{Instance, Sweep};

/// A price, and the arrival indexes of the open and the close that it adds.
type Step = [u32; 3];

pub(crate) fn sweep(instance: &Instance, execution: &Execution<'_>) -> Result<Sweep, Cancelled> {
    let mut ordered = Ordered::new(Source::Kept(instance), execution)?;
    let ([x, y], [x_arrivals, y_arrivals]) = ordered.axes(execution)?;
    let steps = execution.both(
        instance.len() / 2,
        [(x, x_arrivals), (y, y_arrivals)],
        |(mut axis, arrivals)| {
            let paired = axis.select(HIGHEST_PRICE, execution)?;
            let [arrivals, _] = partition(arrivals, &paired.plans, axis.scratch.value);
            axis.keep(&paired, true, execution);
            let mut steps = Buffer::scratch(paired.pairs as usize);
            order_by_price(axis, arrivals, Prices::ANY, &mut steps, execution)?;
            Ok(steps)
        },
    )?;
    drop(ordered);
    merge(instance, [&steps[0], &steps[1]], execution)
}

/// Fills `steps` with the pairs of `axis`, cheapest first. Every plan must belong to a pair.
fn order_by_price(
    mut axis: Unsettled<'_>,
    arrivals: &mut [u32],
    mut prices: Prices,
    steps: &mut [Step],
    execution: &Execution<'_>,
) -> Result<(), Cancelled> {
    let (pairs, plans) = (axis.slots, axis.len());
    if pairs == 0 {
        return Ok(());
    }
    let goal =
        Goal { wanted: pairs / 2, pairs, plans, total_cost: Some(axis.total_cost(execution)) };
    if let Some(price) = prices.single(goal) {
        let mut next = [0, 0];
        for (&code, &arrival) in axis.plans.value.iter().zip(&*arrivals) {
            let kind = usize::from(is_close(code));
            let step = &mut steps[next[kind]];
            (step[0], step[1 + kind]) = (price, arrival);
            next[kind] += 1;
        }
        return Ok(());
    }
    let advice =
        prices.advise(goal, || price::estimate(std::slice::from_ref(&axis), goal, execution))?;
    let price = advice.expect("there is always advice when the total is known");
    let selected = axis.select(price, execution)?;
    let (cheap_steps, dear_steps) = steps.split_at_mut(selected.pairs as usize);
    let [cheap_arrivals, dear_arrivals] = partition(arrivals, &selected.plans, axis.scratch.value);
    let [cheap, dear] = axis.split(&selected, execution);
    let (smaller, selected) = (cheap.len().min(dear.len()), { selected }.pairs);
    let sides =
        [(cheap, cheap_arrivals, cheap_steps, true), (dear, dear_arrivals, dear_steps, false)];
    execution.both(smaller, sides, |(side, arrivals, steps, keeps_selected)| {
        let prices = prices.narrowed(goal, Round { price, selected, keeps_selected }, side.len());
        order_by_price(side, arrivals, prices, steps, execution)
    })?;
    Ok(())
}

/// The `arrivals` that are `selected`, and the others, each in their order.
fn partition<'a>(
    arrivals: &'a mut [u32],
    selected: &Bits,
    spare: &mut [u32],
) -> [&'a mut [u32]; 2] {
    let (words, mut taken) = (selected.words(), 0);
    for index in 0..arrivals.len() {
        let arrival = arrivals[index];
        (arrivals[taken], spare[index - taken]) = (arrival, arrival);
        taken += (words[index / 64] >> (index % 64) & 1) as usize;
    }
    let (first, rest) = arrivals.split_at_mut(taken);
    rest.copy_from_slice(&spare[..rest.len()]);
    [first, rest]
}

/// Interleaves both axes by price; x goes first at a tie, as it does in `solve`.
fn merge(
    instance: &Instance,
    mut axes: [&[Step]; 2],
    execution: &Execution<'_>,
) -> Result<Sweep, Cancelled> {
    let count = axes[0].len() + axes[1].len();
    let mut sweep = Sweep {
        total_costs: Vec::with_capacity(returnable::<u64>(count)),
        added_plan_ids: Vec::with_capacity(returnable::<i64>(2 * count)),
    };
    let (id_of, mut total) = (instance.id_lookup(), 0);
    for _ in 0..count {
        execution.check()?;
        let [x, y] = axes.map(|steps| steps.first().map_or(u32::MAX, |step| step[0]));
        let &[price, open, close] = axes[usize::from(y < x)].split_off_first().expect("counted");
        total += u64::from(price);
        sweep.total_costs.push(total);
        sweep
            .added_plan_ids
            .extend([id_of(open.min(close) as usize), id_of(open.max(close) as usize)]);
    }
    Ok(sweep)
}
