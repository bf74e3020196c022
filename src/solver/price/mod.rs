//! Finds the price at which exactly the wanted number of pairs is selected.
//!
//! Selections grow with the price. So each round selects at one price, settles the plans on one
//! side of it for good, and goes on with the `unsettled` ones. Any price between the known bounds
//! gives the same result in the end: `advice` and `thinned` only guess prices that get there soon.

mod advice;
mod thinned;
mod unsettled;

pub(super) use advice::{Goal, PriceRange, Round};
use thinned::Thinned;
pub(super) use unsettled::{Chosen, Unsettled};

use super::execution::{Execution, Stopped};
use super::slots::Bits;
use crate::model::Ties;

/// Below this many plans, a thinned copy costs more than its advice saves. The `sweep` benchmark,
/// which has parts of every size, retunes it.
const MIN_THINNED_PLANS: usize = 1024;
/// Fewer pairs in a thinned copy say nothing about prices.
const MIN_THINNED_PAIRS: u32 = 16;

/// How many pairs are to be selected, and of how many: `1 <= wanted <= available`.
#[derive(Clone, Copy)]
pub(super) struct Pairs {
    pub wanted: u32,
    pub available: u32,
}

/// The wanted `pairs` of whole `axes`, and a price at which that selection is best.
pub(super) fn choose(
    axes: &mut [Unsettled<'_>; 2],
    pairs: Pairs,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<(u32, [Chosen; 2]), Stopped> {
    let mut chosen = axes.each_ref().map(|axis| Chosen::among(Bits::filled(axis.len(), true)));
    Ok((search(axes, pairs, ties, chosen.each_mut().map(Some), execution)?, chosen))
}

/// Selects the wanted `pairs` of `axes`, and returns a price at which that selection is best.
/// The plans go to `chosen`, if given.
///
/// Between rounds, the answer is `chosen` and the `pairs.wanted` cheapest of the `pairs.available`
/// pairs in `axes`. Each of those has a price within `prices`, and each chosen pair a lower one.
pub(super) fn search(
    axes: &mut [Unsettled<'_>; 2],
    mut pairs: Pairs,
    ties: Ties,
    mut chosen: [Option<&mut Chosen>; 2],
    execution: &Execution<'_>,
) -> Result<u32, Stopped> {
    let mut prices = PriceRange::ANY;
    let price = loop {
        debug_assert!((1..=pairs.available).contains(&pairs.wanted));
        let goal = Goal::of(axes, pairs, execution);
        if let Some(price) = prices.single(goal) {
            break price;
        }
        let advice = match pairs.wanted == pairs.available {
            // Every plan left is wanted, and no pair of them has a price above the highest.
            true if goal.all_paired() => break prices.highest,
            true => None,
            false => prices.advise(goal, || estimate(axes, goal, execution))?,
        };
        // Without advice, the highest price at least rules out every plan that has no partner.
        let price = advice.unwrap_or(prices.highest);
        let selected = settle_at(price, axes, pairs.wanted, &mut chosen, execution)?;
        if selected == pairs.wanted {
            return Ok(price);
        }
        // The pairs left are those selected, or all but those: the invariant holds again.
        let keeps_selected = selected > pairs.wanted;
        pairs = match keeps_selected {
            true => Pairs { available: selected, ..pairs },
            false => {
                Pairs { wanted: pairs.wanted - selected, available: pairs.available - selected }
            }
        };
        prices = prices.narrowed(goal, Round { price, selected, keeps_selected }, plans_in(axes));
    };
    // The pairs left are all wanted, or all have one price. At a tie the x axis goes first.
    for (axis, chosen) in axes.iter().zip(chosen) {
        let taken = pairs.wanted.min(axis.slots);
        pairs.wanted -= taken;
        if let Some(chosen) = chosen {
            chosen.add(axis, &axis.first_pairs(taken, ties, execution), execution);
        }
    }
    Ok(price)
}

/// One round: selects at `price`, settles what that proves, and returns the pairs selected.
fn settle_at(
    price: u32,
    axes: &mut [Unsettled<'_>; 2],
    wanted: u32,
    [x_chosen, y_chosen]: &mut [Option<&mut Chosen>; 2],
    execution: &Execution<'_>,
) -> Result<u32, Stopped> {
    let smaller = axes[0].len().min(axes[1].len());
    let by_axis = execution.both(smaller, axes.each_mut(), |axis| axis.select(price, execution))?;
    let selected: u32 = by_axis.iter().map(|selected| selected.pairs).sum();
    let [x_axis, y_axis] = axes;
    let [x_selected, y_selected] = &by_axis;
    let settling = [(x_axis, x_selected, x_chosen), (y_axis, y_selected, y_chosen)];
    execution.both(smaller, settling, |(axis, on_axis, chosen)| {
        // Either the answer is part of this selection, or this selection is part of the answer.
        let keeps_selected = selected > wanted;
        if let Some(chosen) = chosen.as_mut().filter(|_| !keeps_selected && on_axis.pairs > 0) {
            chosen.add(axis, &on_axis.plans, execution);
        }
        if selected != wanted {
            let kept = axis.keep(on_axis, keeps_selected, execution);
            chosen.iter_mut().for_each(|chosen| chosen.keep(&kept, execution));
        }
        Ok(())
    })?;
    Ok(selected)
}

pub(super) fn plans_in(axes: &[Unsettled<'_>]) -> usize {
    axes.iter().map(Unsettled::len).sum()
}

/// The most pairs that `axes` hold together.
pub(super) fn pairs_in(axes: &[Unsettled<'_>], execution: &Execution<'_>) -> u32 {
    axes.iter().map(|axis| axis.most_pairs(execution)).sum()
}

/// The price that meets `goal` in a thinned copy of `axes`, aimed two deviations past it.
pub(super) fn estimate(
    axes: &[Unsettled<'_>],
    goal: Goal,
    execution: &Execution<'_>,
) -> Result<Option<u32>, Stopped> {
    if goal.plans < MIN_THINNED_PLANS {
        return Ok(None);
    }
    let mut thinned = Thinned::of(axes, execution);
    let mut thinned = thinned.axes();
    let available = pairs_in(&thinned, execution);
    let rank = (u64::from(goal.wanted) * u64::from(available) / u64::from(goal.pairs)) as u32;
    let aim = goal.aim(rank, 2 + 2 * rank.min(available - rank).isqrt());
    if available < MIN_THINNED_PAIRS || aim >= available {
        return Ok(None);
    }
    search(
        &mut thinned,
        Pairs { wanted: aim.max(1), available },
        Ties::Default,
        [None, None],
        execution,
    )
    .map(Some)
}
