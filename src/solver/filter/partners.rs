//! Leaves out plans that have no affordable partner, when the coverage asked for is low.
//!
//! At a price p, an open is selected only if it and some later close cost at most p together, and
//! a close only with some earlier open. Unlike `cheap`, this needs the plans in order; in return
//! it works where cheap plans are many but cannot pair with each other.

use crate::solver::execution::{Cancelled, Execution, vectorized};
use crate::solver::price::{self, Chosen, Goal, Pairs, Unsettled};
use crate::solver::slots::{CLOSES, Span, is_close};

/// With fewer plans than this for each wanted pair, too many have a partner for a trial to pay.
const FEWEST_PLANS_A_PAIR: usize = 12;

/// Like `price::search` on axes that are still whole, or `None` if the guess is not worth trying
/// or proves too low.
pub(in crate::solver) fn search_among_partners(
    axes: &mut [Unsettled<'_>; 2],
    Pairs { wanted, available }: Pairs,
    chosen: &mut [Chosen<'_>; 2],
    execution: &Execution<'_>,
) -> Result<Option<u32>, Cancelled> {
    let (generous, plans) = ((wanted + wanted / 2).min(available), price::plans_in(axes));
    let goal = Goal { wanted: generous, pairs: available, plans, total_cost: None };
    if wanted as usize <= plans / FEWEST_PLANS_A_PAIR
        && let Some(limit) = price::estimate(axes, goal, execution)?
    {
        return search_up_to(limit, axes, wanted, chosen, execution);
    }
    Ok(None)
}

/// Searches among the plans that have a partner at `limit`. Unless it finds a price no higher, it
/// leaves `axes` and `chosen` as they were.
fn search_up_to(
    limit: u32,
    axes: &mut [Unsettled<'_>; 2],
    wanted: u32,
    chosen: &mut [Chosen<'_>; 2],
    execution: &Execution<'_>,
) -> Result<Option<u32>, Cancelled> {
    let smaller = axes[0].len().min(axes[1].len());
    let hopeful =
        execution.both(smaller, axes.each_mut(), |axis| Ok(hopeful(axis, limit, execution)))?;
    let [Some(x), Some(y)] = hopeful else { return Ok(None) };
    let mut hopeful = [x, y];
    let pairs = Pairs { wanted, available: price::pairs_in(&hopeful, execution) };
    if pairs.wanted < pairs.available {
        match price::search(&mut hopeful, pairs, chosen.each_mut().map(Some), execution)? {
            price if price <= limit => return Ok(Some(price)),
            _ => chosen.iter_mut().for_each(Chosen::clear),
        }
    }
    Ok(None)
}

/// The plans that have a partner at `price`, in the axis's idle memory, unless they are over half.
fn hopeful<'a>(
    axis: &'a mut Unsettled<'_>,
    price: u32,
    execution: &Execution<'_>,
) -> Option<Unsettled<'a>> {
    let (plans, mut scratch, mut marks) = axis.lend();
    let count = vectorized!(execution, mark(plans.value, price, marks));
    let mut kept = (count <= plans.len() / 2).then(|| scratch.take(count))?;
    let slots = vectorized!(execution, copy(plans, marks, &mut kept));
    Some(Unsettled::new(kept, slots, &mut scratch, &mut marks))
}

/// Sets `hopeful` to 1 for each of `codes` that has a partner at `price`, and returns their number.
#[inline(always)]
fn mark(codes: &[u32], price: u32, hopeful: &mut [u8]) -> usize {
    // With `CLOSES` flipped as needed, plans of the other kind stand above every cost.
    let affordable = |own: u32, partner: u32| {
        u8::from(((own | partner) < CLOSES) & (own.wrapping_add(partner) <= price))
    };
    let mut cheapest_open = u32::MAX;
    for (&code, hopeful) in codes.iter().zip(hopeful.iter_mut()) {
        *hopeful = affordable(code ^ CLOSES, cheapest_open);
        cheapest_open = cheapest_open.min(code);
    }
    let mut cheapest_close = u32::MAX;
    for (&code, hopeful) in codes.iter().zip(hopeful.iter_mut()).rev() {
        *hopeful |= affordable(code, cheapest_close);
        cheapest_close = cheapest_close.min(code ^ CLOSES);
    }
    hopeful.iter().map(|&hopeful| usize::from(hopeful)).sum()
}

/// Fills `copy` with the `hopeful` plans, and returns its slots. No plan may be contracted yet.
#[inline(always)]
fn copy(plans: &Span<'_>, hopeful: &[u8], copy: &mut Span<'_>) -> u32 {
    let (mut copied, mut slots) = (0, 0);
    for (block, start) in hopeful.chunks(32).zip((0..).step_by(32)) {
        let mut left =
            block.iter().enumerate().fold(0, |bits, (bit, &set)| bits | u32::from(set) << bit);
        while left != 0 {
            let index = start + left.trailing_zeros() as usize;
            (copy.value[copied], copy.tag[copied]) = (plans.value[index], plans.tag[index]);
            copy.release[copied] = slots;
            slots += u32::from(is_close(plans.value[index]));
            (copied, left) = (copied + 1, left & (left - 1));
        }
    }
    slots
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::solver::order::Ordered;
    use crate::{Family, Instance};

    /// A sample all but never guesses too low, so this tries limits on both sides of the price.
    #[test]
    fn a_limit_gives_the_plain_selection_or_leaves_no_trace() {
        let never = AtomicBool::new(false);
        let execution = Execution::new(false, &never);
        let (plans, wanted) = Family::named("uniform").unwrap().generate(4000, 10.0, 1);
        let instance = Instance::new(&plans.collect::<Vec<_>>()).unwrap();
        let select = |limit: Option<u32>| {
            let (mut ordered, mut bits) =
                (Ordered::new(&instance, &execution).unwrap(), [[0; 63]; 2]);
            let (mut axes, mut chosen) =
                (ordered.axes(), bits.each_mut().map(|bits| Chosen { bits, cost: 0 }));
            let pairs =
                Pairs { wanted: wanted as u32, available: price::pairs_in(&axes, &execution) };
            let within = limit.and_then(|limit| {
                search_up_to(limit, &mut axes, pairs.wanted, &mut chosen, &execution).unwrap()
            });
            let price = within.unwrap_or_else(|| {
                price::search(&mut axes, pairs, chosen.each_mut().map(Some), &execution).unwrap()
            });
            (price, within.is_some(), (chosen.map(|chosen| chosen.cost), bits))
        };
        let (price, _, expected) = select(None);
        for (tenths, enough) in [(0, false), (3, false), (8, false), (15, true)] {
            let (_, within, selection) = select(Some(price / 10 * tenths));
            assert_eq!((within, selection), (enough, expected), "{tenths} tenths of the price");
        }
    }
}
