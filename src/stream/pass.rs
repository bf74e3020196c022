//! One application of both rules to the plans held.
//!
//! The rules hold for any part of a stream. So a sample can tell whether a rule is worth its time,
//! and what the newest plans prove can thin out all the others before those are sorted.

use super::enclosed;
use super::held::Held;
use super::screen::Screen;
use crate::memory::{Buffer, OutOfMemory};
use crate::mix::stratified_sample;
use crate::model::{Instance, Query, Ties};
use crate::solver::execution::{Execution, Stopped, vectorized};
use crate::solver::order::Unsorted;
use crate::solver::solve::solve;
use crate::solver::{Optimum, SelectedPlans, Solution};

/// A sample takes this share of the plans, unless that is below its minimum. `sawtooth` in the `release`
/// benchmark shows its cost, and the `streams` benchmark whether it chooses well.
const PLANS_PER_SAMPLED_PLAN: usize = 64;
const MIN_SAMPLE_PLANS: usize = 1 << 12;
/// A rule is worth its time if it drops one in this many sampled plans.
const PLANS_PER_DROPPED_PLAN: usize = 4;
/// One in this many plans counts as the newest. Dearest first in the `streams` benchmark retunes it.
const PLANS_PER_NEWEST_PLAN: usize = 8;
/// Fewer plans than this multiple of K prove little about the others.
const MIN_PLANS_PER_LAYER: u64 = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pass {
    /// Whether to apply even a rule that promises little.
    pub(super) thorough: bool,
    /// The most plans that there is memory to sort at once. Half of those held always fit.
    pub(super) most_sorted: usize,
    /// The memory that the stream needs meanwhile.
    pub bytes: u64,
}

#[derive(Clone, Copy)]
struct Rules {
    too_dear: bool,
    enclosed: bool,
}

impl Pass {
    pub(super) fn run(
        self,
        held: &mut Held,
        screen: &mut Screen,
        query: &Query,
        execution: &Execution<'_>,
    ) -> Result<(), Stopped> {
        if held.plans.len() as u64 <= query.coverage {
            return Ok(());
        }
        let rules = match self.thorough {
            true => Rules { too_dear: true, enclosed: true },
            false => promising(&held.plans, query, execution)?,
        };
        if held.plans.len() > self.most_sorted && (rules.too_dear || rules.enclosed) {
            screen_by_newest(held.plans.len() / 2, rules, held, screen, query, execution)?;
            if held.plans.len() > self.most_sorted {
                return Ok(());
            }
        }
        if rules.too_dear
            && let Some(price) = next_price(&held.plans, query.coverage, execution)?
        {
            screen.dearest = screen.dearest.min(price);
            apply(&Screen { staircases: None, ..*screen }, held, execution)?;
        }
        if rules.enclosed {
            let newest = held.plans.len() / PLANS_PER_NEWEST_PLAN;
            if newest as u64 / MIN_PLANS_PER_LAYER > query.coverage {
                screen_by_newest(
                    newest,
                    Rules { too_dear: false, ..rules },
                    held,
                    screen,
                    query,
                    execution,
                )?;
            }
            let scanned = enclosed::scan(&held.plans, query, execution)?;
            held.retain(&scanned.kept)?;
            screen.staircases = Some(scanned.staircases);
        }
        Ok(())
    }
}

/// A sample of `count` of the `plans`, and the query with K scaled down like them.
fn sample(plans: &Instance, count: usize, query: &Query) -> Result<(Instance, Query), OutOfMemory> {
    let count = count.min(plans.len());
    let indexes = stratified_sample(count, plans.len()).map(|index| index as u32);
    let coverage = (query.coverage * count as u64 / plans.len() as u64).max(1);
    Ok((plans.gather(&Buffer::collect(count, indexes)?)?, Query { coverage, ..*query }))
}

