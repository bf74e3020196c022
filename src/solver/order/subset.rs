//! A part of an instance, as a filter leaves it to the sort.

use std::ops::Range;

use crate::model::Instance;
use crate::solver::execution::{Cancelled, Execution, shares, vectorized};
use crate::solver::slots::Bits;

/// Marking so many plans is about as much work as solving one.
const MARKED_PLANS_PER_PLAN_OF_WORK: usize = 8;

/// Some plans of an instance, and a few that it does not have. Those arrive after all its own.
pub(in crate::solver) struct Subset {
    pub plans: Bits,
    /// How many bits of `plans` are set.
    pub count: usize,
    pub stand_ins: Vec<StandIn>,
}

pub(in crate::solver) struct StandIn {
    pub direction: u8,
    pub boundary: i32,
    pub cost: u32,
}

impl Subset {
    /// The plans of `whole` whose bits `mark` sets. Each thread calls it with a range of plans, and
    /// their words.
    pub fn marked_by(
        whole: &Instance,
        execution: &Execution<'_>,
        mark: impl Fn(Range<usize>, &mut [u64]) -> Result<(), Cancelled> + Sync,
    ) -> Result<Self, Cancelled> {
        let work = whole.len() / MARKED_PLANS_PER_PLAN_OF_WORK;
        let mut plans = Bits::filled(whole.len(), false);
        let mut words = plans.words_mut();
        let jobs = shares(whole.len(), execution.threads(work)).into_iter().map(|share| {
            let words = words.split_off_mut(..share.len().div_ceil(64));
            (share, words.expect("every share but the last is of whole words"))
        });
        execution.each(work, jobs.collect(), |(share, words)| mark(share, words))?;
        let count = vectorized!(execution.isa, || plans.count());
        Ok(Self { plans, count, stand_ins: Vec::new() })
    }
}
