//! The exact solver. Pure computation: no I/O, no async, no protobuf.
//!
//! The coverage of (x, y) is f(x) + g(y), so the task splits by axis: choose K disjoint pairs, each
//! an open (East, North) with a later close (West, South), at least cost. If every pair earns a
//! price, the best selection is the lightest base of a matroid (`slots`), and it grows with the
//! price. `price` finds the price that selects K pairs, settling plans as it goes; that selection
//! is then the cheapest of its size. `proof` shows that, and tells what would change it.
//!
//! `solve` puts these steps together, on plans sorted by `order`; `filter` only spares them work.
//! Imports run `filter`, `order`, `price`, `slots`, `execution`, each from those after it. Ties
//! always break the same way, so the selection depends on the plans and their order alone.

pub(crate) mod execution;
pub(crate) mod filter;
mod listing;
pub(crate) mod order;
mod price;
mod proof;
pub(crate) mod slots;
mod solution;
pub(crate) mod solve;
pub(crate) mod sweep;
mod weakest;
#[cfg(test)]
mod work_tests;

use execution::to_the_end;
pub(crate) use execution::{Execution, MIN_PARALLEL_PLANS, Stopped};
pub(crate) use listing::Listing;
use order::Unsorted;
pub(crate) use proof::{Certificate, IRREPLACEABLE, Step};
pub(crate) use solution::{Optimum, SelectedPlans, Solution, SweepSolution};

use crate::ids;
use crate::model::{Answer, InputError, Instance, Outcome, Query, Sweep};

/// The cheapest plans that protect every point of the plane at least `coverage` times.
///
/// Large instances use the current rayon pool. See the [crate] for an example.
///
/// # Errors
/// If `coverage` is zero, or the system refuses memory. A coverage beyond reach is an [`Answer::Infeasible`].
pub fn solve(instance: &Instance, coverage: u64) -> Result<Answer, InputError> {
    Ok(solve_with(instance, &Query::new(coverage))?.answer)
}

/// Like [`solve`], with a certificate that lets [`verify`](crate::verify) prove the cost least.
///
/// # Errors
/// As for [`solve`].
pub fn solve_certified(instance: &Instance, coverage: u64) -> Result<Answer, InputError> {
    Ok(solve_with(instance, &Query::new(coverage).with_certificate())?.answer)
}

/// Like [`solve`], with every option. See [`Query`] for an example.
///
/// # Errors
/// As for [`solve`].
pub fn solve_with(instance: &Instance, query: &Query) -> Result<Outcome, InputError> {
    query.check()?;
    to_the_end(filter::least_work(instance, query.coverage), |execution| {
        Ok(solve::solve(Unsorted::Kept(instance), query, execution)?.into_outcome(&instance.ids))
    })
}

/// The optimum for every coverage that can be reached. Each agrees with [`solve`], plan for plan.
///
/// ```
/// use scarecrow::{Direction::*, Instance, Plan};
///
/// let plans = [(West, 9), (East, 1), (West, 2), (East, 4)].map(|(way, cost)| Plan::new(way, 0, 0, cost));
/// let sweep = scarecrow::sweep(&Instance::new(&plans)?);
/// assert_eq!(sweep.total_costs, [3, 16]);
/// assert_eq!(sweep.added_plan_ids, [2, 3, 1, 4]);
/// # Ok::<(), scarecrow::InputError>(())
/// ```
///
/// # Panics
/// If the system refuses memory. [`sweep_with`] returns that as an error.
pub fn sweep(instance: &Instance) -> Sweep {
    sweep_with(instance, &Query::new(Query::NO_LIMIT)).unwrap_or_else(|error| panic!("{error}"))
}

/// Like [`sweep`], as far as the query's coverage. Each step agrees with [`solve_with`].
///
/// # Errors
/// As for [`solve`].
pub fn sweep_with(instance: &Instance, query: &Query) -> Result<Sweep, InputError> {
    query.check()?;
    to_the_end(instance.len(), |execution| {
        let mut sweep = sweep::sweep(Unsorted::Kept(instance), query, execution)?;
        if !instance.ids.is_empty() {
            ids::name_unordered(&mut sweep.added_plan_ids, instance.len(), |numbers| {
                instance.ids.name(numbers);
                Ok::<_, Stopped>(())
            })?;
        }
        Ok(sweep.into())
    })
}
