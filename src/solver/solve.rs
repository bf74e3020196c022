//! One required coverage, from instance to answer.

use super::certificate::{self, Snapshot};
use super::execution::{Cancelled, Execution, vectorized};
use super::filter::{self, CheapPlans};
use super::order::Ordered;
use super::price::{self, Chosen, Pairs, Unsettled, Weakest};
use crate::buffer::Buffer;
use crate::model::{Answer, Instance, Selection, Shortfall};

const WORDS_A_SHARE: usize = 512;

/// A selection, by arrival index, and a price at which it is best.
struct Solution {
    /// For each axis, a bit for every plan of the instance.
    chosen: [Buffer<u64>; 2],
    total_cost: u64,
    price: u32,
    snapshots: Option<[Snapshot; 2]>,
}

/// Needs `coverage >= 1`.
pub(crate) fn solve(
    instance: &Instance,
    coverage: u64,
    certify: bool,
    execution: &Execution<'_>,
) -> Result<Answer, Cancelled> {
    let id_of = instance.id_lookup();
    if let Some(cheap) = CheapPlans::new(instance, coverage, execution)?
        && let Ok(solution) = select(&cheap.instance, coverage, certify, execution)?
        && solution.price <= cheap.highest_price
    {
        let (origins, outer_weights) = (&cheap.origins[..], cheap.outer_weights(solution.price));
        return solution.answer(
            &cheap.instance,
            outer_weights,
            |index| id_of(origins[index] as usize),
            execution,
        );
    }
    match select(instance, coverage, certify, execution)? {
        Ok(solution) => solution.answer(instance, [0, 0], id_of, execution),
        Err(shortfall) => Ok(Answer::Infeasible(shortfall)),
    }
}

/// The exact method: sort, count the pairs, and find the price that selects `coverage` of them.
fn select(
    instance: &Instance,
    coverage: u64,
    certify: bool,
    execution: &Execution<'_>,
) -> Result<Result<Solution, Shortfall>, Cancelled> {
    let mut ordered = Ordered::new(instance, execution)?;
    let mut axes = ordered.axes();
    let smaller = axes[0].len().min(axes[1].len());
    let weakest = execution.both(smaller, axes.each_ref(), |axis| Ok(axis.weakest(execution)))?;
    let available: u32 = weakest.iter().map(|weakest| weakest.pairs).sum();
    if coverage > u64::from(available) {
        let [x, y] = [0, 1].map(|axis| coordinate(instance, &axes[axis], &weakest[axis]));
        return Ok(Err(Shortfall { max_coverage: available.into(), x, y }));
    }
    let snapshots = certify
        .then(|| execution.both(smaller, axes.each_ref(), |axis| Ok(Snapshot::of(&axis.plans))));
    let snapshots = snapshots.transpose()?;

    let mut bits = [(); 2].map(|()| Buffer::zeroed(instance.len().div_ceil(64)));
    let mut chosen = bits.each_mut().map(|bits| Chosen { bits, cost: 0 });
    let pairs = Pairs { wanted: coverage as u32, available };
    let price = match filter::search_among_partners(&mut axes, pairs, &mut chosen, execution)? {
        Some(price) => price,
        None => price::search(&mut axes, pairs, chosen.each_mut().map(Some), execution)?,
    };
    let total_cost = chosen[0].cost + chosen[1].cost;
    Ok(Ok(Solution { chosen: bits, total_cost, price, snapshots }))
}

/// A coordinate at the `weakest` place, which follows a close and precedes an open or the end.
fn coordinate(instance: &Instance, axis: &Unsettled<'_>, weakest: &Weakest) -> f64 {
    let boundary = |place: usize| f64::from(instance.boundaries[axis.plans.tag[place] as usize]);
    match weakest.place {
        0 if axis.len() == 0 => 0.0,
        0 => boundary(0) - 0.5,
        place => boundary(place - 1) + 0.5,
    }
}

impl Solution {
    fn answer(
        self,
        instance: &Instance,
        outer_weights: [u32; 2],
        id_of: impl Fn(usize) -> i64 + Sync,
        execution: &Execution<'_>,
    ) -> Result<Answer, Cancelled> {
        let mut certificate = None;
        if let Some(snapshots) = self.snapshots {
            let weights = execution.both(instance.len() / 2, [0, 1], |axis| {
                let (chosen, boundaries) = (&self.chosen[axis][..], &instance.boundaries[..]);
                Ok(vectorized!(
                    execution,
                    snapshots[axis].weigh(chosen, boundaries, self.price, outer_weights[axis])
                ))
            })?;
            drop(snapshots);
            certificate = Some(certificate::zip_axes(weights));
        }
        let plan_ids = list_ids([&self.chosen[0], &self.chosen[1]], id_of, execution)?;
        Ok(Answer::Optimal(Selection { total_cost: self.total_cost, plan_ids, certificate }))
    }
}

/// The ids of the plans whose bit is set on either axis. Threads share the page faults too.
fn list_ids(
    [x, y]: [&[u64]; 2],
    id_of: impl Fn(usize) -> i64 + Sync,
    execution: &Execution<'_>,
) -> Result<Vec<i64>, Cancelled> {
    let words =
        |start: usize| x[start..].iter().zip(&y[start..]).take(WORDS_A_SHARE).map(|(x, y)| x | y);
    let starts = (0..x.len()).step_by(WORDS_A_SHARE);
    let count =
        |start| vectorized!(execution, words(start).map(|word| word.count_ones() as usize).sum());
    let counts: Vec<usize> = starts.clone().map(count).collect();
    let mut ids = vec![0; counts.iter().sum()];
    let (total, mut room) = (ids.len(), &mut ids[..]);
    let shares = starts
        .zip(counts)
        .map(|(start, count)| (start, room.split_off_mut(..count).expect("counted")));
    execution.each(total, shares.collect(), |(start, mut room)| {
        vectorized!(execution, {
            for (mut word, first) in words(start).zip((64 * start..).step_by(64)) {
                for id in room.split_off_mut(..word.count_ones() as usize).expect("counted") {
                    *id = id_of(first + word.trailing_zeros() as usize);
                    word &= word - 1;
                }
            }
        });
        execution.check()
    })?;
    Ok(ids)
}
