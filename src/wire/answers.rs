//! Joins the pages of a reply, and makes an answer of them.

use super::proto::{self, ShortlistResponse, SolveResponse, SolveStatus, SweepResponse};
use crate::model::{
    Answer, Direction, EntryPrice, Outcome, Prices, Selection, Shortfall, Sweep, Witness,
};
use crate::solver::Listing;
use crate::stream::Screen;

/// A reply that comes in pages. The first holds the scalars.
pub(crate) trait Paged {
    fn append(&mut self, page: Self);
    fn plan_count(&self) -> i64;
}

impl Paged for SolveResponse {
    fn append(&mut self, page: Self) {
        self.selected_plan_ids.extend(page.selected_plan_ids);
        self.selected_mask.extend(page.selected_mask);
        self.certificate.extend(page.certificate);
        self.break_even_costs.extend(page.break_even_costs);
        self.entry_prices.extend(page.entry_prices);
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

impl Paged for ShortlistResponse {
    fn append(&mut self, page: Self) {
        self.chunks.extend(page.chunks);
    }

    fn plan_count(&self) -> i64 {
        self.plan_count
    }
}

/// The survivors' numbers in the whole reply to a call without ids, and its screen; unless they are bad.
pub(crate) fn shortlist(reply: &ShortlistResponse) -> Option<(Vec<i64>, Screen)> {
    let ids = reply.chunks.iter().flat_map(|chunk| chunk.ids.as_chunks().0);
    let numbers: Vec<_> = ids.map(|&id| i64::from_le_bytes(id)).collect();
    let count: usize = reply.chunks.iter().map(|chunk| chunk.directions.len()).sum();
    let screen = Screen::of_steps(&steps(&reply.screen)?);
    (numbers.len() == count).then_some((numbers, screen))
}

/// The answer in a whole reply, unless its fields contradict each other.
pub(crate) fn outcome(mut reply: SolveResponse) -> Option<Outcome> {
    if !reply.selected_mask.is_empty() {
        reply.selected_plan_ids = numbers_in_mask(&reply.selected_mask);
        reply.selected_plan_ids.last().filter(|&&last| last <= reply.plan_count)?;
    }
    let prices =
        if reply.break_even_costs.is_empty() { None } else { Some(take_prices(&mut reply)?) };
    Some(Outcome { answer: answer(reply)?, prices })
}

fn numbers_in_mask(pieces: &[bytes::Bytes]) -> Vec<i64> {
    let mask = pieces.concat();
    let word = |bytes: &[u8]| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let (whole, rest) = mask.as_chunks();
    let words = whole
        .iter()
        .map(|&bytes| u64::from_le_bytes(bytes))
        .chain([word(rest)])
        .collect::<Vec<_>>();
    Listing::of_words(&words).numbers()
}

fn take_prices(reply: &mut SolveResponse) -> Option<Prices> {
    let costs = std::mem::take(&mut reply.break_even_costs);
    let is_in_range = costs.iter().all(|cost| (-1..=u32::MAX.into()).contains(cost));
    if costs.len() != reply.selected_plan_ids.len() || !is_in_range {
        return None;
    }
    Some(Prices { break_even_costs: costs, entry_prices: steps(&reply.entry_prices)? })
}

fn steps(steps: &[proto::EntryPrice]) -> Option<Vec<EntryPrice>> {
    let steps = steps.iter().map(|step| {
        Some(EntryPrice {
            direction: Direction::from_code(step.direction.into())?,
            boundary: step.boundary.try_into().ok()?,
            price: step.price.try_into().ok()?,
        })
    });
    steps.collect()
}

fn answer(reply: SolveResponse) -> Option<Answer> {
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
