//! At the highest coverage, finds the few plans that are not selected, and sorts only a part.
//!
//! Walk an axis from the left, one step up for an open and one down for a close. At each new lowest
//! *height* one close too many has passed, and the dearest close so far is *surplus*. Opens are the
//! mirror image, from the right. The cheapest selection of the most pairs is all other plans.
//!
//! Counts by narrow bucket give the height at each bucket's edges. Order matters only in a bucket
//! that could reach a new low, and of the others only the dearest plans matter. That is no guess:
//! the result is exact whenever there is one.

mod sorted;
mod tallies;
#[cfg(test)]
mod tests;
mod walk;

use sorted::SortedAxis;
use walk::Walk;

use crate::model::{Instance, Ties};
use crate::solver::execution::{Cancelled, Execution, vectorized};
use crate::solver::order::{Buckets, Ordered, Source};
use crate::solver::slots::Bits;

/// With fewer plans, most buckets could reach a new low. K at 100 % in the `release` benchmark
/// retunes it, and the next three.
const MIN_FILTERED_PLANS: usize = 1 << 16;
/// Each axis has about this many times √n buckets, since heights are of the order of √n.
const BUCKETS_PER_ROOT: usize = 16;
/// Beyond this many times √n surplus plans, the buckets' dearest plans rule few others out.
const MAX_SURPLUS_PER_ROOT: usize = 6;
/// A surplus below this part of √n is hardly chance. Such plans were made in pairs, so that heights
/// stay low everywhere.
const ROOT_PER_LEAST_SURPLUS: usize = 32;
/// Sorting more tenths of the plans would save no time, and take more memory than sorting all.
const MAX_SORTED_TENTHS: usize = 4;

/// The plans that the highest coverage leaves over.
pub(in crate::solver) struct Surplus {
    /// A bit for each plan, by arrival.
    pub plans: Bits,
    /// What all other plans cost.
    pub cost_of_the_rest: u64,
}

/// The surplus of `whole`, if `coverage` is its highest and this way to it is the quicker one.
pub(in crate::solver) fn surplus(
    whole: &Instance,
    coverage: u64,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<Option<Surplus>, Cancelled> {
    if whole.len() < MIN_FILTERED_PLANS {
        return Ok(None);
    }
    let root = whole.len().isqrt();
    let unselected = (whole.len() as u64).checked_sub(coverage.saturating_mul(2));
    let Some(unselected) = unselected.map(|plans| plans as usize) else { return Ok(None) };
    let worth_trying = root / ROOT_PER_LEAST_SURPLUS..=MAX_SURPLUS_PER_ROOT * root;
    if !worth_trying.contains(&unselected) {
        return Ok(None);
    }
    let buckets = Buckets::fitting(whole, (BUCKETS_PER_ROOT * root).next_power_of_two());
    if !buckets.are_narrow() {
        return Ok(None);
    }
    surplus_by(buckets, whole, unselected, ties, execution)
}

/// The surplus, if it is as many plans as are to be `unselected`, and few plans need sorting.
fn surplus_by(
    buckets: Buckets,
    whole: &Instance,
    unselected: usize,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<Option<Surplus>, Cancelled> {
    let tallies = tallies::tally(whole, buckets, execution)?;
    let (x_tallies, y_tallies) = tallies.split_at(tallies.len() / 2);
    let walks = execution.both(whole.len(), [x_tallies, y_tallies], |tallies| {
        Ok([Walk::over::<false>(tallies), Walk::over::<true>(tallies)])
    })?;
    let most_to_sort = whole.len() / 10 * MAX_SORTED_TENTHS;
    let sum = |of: fn(&Walk) -> usize| walks.as_flattened().iter().map(of).sum::<usize>();
    if unselected > sum(|walk| walk.most_surplus) || sum(|walk| walk.to_sort) > most_to_sort {
        return Ok(None);
    }

    let subset = tallies::at_or_above(&walk::floors(&walks), whole, buckets, execution)?;
    if subset.count > most_to_sort {
        return Ok(None);
    }
    let ordered = Ordered::new(Source::Part(whole, &subset), ties, execution)?;
    let by_axis = execution.both(subset.count / 2, [0, 1], |axis| {
        let plans = SortedAxis::new(&ordered, axis, whole, buckets);
        let [opens, closes] = &walks[axis];
        Ok([plans.surplus::<false>(opens, execution)?, plans.surplus::<true>(closes, execution)?])
    })?;
    let arrivals = by_axis.as_flattened().concat();
    if arrivals.len() != unselected {
        return Ok(None);
    }

    let mut plans = Bits::filled(whole.len(), false);
    let mut cost_of_the_rest: u64 =
        vectorized!(execution.isa, || whole.costs.iter().map(|&cost| u64::from(cost)).sum());
    for arrival in arrivals.into_iter().map(|arrival| arrival as usize) {
        plans.words_mut()[arrival / 64] |= 1 << (arrival % 64);
        cost_of_the_rest -= u64::from(whole.costs[arrival]);
    }
    Ok(Some(Surplus { plans, cost_of_the_rest }))
}