/// The rules that drop enough of a sample.
fn promising(plans: &Instance, query: &Query, execution: &Execution<'_>) -> Result<Rules, Stopped> {
    let (plans, query) =
        sample(plans, MIN_SAMPLE_PLANS.max(plans.len() / PLANS_PER_SAMPLED_PLAN), query)?;
    let count = plans.len();
    let dearest = next_price(&plans, query.coverage, execution)?.unwrap_or(u32::MAX);
    let affordable =
        plans.gather(&passing(&Screen { dearest, staircases: None }, &plans, execution)?)?;
    let left = enclosed::scan(&affordable, &query, execution)?.kept.len();
    // Both count against the whole sample: after the price has dropped many plans, sorting is not
    // worth it for a few more.
    let is_enough = |dropped: usize| PLANS_PER_DROPPED_PLAN * dropped >= count;
    Ok(Rules {
        too_dear: is_enough(count - affordable.len()),
        enclosed: is_enough(affordable.len() - left),
    })
}

/// Whether the widest rule would drop half of what the query's rule keeps of a sample of `plans`.
/// There must be more than K plans.
pub(super) fn are_mostly_tied(
    plans: &Instance,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<bool, Stopped> {
    let (plans, query) = sample(plans, MIN_SAMPLE_PLANS, query)?;
    let kept = |ties| {
        enclosed::scan(&plans, &Query { ties, ..query }, execution)
            .map(|scanned| scanned.kept.len())
    };
    Ok(2 * kept(Ties::Widest)? <= kept(query.ties)?)
}

/// What coverage K + 1 adds to the cost of coverage K, if `plans` reach it.
fn next_price(
    plans: &Instance,
    coverage: u64,
    execution: &Execution<'_>,
) -> Result<Option<u32>, Stopped> {
    let higher = solve(Unsorted::Kept(plans), &Query::new(coverage + 1), execution)?;
    let Solution::Optimal(Optimum { total_cost, plans: SelectedPlans::Listed(listing), .. }) =
        higher
    else {
        return Ok(None);
    };
    // Selections grow with K, so the one for K lies within this one.
    let selected = plans.gather(&listing.indexes()?)?;
    Ok(match solve(Unsorted::GivenUp(selected), &Query::new(coverage), execution)? {
        Solution::Optimal(lower) => Some((total_cost - lower.total_cost) as u32),
        Solution::Infeasible(_) => None,
    })
}

/// Drops the plans that `rules` condemn on the evidence of the newest `count` alone. Where plans
/// get better as they come, and so pass every screen, that is the best evidence.
fn screen_by_newest(
    count: usize,
    rules: Rules,
    held: &mut Held,
    screen: &mut Screen,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<(), Stopped> {
    let newest =
        held.plans.gather(&Buffer::collect(count, (held.plans.len() - count) as u32..)?)?;
    if rules.too_dear
        && let Some(price) = next_price(&newest, query.coverage, execution)?
    {
        screen.dearest = screen.dearest.min(price);
    }
    if rules.enclosed {
        screen.staircases = Some(enclosed::scan(&newest, query, execution)?.staircases);
    }
    drop(newest);
    Ok(apply(screen, held, execution)?)
}

fn apply(screen: &Screen, held: &mut Held, execution: &Execution<'_>) -> Result<(), OutOfMemory> {
    held.retain(&passing(screen, &held.plans, execution)?)
}

/// The indexes of the `plans` that pass the `screen`.
fn passing(
    screen: &Screen,
    plans: &Instance,
    execution: &Execution<'_>,
) -> Result<Buffer<u32>, OutOfMemory> {
    let mut indexes = Buffer::scratch(plans.len())?;
    let boundaries = &plans.boundaries[..];
    let write_boundaries = |range, to: &mut [i32]| to.copy_from_slice(&boundaries[range]);
    let count = vectorized!(execution.isa, || {
        screen.apply(
            (&plans.costs, |cost| cost),
            (&plans.directions, write_boundaries),
            &mut indexes,
            execution.isa,
        )
    });
    indexes.truncate(count);
    Ok(indexes)
}
