//! The exact solver. Pure computation: no I/O, no async, no protobuf.
//!
//! The coverage of (x, y) is f(x) + g(y), so the task splits by axis: choose K disjoint pairs, each
//! an open (East, North) with a later close (West, South), at least cost. If every pair earns a
//! price, the best selection is the lightest base of a matroid (`slots`), and it grows with the
//! price. `price` finds the price that selects K pairs, settling plans as it goes; that selection
//! is then the cheapest of its size, which `certificate` proves.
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
mod shortlist;
mod slots;
mod solve;
mod sweep;
mod weakest;
#[cfg(test)]
mod work_tests;

use execution::to_the_end;
pub(crate) use execution::{Cancelled, Execution, MIN_PARALLEL_PLANS};
use order::Source;
pub use shortlist::Shortlist;
pub(crate) use shortlist::{PlanStream, Purpose, Survivors};
pub(crate) use sweep::sweep as sweep_with;

use crate::model::{Answer, InputError, Instance, Sweep};

/// The cheapest plans that protect every point of the plane at least `coverage` times.
///
/// Large instances use the current rayon pool. See the [crate] for an example.
///
/// # Errors
/// If `coverage` is zero. A coverage beyond reach is an [`Answer::Infeasible`].
pub fn solve(instance: &Instance, coverage: u64) -> Result<Answer, InputError> {
    solve_checked(instance, coverage, false)
}

/// Like [`solve`], with a certificate that lets [`verify`](crate::verify) prove the cost least.
///
/// # Errors
/// If `coverage` is zero.
pub fn solve_certified(instance: &Instance, coverage: u64) -> Result<Answer, InputError> {
    solve_checked(instance, coverage, true)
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
    to_the_end(instance.len(), |execution| sweep_with(instance, execution))
}

fn solve_checked(instance: &Instance, coverage: u64, certify: bool) -> Result<Answer, InputError> {
    if coverage == 0 {
        return Err(InputError::ZeroCoverage);
    }
    Ok(to_the_end(instance.len(), |execution| solve_with(instance, coverage, certify, execution)))
}

fn solve_with(
    instance: &Instance,
    coverage: u64,
    certify: bool,
    execution: &Execution<'_>,
) -> Result<Answer, Cancelled> {
    let mut answer = solve::solve(Source::Kept(instance), coverage, certify, execution)?;
    if let Answer::Optimal(selection) = &mut answer
        && let ids @ [_, ..] = &instance.ids[..]
    {
        selection.plan_ids.iter_mut().for_each(|number| *number = ids[*number as usize - 1]);
    }
    Ok(answer)
}
