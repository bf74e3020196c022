//! Leaves dear plans out before sorting, when the coverage asked for is low.
//!
//! At a price p, a plan is selected only if it and the cheapest plan facing the other way cost at
//! most p together. A sample suggests a generous p. If the plans that pass are solved at a price
//! no higher, the others could not have changed the selection; if not, the guess is thrown away.

use crate::buffer::Buffer;
use crate::mix::spread;
use crate::model::Instance;
use crate::solver::execution::{Cancelled, Execution, vectorized};
use crate::solver::slots::{axis_of, direction_closes};

const SMALLEST: usize = 1 << 13;
/// Keeping more saves too little to be worth the risk. Also bounds the memory.
const LONGEST_SHARE: usize = 2;
/// Stands for the cheapest cost of a direction without plans: above every price.
const NO_PLAN: u32 = u32::MAX;

pub(in crate::solver) struct CheapPlans {
    pub instance: Instance,
    /// Each plan's index in the whole instance, ascending.
    pub origins: Buffer<u32>,
    /// The highest price at which they stand for the whole.
    pub highest_price: u32,
    /// The least cost in the whole instance, by direction: West, East, South, North.
    cheapest: [u32; 4],
}

impl CheapPlans {
    pub fn new(
        whole: &Instance,
        coverage: u64,
        execution: &Execution<'_>,
    ) -> Result<Option<Self>, Cancelled> {
        let longest = whole.len() / LONGEST_SHARE;
        if whole.len() < SMALLEST || coverage > longest as u64 / 3 {
            return Ok(None);
        }
        let Some(highest_price) = guess_price(whole, coverage as usize) else { return Ok(None) };
        let cheapest = vectorized!(execution, cheapest_by_direction(whole));
        execution.check()?;
        let limits = limits(highest_price, cheapest);
        let origins = vectorized!(execution, indexes_below(whole, limits, longest));
        execution.check()?;
        Ok(origins.map(|origins| Self {
            instance: whole.gather(&origins),
            origins,
            highest_price,
            cheapest,
        }))
    }

    /// The weight that a certificate puts beyond all plans on each axis, so that the closes left
    /// out protect no more weight than they cost.
    pub fn outer_weights(&self, price: u32) -> [u32; 2] {
        let [west, east, south, north] = self.cheapest;
        [east.min(price.saturating_sub(west)), north.min(price.saturating_sub(south))]
    }
}

/// For each direction, the cost from which a plan cannot be selected at `price`.
fn limits(price: u32, [west, east, south, north]: [u32; 4]) -> [u32; 4] {
    [east, west, north, south].map(|partner| (price + 1).saturating_sub(partner))
}

/// A price that would buy well over `coverage` pairs if any open could pair with any close,
/// unless the sample shows that too many plans would pass.
fn guess_price(whole: &Instance, coverage: usize) -> Option<u32> {
    let sampled = 2 * whole.len().isqrt();
    let mut costs: [Vec<u32>; 4] = Default::default();
    for index in spread(sampled, whole.len()) {
        costs[usize::from(whole.directions[index] - 1)].push(whole.costs[index]);
    }
    costs.iter_mut().for_each(|costs| costs.sort_unstable());
    let mut prices: Vec<u32> = costs
        .chunks(2)
        .flat_map(|axis| axis[0].iter().zip(&axis[1]).map(|(close, open)| close + open))
        .collect();
    let rank = coverage * sampled / whole.len();
    let rank = rank + rank / 4 + 3 * rank.isqrt() + 4;
    let price = *(rank < prices.len()).then(|| prices.select_nth_unstable(rank).1)?;

    let cheapest = costs.each_ref().map(|costs| costs.first().copied().unwrap_or(NO_PLAN));
    let passing = costs.iter().zip(limits(price, cheapest));
    let passing: usize =
        passing.map(|(costs, limit)| costs.partition_point(|&cost| cost < limit)).sum();
    (passing <= sampled / LONGEST_SHARE * 7 / 8).then_some(price)
}

#[inline(always)]
fn cheapest_by_direction(whole: &Instance) -> [u32; 4] {
    let mut cheapest = [NO_PLAN; 4];
    for (&direction, &cost) in whole.directions.iter().zip(whole.costs.iter()) {
        for (least, code) in cheapest.iter_mut().zip([1, 2, 3, 4]) {
            *least = (*least).min(cost | u32::from(direction != code).wrapping_neg());
        }
    }
    cheapest
}

/// The plans that cost less than their direction's limit, unless there are more than `longest`.
#[inline(always)]
fn indexes_below(
    whole: &Instance,
    [west, east, south, north]: [u32; 4],
    longest: usize,
) -> Option<Buffer<u32>> {
    let mut indexes = Buffer::default();
    let mut passing = [0; 1024];
    let blocks = whole.directions.chunks(passing.len()).zip(whole.costs.chunks(passing.len()));
    for ((directions, costs), start) in blocks.zip((0u32..).step_by(passing.len())) {
        let mut count = 0;
        for ((directions, costs), start) in
            directions.chunks(32).zip(costs.chunks(32)).zip((start..).step_by(32))
        {
            let mut passes = 0u32;
            for (bit, (&direction, &cost)) in directions.iter().zip(costs).enumerate() {
                let (close, open) =
                    if axis_of(direction) == 0 { (west, east) } else { (south, north) };
                passes |=
                    u32::from(cost < if direction_closes(direction) { close } else { open }) << bit;
            }
            while passes != 0 {
                passing[count] = start + passes.trailing_zeros();
                (count, passes) = (count + 1, passes & (passes - 1));
            }
        }
        if indexes.len() + count > longest {
            return None;
        }
        indexes.append(count, longest).copy_from_slice(&passing[..count]);
    }
    Some(indexes)
}
