//! The exact solver. Pure computation: no I/O, no async, no protobuf.
//!
//! The coverage of (x, y) is f(x) + g(y), so the task splits by axis: choose K disjoint pairs, each
//! an open (East, North) with a later close (West, South), at least cost. If every pair earns a
//! price, the best selection is the lightest base of a matroid (`slots`), and it grows with the
//! price. `price` finds the price that selects K pairs, settling plans as it goes; that selection
//! is then the cheapest of its size, which `certificate` proves. `ranging` tells what would change it.
//!
//! `solve` puts these steps together, on plans sorted by `order`; `filter` only spares them work.
//! `shortlist` stands above it, and drops plans from a stream before there is an instance.
//! Imports run `filter`, `order`, `price`, `slots`, `execution`, each from those after it. Ties
//! always break the same way, so the selection depends on the plans and their order alone.

mod certificate;
mod execution;
mod filter;
mod listing;
mod order;
mod price;
mod ranging;
mod shortlist;
mod slots;
mod solve;
mod sweep;
mod weakest;
#[cfg(test)]
mod work_tests;

use execution::to_the_end;
pub(crate) use execution::{Cancelled, Execution, MIN_PARALLEL_PLANS};
pub(crate) use listing::Listing;
use order::Source;
pub use shortlist::Shortlist;
pub(crate) use shortlist::{Bulk, PlanStream, Purpose, Survivors};
pub(crate) use solve::Solved;

use crate::model::{Answer, InputError, Instance, Outcome, Query, Sweep};

/// The cheapest plans that protect every point of the plane at least `coverage` times.
///
/// Large instances use the current rayon pool. See the [crate] for an example.
///
/// # Errors
/// If `coverage` is zero. A coverage beyond reach is an [`Answer::Infeasible`].
pub fn solve(instance: &Instance, coverage: u64) -> Result<Answer, InputError> {
    Ok(solve_with(instance, &Query::new(coverage))?.answer)
}

/// Like [`solve`], with a certificate that lets [`verify`](crate::verify) prove the cost least.
///
/// # Errors
/// If `coverage` is zero.
pub fn solve_certified(instance: &Instance, coverage: u64) -> Result<Answer, InputError> {
    Ok(solve_with(instance, &Query { certificate: true, ..Query::new(coverage) })?.answer)
}

/// Like [`solve`], with every option. See [`Query`] for an example.
///
/// # Errors
/// If the coverage is zero.
pub fn solve_with(instance: &Instance, query: &Query) -> Result<Outcome, InputError> {
    query.check()?;
    let mut outcome = to_the_end(filter::least_work(instance, query.coverage), |execution| {
        solve::solve(Source::Kept(instance), query, execution)?.numbered(execution)
    });
    if let Answer::Optimal(selection) = &mut outcome.answer {
        instance.name(&mut selection.plan_ids);
    }
    Ok(outcome)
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
pub fn sweep(instance: &Instance) -> Sweep {
    sweep_with(instance, &Query::new(Query::NO_LIMIT)).expect("the coverage is not zero")
}

/// Like [`sweep`], as far as the query's coverage. Each step agrees with [`solve_with`].
///
/// # Errors
/// If the coverage is zero.
pub fn sweep_with(instance: &Instance, query: &Query) -> Result<Sweep, InputError> {
    query.check()?;
    let mut sweep = to_the_end(instance.len(), |execution| {
        sweep::sweep(Source::Kept(instance), query, execution)
    });
    instance.name(&mut sweep.added_plan_ids);
    Ok(sweep)
}
