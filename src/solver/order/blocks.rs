//! Passes over the plans a block at a time, and works out their buckets and codes with vectors.

use std::ops::Range;

use super::Subset;
use super::buckets::Buckets;
use super::gather::Gathered;
use crate::model::{Instance, InstanceColumns};
use crate::solver::execution::{BLOCK, Execution, Isa, Stopped, vectorized};
use crate::solver::slots::{CLOSES, direction_closes};

/// Where a subset has fewer than one in this many plans, taking each alone beats vectors. K at 1 % in
/// the `standard` benchmark retunes it.
const PLANS_PER_SPARSE_PLAN: usize = 12;

impl Buckets {
    /// Calls `visit` with each block of the plans in `range`, which starts at a multiple of 64. With a
    /// `subset`, those are its plans, and its stand-ins follow the instance's last plan.
    #[inline(always)]
    pub fn for_each_block(
        self,
        instance: &Instance,
        subset: Option<&Subset>,
        range: Range<usize>,
        execution: &Execution<'_>,
        mut visit: impl FnMut(&Block<'_>),
    ) -> Result<(), Stopped> {
        let plans = instance.columns();
        vectorized!(execution.isa, move || {
            let mut found = Found { buckets: [0; BLOCK], codes: [0; BLOCK] };
            let Some(subset) = subset else {
                for start in range.clone().step_by(BLOCK) {
                    execution.check()?;
                    let arrivals: [u32; BLOCK] = std::array::from_fn(|at| (start + at) as u32);
                    let plans = plans.slice(start..range.end.min(start + BLOCK));
                    visit(&self.block(plans, &arrivals, &mut found));
                }
                return Ok(());
            };
            let mut gathered = Gathered::EMPTY;
            let is_sparse = subset.count < plans.len() / PLANS_PER_SPARSE_PLAN;
            let isa = if is_sparse { Isa::Portable } else { execution.isa };
            let words = &subset.plans.words()[range.start.div_ceil(64)..range.end.div_ceil(64)];
            for (&word, start) in words.iter().zip(range.clone().step_by(64)) {
                gathered.add(plans, start, word, isa);
                if !gathered.has_room() || start + 64 >= range.end {
                    execution.check()?;
                    visit(&self.block(gathered.plans(), &gathered.arrivals, &mut found));
                    gathered.len = 0;
                }
            }
            if range.contains(&(instance.len() - 1)) {
                for (plan, arrival) in subset.stand_ins.iter().zip(instance.len() as u32..) {
                    let plans = InstanceColumns {
                        directions: &[plan.direction],
                        boundaries: &[plan.boundary],
                        costs: &[plan.cost],
                    };
                    visit(&self.block(plans, &[arrival], &mut found));
                }
            }
            Ok(())
        })
    }

    /// There are at least as many `arrivals` as `plans`.
    #[inline(always)]
    fn block<'a>(
        self,
        plans: InstanceColumns<'a>,
        arrivals: &'a [u32],
        found: &'a mut Found,
    ) -> Block<'a> {
        let len = plans.len().min(BLOCK);
        let InstanceColumns { directions, boundaries, costs } = plans.slice(0..len);
        let buckets = &mut found.buckets[..len];
        let codes = &mut found.codes[..len];
        for at in 0..len {
            buckets[at] = self.of(directions[at], boundaries[at]);
            codes[at] = costs[at] | (u32::from(direction_closes(directions[at])) * CLOSES);
        }
        Block { buckets, codes, boundaries, arrivals: &arrivals[..len] }
    }
}

/// Room for what is worked out for the plans of a block.
struct Found {
    buckets: [u32; BLOCK],
    codes: [u32; BLOCK],
}

/// Plans on their way to their buckets. The columns have one length, of at most `BLOCK`.
pub(super) struct Block<'a> {
    pub buckets: &'a [u32],
    pub codes: &'a [u32],
    pub(super) boundaries: &'a [i32],
    pub(super) arrivals: &'a [u32],
}
