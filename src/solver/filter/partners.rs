//! Leaves out plans that have no affordable partner, when the coverage asked for is low.
//!
//! At a price p, an open is selected only if it and some later close cost at most p together, and
//! a close only with some earlier open. Unlike `cheap`, this needs the plans in order; in return
//! it works where cheap plans are many but cannot pair with each other.

use crate::model::Ties;
use crate::solver::execution::{Execution, Stopped, vectorized};
use crate::solver::price::{self, Chosen, Goal, Pairs, Unsettled};
use crate::solver::slots::{Bits, Codes, for_each_set};

/// With fewer plans than this for each wanted pair, too many have a partner for a trial to pay.
/// `by-area` and `sawtooth` at 1 % in the `standard` benchmark retune it.
const MIN_PLANS_PER_PAIR: usize = 12;

/// Does what `price::choose` does, among the plans that have a partner at a guessed price. Returns
/// `None` if the guess is not worth trying, or proves too low.
pub(crate) fn search_among_partners(
    axes: &mut [Unsettled<'_>; 2],
    Pairs { wanted, available }: Pairs,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<Option<(u32, [Chosen; 2])>, Stopped> {
    // The price of half as many pairs again is almost surely high enough.
    let generous = (wanted + wanted / 2).min(available);
    let plans = price::plans_in(axes);
    let goal = Goal { wanted: generous, pairs: available, plans, total_cost: None };
    if wanted as usize <= plans / MIN_PLANS_PER_PAIR
        && let Some(limit) = price::estimate(axes, goal, execution)?
    {
        return search_up_to(limit, axes, wanted, ties, execution);
    }
    Ok(None)
}

/// Searches among the plans that have a partner at `limit`. It leaves `axes` as they were, and
/// returns only a price that is no higher.
fn search_up_to(
    limit: u32,
    axes: &mut [Unsettled<'_>; 2],
    wanted: u32,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<Option<(u32, [Chosen; 2])>, Stopped> {
    let smaller = axes[0].len().min(axes[1].len());
    let hopeful =
        execution.both(smaller, axes.each_mut(), |axis| Ok(hopeful(axis, limit, execution)))?;
    let [Some((x, x_places)), Some((y, y_places))] = hopeful else { return Ok(None) };
    let mut hopeful = [x, y];
    let mut chosen = [x_places, y_places].map(Chosen::among);
    let pairs = Pairs { wanted, available: price::pairs_in(&hopeful, execution) };
    if pairs.wanted >= pairs.available {
        return Ok(None);
    }
    let price = price::search(&mut hopeful, pairs, ties, chosen.each_mut().map(Some), execution)?;
    Ok((price <= limit).then_some((price, chosen)))
}

/// Copies the plans that have a partner at `price` into the axis's scratch, and returns them with
/// their places in the axis. If over half have one, the scratch is too small, and there is no copy.
fn hopeful<'a>(
    axis: &'a mut Unsettled<'_>,
    price: u32,
    execution: &Execution<'_>,
) -> Option<(Unsettled<'a>, Bits)> {
    let codes = &*axis.plans.value;
    let mut scratch = axis.scratch.first(axis.plans.len());
    let places = execution.isa.partnered(codes, price);
    let count = places.count();
    let copy = (count <= codes.len() / 2).then(|| scratch.take(count).holding::<Codes>())?;
    let mut targets = copy.value.iter_mut();
    vectorized!(execution.isa, || for_each_set(places.words(), |place| *targets
        .next()
        .expect("counted") =
        codes[place]));
    Some((Unsettled::whole(copy, &mut scratch, execution.isa), places))
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::solver::order::{Ordered, Unsorted};
    use crate::{Family, Instance};

    /// A sample all but never guesses too low, so this tries limits on both sides of the price.
    #[test]
    fn a_limit_gives_the_plain_selection_or_leaves_no_trace() {
        let never = AtomicBool::new(false);
        let execution = Execution::new(false, &never);
        let (plans, wanted) = Family::named("uniform").unwrap().generate(4000, 10.0, 1);
        let instance = Instance::new(&plans.collect::<Vec<_>>()).unwrap();
        let select = |limit: Option<u32>| {
            let ordered =
                Ordered::new(Unsorted::Kept(&instance), Ties::Default, &execution).unwrap();
            let searched = ordered.search(&execution, |mut axes, _| {
                let available = price::pairs_in(&axes, &execution);
                let pairs = Pairs { wanted: wanted as u32, available };
                let within = limit.and_then(|limit| {
                    search_up_to(limit, &mut axes, pairs.wanted, Ties::Default, &execution).unwrap()
                });
                let enough = within.is_some();
                let (price, chosen) = within.unwrap_or_else(|| {
                    price::choose(&mut axes, pairs, Ties::Default, &execution).unwrap()
                });
                Ok((price, enough, chosen.map(|chosen| (chosen.cost, chosen.plans))))
            });
            searched.unwrap().0
        };
        let (price, _, expected) = select(None);
        for (tenths, enough) in [(0, false), (3, false), (8, false), (15, true)] {
            let (_, within, selection) = select(Some(price / 10 * tenths));
            assert_eq!((within, &selection), (enough, &expected), "{tenths} tenths of the price");
        }
    }
}
