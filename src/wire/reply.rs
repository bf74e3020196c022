//! Replies to answers.

use super::proto::{SolveResponse, SolveStatus, SweepResponse};
use crate::model::{Answer, Selection, Shortfall, Sweep, Witness};

/// A reply that comes in pages. The first holds the scalars.
pub(crate) trait Paged {
    fn append(&mut self, page: Self);
    fn plan_count(&self) -> i64;
}

impl Paged for SolveResponse {
    fn append(&mut self, page: Self) {
        self.selected_plan_ids.extend(page.selected_plan_ids);
        self.certificate.extend(page.certificate);
    }

    fn plan_count(&self) -> i64 {
        self.plan_count
    }
}

impl Paged for SweepResponse {
    fn append(&mut self, page: Self) {
        self.total_costs.extend(page.total_costs);
        self.added_plan_ids.extend(page.added_plan_ids);
    }

    fn plan_count(&self) -> i64 {
        self.plan_count
    }
}

/// The answer in a whole reply, unless its fields contradict each other.
pub(crate) fn answer(reply: SolveResponse) -> Option<Answer> {
    match reply.status() {
        SolveStatus::Unspecified => None,
        SolveStatus::Optimal => {
            let witnesses = reply.certificate.into_iter();
            let witnesses: Vec<_> = witnesses
                .map(|point| Witness { x: point.x, y: point.y, weight: point.weight })
                .collect();
            Some(Answer::Optimal(Selection {
                total_cost: reply.total_cost.try_into().ok()?,
                plan_ids: reply.selected_plan_ids,
                certificate: (!witnesses.is_empty()).then_some(witnesses),
            }))
        }
        SolveStatus::Infeasible => {
            let shortfall = reply.shortfall?;
            let max_coverage = shortfall.max_coverage.try_into().ok()?;
            Some(Answer::Infeasible(Shortfall { max_coverage, x: shortfall.x, y: shortfall.y }))
        }
    }
}

/// The sweep in a whole reply, unless its fields contradict each other.
pub(crate) fn sweep(reply: SweepResponse) -> Option<Sweep> {
    let steps = reply.total_costs.len();
    let whole = steps as i64 == reply.max_coverage && reply.added_plan_ids.len() == 2 * steps;
    let rising =
        reply.total_costs.is_sorted() && reply.total_costs.first().is_none_or(|&cost| cost >= 0);
    (whole && rising).then(|| Sweep {
        total_costs: reply.total_costs.into_iter().map(|cost| cost as u64).collect(),
        added_plan_ids: reply.added_plan_ids,
    })
}
