//! Finds the price at which exactly the required number of pairs is selected.
//!
//! Each round selects at one price and settles one side of it; `advice` picks the prices.

use super::advice::{Goal, Prices};
use super::effort::{Cancelled, Effort};
use super::thinned::Thinned;
use super::unsettled::{Chosen, Unsettled};

/// Below this many plans, a thinned copy costs more than its advice saves.
const SMALLEST_THINNED: usize = 1024;
/// Fewer pairs in a thinned copy say nothing about prices.
const FEWEST_THINNED_PAIRS: u32 = 16;

/// With fewer plans than this for each wanted pair, too many have a partner for a trial to pay.
const FEWEST_PLANS_A_PAIR: usize = 12;

/// Like `search`, on axes that are still whole. If few pairs are wanted, it first tries the plans
/// that have a partner at a generous price; the others cannot matter at a price no higher.
pub(super) fn search_whole(
    axes: &mut [Unsettled<'_>; 2],
    (wanted, pairs): (u32, u32),
    chosen: &mut [Chosen<'_>; 2],
    effort: &Effort<'_>,
) -> Result<u32, Cancelled> {
    let plans = axes[0].len() + axes[1].len();
    let generous =
        Goal { wanted: (wanted + wanted / 2).min(pairs), pairs, plans, total_cost: None };
    if wanted as usize <= plans / FEWEST_PLANS_A_PAIR
        && let Some(limit) = estimate(axes, generous, effort)?
        && let Some(price) = search_up_to(limit, axes, wanted, chosen, effort)?
    {
        return Ok(price);
    }
    search(axes, (wanted, pairs), chosen.each_mut().map(Some), effort)
}

/// Searches among the plans that have a partner at `limit`. Unless it finds a price no higher, it
/// leaves `axes` and `chosen` as they were.
fn search_up_to(
    limit: u32,
    axes: &mut [Unsettled<'_>; 2],
    wanted: u32,
    chosen: &mut [Chosen<'_>; 2],
    effort: &Effort<'_>,
) -> Result<Option<u32>, Cancelled> {
    let smaller = axes[0].len().min(axes[1].len());
    if let [Some(x), Some(y)] =
        effort.both(smaller, axes.each_mut(), |axis| Ok(axis.hopeful(limit, effort)))?
        && let pairs = x.weakest_place(effort).1 + y.weakest_place(effort).1
        && wanted < pairs
    {
        match search(&mut [x, y], (wanted, pairs), chosen.each_mut().map(Some), effort)? {
            price if price <= limit => return Ok(Some(price)),
            _ => chosen.iter_mut().for_each(Chosen::clear),
        }
    }
    Ok(None)
}

/// Selects `wanted` of the `pairs` that `axes` allow, `1 <= wanted <= pairs`, and returns a price
/// at which that selection is best. The plans go to `chosen`, if given.
fn search(
    axes: &mut [Unsettled<'_>; 2],
    (mut wanted, mut pairs): (u32, u32),
    mut chosen: [Option<&mut Chosen<'_>>; 2],
    effort: &Effort<'_>,
) -> Result<u32, Cancelled> {
    let mut prices = Prices::ANY;
    let price = loop {
        let plans = axes[0].len() + axes[1].len();
        let all_paired = plans == 2 * pairs as usize;
        let total_cost = all_paired.then(|| axes.iter().map(|axis| axis.total_cost(effort)).sum());
        let goal = Goal { wanted, pairs, plans, total_cost };
        if let Some(price) = prices.single(goal) {
            break price;
        }
        let advice = match wanted == pairs {
            true if all_paired => break prices.highest,
            true => None,
            false => prices.advise(goal, || estimate(axes, goal, effort))?,
        };
        // Without advice, the highest price at least rules out every plan that has no partner.
        let price = advice.unwrap_or(prices.highest);

        let smaller = axes[0].len().min(axes[1].len());
        let [x, y] = effort.both(smaller, axes.each_mut(), |axis| axis.select(price, effort))?;
        let (selected, too_many) = (x + y, x + y > wanted);
        let ([x_axis, y_axis], [x_chosen, y_chosen]) = (axes.each_mut(), chosen.each_mut());
        effort.both(smaller, [(x_axis, x_chosen), (y_axis, y_chosen)], |(axis, chosen)| {
            match chosen {
                _ if too_many => axis.keep_selected(effort),
                Some(chosen) => axis.choose_selected(chosen, effort),
                None => {}
            }
            if selected < wanted {
                axis.keep_unselected(effort);
            }
            Ok(())
        })?;
        if selected == wanted {
            return Ok(price);
        }
        (wanted, pairs) =
            if too_many { (wanted, selected) } else { (wanted - selected, pairs - selected) };
        prices = prices.narrowed(goal, (price, selected), too_many, axes[0].len() + axes[1].len());
    };
    for (axis, chosen) in axes.iter().zip(chosen) {
        let taken = wanted.min(axis.slots);
        wanted -= taken;
        if let Some(chosen) = chosen {
            axis.choose_first(taken, chosen);
        }
    }
    Ok(price)
}

/// The price that meets `goal` in a thinned copy of `axes`, aimed two deviations past it.
pub(super) fn estimate(
    axes: &[Unsettled<'_>],
    goal: Goal,
    effort: &Effort<'_>,
) -> Result<Option<u32>, Cancelled> {
    if goal.plans < SMALLEST_THINNED {
        return Ok(None);
    }
    let mut thinned = Thinned::of(axes, effort);
    let mut thinned = thinned.axes();
    let pairs: u32 = thinned.iter().map(|axis| axis.weakest_place(effort).1).sum();
    let rank = (u64::from(goal.wanted) * u64::from(pairs) / u64::from(goal.pairs)) as u32;
    let aim = goal.aim(rank, 2 + 2 * rank.min(pairs - rank).isqrt());
    if pairs < FEWEST_THINNED_PAIRS || aim >= pairs {
        return Ok(None);
    }
    search(&mut thinned, (aim.max(1), pairs), [None, None], effort).map(Some)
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
        let effort = Effort::new(false, &never);
        let (plans, wanted) = Family::named("uniform").unwrap().generate(4000, 10.0, 1);
        let instance = Instance::new(&plans.collect::<Vec<_>>()).unwrap();
        let select = |limit: Option<u32>| {
            let (mut ordered, mut bits) = (Ordered::new(&instance, &effort).unwrap(), [[0; 63]; 2]);
            let (mut axes, mut chosen) =
                (ordered.axes(), bits.each_mut().map(|bits| Chosen { bits, cost: 0 }));
            let counts =
                (wanted as u32, axes.iter().map(|axis| axis.weakest_place(&effort).1).sum());
            let within = limit.and_then(|limit| {
                search_up_to(limit, &mut axes, counts.0, &mut chosen, &effort).unwrap()
            });
            let price = within.unwrap_or_else(|| {
                search(&mut axes, counts, chosen.each_mut().map(Some), &effort).unwrap()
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
