//! One required coverage, from instance to solution.

use super::execution::{Execution, Stopped};
use super::listing::Listing;
use super::order::{Arrivals, Ordered, Unsorted};
use super::price::{self, Chosen, Pairs};
use super::proof::{self, Axis};
use super::solution::{Optimum, SelectedPlans, Solution};
use super::{filter, weakest};
use crate::memory::Buffer;
use crate::model::{Query, Ties};

/// Needs `coverage >= 1`. The selected plans are only listed; their ids are the caller's task.
pub(crate) fn solve(
    plans: Unsorted<'_>,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Solution, Stopped> {
    debug_assert!(query.coverage >= 1);
    // The filter before the sort may have a guess, which only an optimum proves right.
    if let Some(cheap) = filter::cheap_plans(&plans, query.coverage, execution)? {
        let part = Unsorted::Part(&plans, &cheap);
        let found = execution.in_pool(cheap.count, || select(part, query, execution))?;
        let optimum = found.filter(|solution| matches!(solution, Solution::Optimal(_)));
        execution.note_guess(optimum.is_some());
        if let Some(optimum) = optimum {
            return Ok(optimum);
        }
    }
    let found = execution.in_pool(plans.len(), || select(plans, query, execution))?;
    Ok(found.expect("a whole instance has no stand-ins"))
}

/// The exact method: sort, count the pairs, and find the price that selects `coverage` of them.
/// Gives nothing if the optimum, its proof or a price rests on a stand-in.
fn select(
    plans: Unsorted<'_>,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Option<Solution>, Stopped> {
    let real_plans = plans.len();
    let members = plans.members();
    // Only a proof needs the plans again. Without one, the sort may reuse their memory.
    let (ordered, retained) = if query.certificate || query.prices {
        let ordered = Ordered::new(plans.borrowed(), query.ties, execution)?;
        let [x, y] = ordered.codes().map(Buffer::copy_of);
        (ordered, Some((plans, [x?, y?])))
    } else {
        (Ordered::new(plans, query.ties, execution)?, None)
    };

    let pairs = match weakest::count_pairs(&ordered, query.coverage, execution) {
        Ok(available) => Pairs { wanted: query.coverage as u32, available },
        Err(shortfall) => return Ok(Some(Solution::Infeasible(shortfall))),
    };
    let (chosen, arrivals) = choose(ordered, pairs, query.ties, execution)?;
    let total_cost = chosen.iter().map(|axis| axis.cost).sum();
    let chosen = chosen.map(|axis| axis.plans);
    let listing = Listing::new(&members, arrivals.by_axis(), chosen.each_ref(), execution)?;
    if listing.count_from(real_plans) > 0 {
        return Ok(None);
    }

    let mut proof = proof::Proof::default();
    if let Some((plans, codes)) = retained {
        let axes = [0, 1].map(|axis| Axis {
            codes: &codes[axis],
            arrivals: arrivals.by_axis()[axis],
            chosen: &chosen[axis],
        });
        let Some(built) = proof::build(axes, &listing, &plans, query, execution)? else {
            return Ok(None);
        };
        proof = built;
    }
    let proof::Proof { certificate, prices } = proof;
    let plans = SelectedPlans::Listed(listing);
    Ok(Some(Solution::Optimal(Optimum { total_cost, plans, certificate, prices })))
}

/// The plans of each axis that make up the wanted `pairs`.
fn choose(
    ordered: Ordered,
    pairs: Pairs,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<([Chosen; 2], Arrivals), Stopped> {
    ordered.search(execution, |mut axes, _| {
        let (_price, chosen) =
            match filter::search_among_partners(&mut axes, pairs, ties, execution)? {
                Some(found) => found,
                None => price::choose(&mut axes, pairs, ties, execution)?,
            };
        Ok(chosen)
    })
}
