//! One required coverage, from instance to answer.

use super::certificate;
use super::execution::{Cancelled, Execution, vectorized};
use super::filter;
use super::listing::Listing;
use super::order::{Ordered, Source};
use super::price::{self, Pairs};
use super::slots::Bits;
use crate::buffer::Buffer;
use crate::model::{Answer, Selection, Shortfall, Witness};

/// The cheapest selection of an instance's plans.
struct Solution {
    plans: Listing,
    total_cost: u64,
    certificate: Option<Vec<Witness>>,
}

/// Needs `coverage >= 1`. The selected plans go by their numbers; their ids are the caller's task.
pub(super) fn solve(
    source: Source<'_>,
    coverage: u64,
    certify: bool,
    execution: &Execution<'_>,
) -> Result<Answer, Cancelled> {
    if let Some(cheap) = filter::cheap_plans(&source, coverage, execution)
        && let Ok(solution) = select(Source::Part(&source, &cheap), coverage, certify, execution)?
        && !solution.plans.has_any_from(source.len())
        && solution.certificate.is_some() == certify
    {
        drop((source, cheap));
        return solution.answer(execution);
    }
    match select(source, coverage, certify, execution)? {
        Ok(solution) => solution.answer(execution),
        Err(shortfall) => Ok(Answer::Infeasible(shortfall)),
    }
}

/// The exact method: sort, count the pairs, and find the price that selects `coverage` of them.
fn select(
    source: Source<'_>,
    coverage: u64,
    certify: bool,
    execution: &Execution<'_>,
) -> Result<Result<Solution, Shortfall>, Cancelled> {
    // Only a certificate needs the plans again once they are sorted.
    let arrivals = source.arrivals();
    let (mut ordered, to_certify) = match certify {
        true => (Ordered::new(source.borrowed(), execution)?, Some(source)),
        false => (Ordered::new(source, execution)?, None),
    };
    let weakest = ordered
        .codes()
        .map(|codes| vectorized!(execution, Weakest::among(&execution.isa.closes(codes))));
    let available: u32 = weakest.iter().map(|weakest| weakest.coverage).sum();
    if coverage > u64::from(available) {
        let [x, y] = [0, 1].map(|axis| weakest[axis].coordinate(&ordered, axis));
        return Ok(Err(Shortfall { max_coverage: available.into(), x, y }));
    }
    let to_certify = to_certify.map(|source| (source, ordered.codes().map(Buffer::copy_of)));

    let (pairs, (mut axes, _)) =
        (Pairs { wanted: coverage as u32, available }, ordered.axes(execution)?);
    let (_, chosen) = match filter::search_among_partners(&mut axes, pairs, execution)? {
        Some(found) => found,
        None => price::choose(&mut axes, pairs, execution)?,
    };
    ordered.shrink();

    let (total_cost, chosen) =
        (chosen.iter().map(|axis| axis.cost).sum(), chosen.map(|axis| axis.plans));
    let certificate = to_certify.map(|(source, codes)| {
        let axes = [0, 1].map(|axis| certificate::Axis {
            codes: &codes[axis],
            arrivals: ordered.arrivals()[axis],
            chosen: &chosen[axis],
        });
        certificate::build(axes, |arrival| source.boundary(arrival), source.len(), execution)
    });
    let plans = Listing::new(arrivals, ordered.arrivals(), chosen.each_ref(), execution)?;
    Ok(Ok(Solution { plans, total_cost, certificate: certificate.transpose()?.flatten() }))
}

impl Solution {
    fn answer(self, execution: &Execution<'_>) -> Result<Answer, Cancelled> {
        let Self { plans, total_cost, certificate } = self;
        Ok(Answer::Optimal(Selection {
            total_cost,
            plan_ids: plans.numbers(execution)?,
            certificate,
        }))
    }
}

/// The last of the places on an axis that the fewest plans protect.
struct Weakest {
    /// How many plans lie before it. It follows a close, and precedes an open or the end.
    place: usize,
    /// How many protect it, which is the most pairs that the axis holds.
    coverage: u32,
}

impl Weakest {
    /// Before all plans, the closes protect. Passing one loses it, and passing an open gains it.
    #[inline(always)]
    fn among(closes: &Bits) -> Self {
        let mut coverage = closes.count() as u32;
        let mut weakest = Self { place: 0, coverage };
        for (&word, start) in closes.words().iter().zip((0..).step_by(64)) {
            let (plans, lost) = (64.min(closes.len() - start), word.count_ones());
            if coverage - lost <= weakest.coverage {
                // The place in the low half makes the last of equal values win.
                let (mut least, mut here) = (u64::MAX, coverage);
                for bit in 0..plans {
                    here = here + 1 - 2 * (word >> bit & 1) as u32;
                    least = least.min(u64::from(here) << 8 | (63 - bit) as u64);
                }
                if (least >> 8) as u32 <= weakest.coverage {
                    weakest = Self {
                        place: start + 64 - usize::from(least as u8),
                        coverage: (least >> 8) as u32,
                    };
                }
            }
            coverage = coverage + plans as u32 - 2 * lost;
        }
        weakest
    }

    fn coordinate(&self, ordered: &Ordered, axis: usize) -> f64 {
        let arrivals = ordered.arrivals()[axis];
        let boundary = |place: usize| f64::from(ordered.boundary(arrivals[place]));
        match self.place {
            0 if arrivals.is_empty() => 0.0,
            0 => boundary(0) - 0.5,
            place => boundary(place - 1) + 0.5,
        }
    }
}
