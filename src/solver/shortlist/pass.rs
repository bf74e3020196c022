//! One application of both rules to the plans held.
//!
//! The rules hold for any part of a stream. So a sample can tell whether a rule is worth its time,
//! and what the newest plans prove can thin out all the others before those are sorted.

use super::enclosed;
use super::held::Held;
use super::screen::Screen;
use crate::buffer::Buffer;
use crate::mix::stratified_sample;
use crate::model::{Answer, Instance};
use crate::solver::execution::{Cancelled, Execution, vectorized};
use crate::solver::order::Source;
use crate::solver::solve::solve;

const MIN_SAMPLE_PLANS: usize = 1 << 12;
const PLANS_PER_SAMPLED_PLAN: usize = 64;
/// Fewer plans than so many times K prove little about the others.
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
        coverage: u64,
        execution: &Execution<'_>,
    ) -> Result<(), Cancelled> {
        if held.plans.len() as u64 <= coverage {
            return Ok(());
        }
        let rules = match self.thorough {
            true => Rules { too_dear: true, enclosed: true },
            false => promising(&held.plans, coverage, execution)?,
        };
        if held.plans.len() > self.most_sorted && (rules.too_dear || rules.enclosed) {
            screen_by_newest(held.plans.len() / 2, rules, (held, screen), coverage, execution)?;
            if held.plans.len() > self.most_sorted {
                return Ok(());
            }
        }
        if rules.too_dear
            && let Some(price) = next_price(&held.plans, coverage, execution)?
        {
            screen.dearest = screen.dearest.min(price);
            apply(&Screen { staircases: None, ..*screen }, held, execution);
        }
        if rules.enclosed {
            let newest = held.plans.len() / 8;
            if newest as u64 / MIN_PLANS_PER_LAYER > coverage {
                let rules = Rules { too_dear: false, ..rules };
                screen_by_newest(newest, rules, (held, screen), coverage, execution)?;
            }
            let (kept, staircases) = enclosed::scan(&held.plans, coverage, execution)?;
            held.retain(&kept);
            screen.staircases = Some(staircases);
        }
        Ok(())
    }
}

/// The rules that drop a quarter of a sample, with K scaled down like the plans.
fn promising(
    plans: &Instance,
    coverage: u64,
    execution: &Execution<'_>,
) -> Result<Rules, Cancelled> {
    let count = (plans.len() / PLANS_PER_SAMPLED_PLAN).max(MIN_SAMPLE_PLANS).min(plans.len());
    let indexes: Vec<u32> =
        stratified_sample(count, plans.len()).map(|index| index as u32).collect();
    let mut sample = Held { plans: plans.gather(&indexes), ..Held::default() };
    sample.numbers.push_run(1, count);
    let coverage = (coverage * count as u64 / plans.len() as u64).max(1);

    let dearest = next_price(&sample.plans, coverage, execution)?.unwrap_or(u32::MAX);
    apply(&Screen { dearest, staircases: None }, &mut sample, execution);
    let affordable = sample.plans.len();
    let too_dear = 4 * affordable <= 3 * count;
    let left = enclosed::scan(&sample.plans, coverage, execution)?.0.len();
    // Sorting is not worth it for a few more plans, after the price has dropped many.
    Ok(Rules { too_dear, enclosed: 4 * (affordable - left) >= count })
}

/// What coverage K + 1 adds to the cost of coverage K, if `plans` reach it.
fn next_price(
    plans: &Instance,
    coverage: u64,
    execution: &Execution<'_>,
) -> Result<Option<u32>, Cancelled> {
    let Answer::Optimal(higher) = solve(Source::Kept(plans), coverage + 1, false, execution)?
    else {
        return Ok(None);
    };
    // Selections grow with K, so the one for K lies within this one.
    let indexes: Vec<u32> = higher.plan_ids.into_iter().map(|number| number as u32 - 1).collect();
    let selected = plans.gather(&indexes);
    drop(indexes);
    let lower = solve(Source::GivenUp(selected), coverage, false, execution)?.total_cost();
    Ok(lower.map(|lower| (higher.total_cost - lower) as u32))
}

/// Drops the plans that `rules` condemn on the evidence of the newest `count` alone. Where plans
/// get better as they come, and so pass every screen, that is the best evidence.
fn screen_by_newest(
    count: usize,
    rules: Rules,
    (held, screen): (&mut Held, &mut Screen),
    coverage: u64,
    execution: &Execution<'_>,
) -> Result<(), Cancelled> {
    let len = held.plans.len() as u32;
    let newest = held.plans.gather(&(len - count as u32..len).collect::<Vec<_>>());
    if rules.too_dear
        && let Some(price) = next_price(&newest, coverage, execution)?
    {
        screen.dearest = screen.dearest.min(price);
    }
    if rules.enclosed {
        screen.staircases = Some(enclosed::scan(&newest, coverage, execution)?.1);
    }
    drop(newest);
    apply(screen, held, execution);
    Ok(())
}

fn apply(screen: &Screen, held: &mut Held, execution: &Execution<'_>) {
    let mut indexes = Buffer::scratch(held.plans.len());
    let Instance { directions, boundaries, costs, .. } = &held.plans;
    let directions = &directions[..];
    let boundaries = &boundaries[..];
    let count = vectorized!(execution.isa, || screen.apply(
        (costs, |cost| cost),
        (directions, |plans, to| to.copy_from_slice(&boundaries[plans])),
        &mut indexes
    ));
    held.retain(&indexes[..count]);
}
