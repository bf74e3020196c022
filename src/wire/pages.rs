//! Solutions to encoded pages, each made when it is asked for. Protobuf merges by concatenation, so
//! the pages joined are the reply.

use std::collections::VecDeque;

use bytes::Bytes;
use prost::Message;

use super::fields::{varint_len, write_prefix};
use super::mask::listed_bytes;
use super::proto::{self, SolveResponse, SolveStatus, SweepResponse};
use super::varints::{MAX_VARINT_BYTES, write_varint, write_varints};
use crate::memory::Buffer;
use crate::model::{Direction, Witness};
use crate::solver::{
    Certificate, IRREPLACEABLE, Listing, SelectedPlans, Solution, Step, SweepSolution,
};
use crate::stream::Survivors;

/// No page is longer.
pub(crate) const PAGE_BYTES: usize = 168 << 10;
const NUMBERS_PER_PAGE: usize = 1 << 14;
const MASK_BYTES_PER_PAGE: usize = 128 << 10;
/// The number of plans of a listing that become numbers at a time, which is few beside a page.
const PLANS_PER_REFILL: usize = 1 << 10;
/// Witnesses and entry prices take at most 26 bytes each.
const MESSAGES_PER_PAGE: usize = 1 << 12;
/// A survivor takes this much in memory and on the wire.
const SURVIVOR_BYTES: usize = 21;
/// The 128 steps of a screen, with all else on a shortlist's first page that is not a survivor.
const MAX_SCREEN_BYTES: usize = 4 << 10;

const SELECTED_PLAN_IDS_FIELD: u32 = 3;
const BREAK_EVEN_COSTS_FIELD: u32 = 7;
const ENTRY_PRICES_FIELD: u32 = 8;
const TOTAL_COSTS_FIELD: u32 = 1;
const ADDED_PLAN_IDS_FIELD: u32 = 2;

/// The pages of a reply. There is at least one, and the scalars lead the first.
pub(crate) struct Pages {
    scalars: Option<Vec<u8>>,
    fields: VecDeque<Repeated>,
    /// How far the first of `fields` has gone.
    next: usize,
    /// If the pages make one message: for each of `fields`, the length of its values. Some protobuf
    /// libraries keep only the last run of a packed field, so a message must have just one.
    whole_lengths: Option<VecDeque<usize>>,
}

/// The values of a repeated field.
enum Repeated {
    PlanNumbers(Listing),
    Mask { plans: SelectedPlans, bytes: usize },
    Integers { field: u32, values: Buffer<i64> },
    BreakEvenCosts(Buffer<u32>),
    Certificate(Certificate),
    EntryPrices(Direction, Buffer<Step>),
    Survivors { plans: Box<Survivors>, chunk_plans: usize },
}

impl Repeated {
    /// Where its pages end: the count of its values, of the bits of a listing, or of the weight of a
    /// certificate.
    fn len(&self) -> usize {
        match self {
            Self::PlanNumbers(listing) => listing.len(),
            Self::Mask { bytes, .. } => *bytes,
            Self::Integers { values, .. } => values.len(),
            Self::BreakEvenCosts(costs) => costs.len(),
            Self::Certificate(proof) => proof.price.max(1) as usize,
            Self::EntryPrices(_, steps) => steps.len(),
            Self::Survivors { plans, .. } => plans.len(),
        }
    }

    fn resident_bytes(&self) -> usize {
        match self {
            Self::PlanNumbers(listing)
            | Self::Mask { plans: SelectedPlans::Listed(listing), .. } => listing.len() / 8,
            Self::Integers { values, .. }
            | Self::Mask { plans: SelectedPlans::Named(values), .. } => values.resident_bytes(),
            Self::BreakEvenCosts(costs) => costs.resident_bytes(),
            Self::Certificate(proof) => proof.resident_bytes(),
            Self::EntryPrices(_, steps) => steps.resident_bytes(),
            Self::Survivors { plans, .. } => plans.len() * SURVIVOR_BYTES,
        }
    }

    /// The number of its field, if that is packed. Other values each bring their own key.
    fn packed_field(&self) -> Option<u32> {
        match *self {
            Self::PlanNumbers(_) => Some(SELECTED_PLAN_IDS_FIELD),
            Self::Integers { field, .. } => Some(field),
            Self::BreakEvenCosts(_) => Some(BREAK_EVEN_COSTS_FIELD),
            _ => None,
        }
    }

    /// The length of all its pages. To learn that without holding them, most are encoded once in vain.
    fn encoded_len(&self) -> usize {
        let mut next = 0;
        let page_len = || (next < self.len()).then(|| self.encode_page(&mut next).len());
        match self {
            Self::PlanNumbers(listing) => listed_bytes(listing),
            Self::Integers { values, .. } => {
                values.iter().map(|&value| varint_len(value as u64)).sum()
            }
            _ => std::iter::from_fn(page_len).sum(),
        }
    }

    /// The bytes of a page of values from `*next` on, which moves past them.
    fn encode_page(&self, next: &mut usize) -> Vec<u8> {
        let mut out = Vec::new();
        let mut take = |most: usize| {
            let start = *next;
            *next = self.len().min(start + most);
            start..*next
        };
        match self {
            Self::PlanNumbers(listing) => {
                let mut numbers = vec![0; NUMBERS_PER_PAGE.min(listing.len())];
                let mut count = 0;
                while count <= NUMBERS_PER_PAGE - PLANS_PER_REFILL
                    && let plans = take(PLANS_PER_REFILL)
                    && !plans.is_empty()
                {
                    count += listing.write_numbers(plans, &mut numbers[count..]);
                }
                write_varints(&numbers[..count], &mut out);
            }
            Self::Integers { values, .. } => {
                write_varints(&values[take(NUMBERS_PER_PAGE)], &mut out)
            }
            Self::Mask { plans, .. } => {
                let selected_mask = vec![plans.mask(take(MASK_BYTES_PER_PAGE)).into()];
                out = SolveResponse { selected_mask, ..Default::default() }.encode_to_vec();
            }
            Self::BreakEvenCosts(costs) => {
                let signed = |&cost: &u32| if cost == IRREPLACEABLE { -1 } else { cost.into() };
                write_varints(
                    &costs[take(NUMBERS_PER_PAGE)].iter().map(signed).collect::<Vec<_>>(),
                    &mut out,
                );
            }
            Self::Certificate(proof) => {
                let points = proof.witnesses(take(0).start as u32).take(MESSAGES_PER_PAGE);
                let certificate: Vec<_> = points
                    .map(|Witness { x, y, weight }| proto::Witness { x, y, weight })
                    .collect();
                take(certificate.iter().map(|point| point.weight.max(1) as usize).sum());
                out = SolveResponse { certificate, ..Default::default() }.encode_to_vec();
            }
            Self::EntryPrices(direction, steps) => {
                steps[take(MESSAGES_PER_PAGE)]
                    .iter()
                    .for_each(|&step| write_step(*direction, step, &mut out));
            }
            Self::Survivors { plans, chunk_plans } => {
                let chunks = vec![proto::PlanColumns::of(plans.batch(take(*chunk_plans)))];
                out = proto::ShortlistResponse { chunks, ..Default::default() }.encode_to_vec();
            }
        }
        out
    }
}

impl Pages {
    fn new(scalars: impl Message, fields: impl IntoIterator<Item = Repeated>) -> Self {
        let fields = fields.into_iter().filter(|field| field.len() > 0).collect();
        Self { scalars: Some(scalars.encode_to_vec()), fields, next: 0, whole_lengths: None }
    }

    /// With `allows_mask`, the plans must go by their numbers.
    pub fn of_solution(solution: Solution, plan_count: usize, allows_mask: bool) -> Self {
        let mut scalars = SolveResponse { plan_count: plan_count as i64, ..Default::default() };
        let mut fields = Vec::new();
        match solution {
            Solution::Optimal(optimum) => {
                scalars.set_status(SolveStatus::Optimal);
                scalars.total_cost = optimum.total_cost as i64;
                let bytes = plan_count.div_ceil(8);
                fields.push(match optimum.plans {
                    plans if allows_mask && bytes < plans.listed_bytes() => {
                        Repeated::Mask { plans, bytes }
                    }
                    SelectedPlans::Listed(listing) => Repeated::PlanNumbers(listing),
                    SelectedPlans::Named(values) => {
                        Repeated::Integers { field: SELECTED_PLAN_IDS_FIELD, values }
                    }
                });
                fields.extend(optimum.certificate.map(Repeated::Certificate));
                if let Some(prices) = optimum.prices {
                    fields.push(Repeated::BreakEvenCosts(prices.break_even_costs));
                    fields.extend(
                        prices.entry_prices.map(|(way, steps)| Repeated::EntryPrices(way, steps)),
                    );
                }
            }
            Solution::Infeasible(shortfall) => {
                scalars.set_status(SolveStatus::Infeasible);
                scalars.total_cost = -1;
                let max_coverage = shortfall.max_coverage as i64;
                scalars.shortfall =
                    Some(proto::Shortfall { max_coverage, x: shortfall.x, y: shortfall.y });
            }
        }
        Self::new(scalars, fields)
    }

    pub fn of_sweep(sweep: SweepSolution, plan_count: usize) -> Self {
        let max_coverage = sweep.total_costs.len() as i64;
        let scalars =
            SweepResponse { plan_count: plan_count as i64, max_coverage, ..Default::default() };
        let costs = Repeated::Integers { field: TOTAL_COSTS_FIELD, values: sweep.total_costs };
        let ids = Repeated::Integers { field: ADDED_PLAN_IDS_FIELD, values: sweep.added_plan_ids };
        Self::new(scalars, [costs, ids])
    }

    /// Each page has a chunk of up to `chunk_plans`.
    pub fn of_survivors(plans: Survivors, plan_count: usize, chunk_plans: usize) -> Self {
        let chunk_plans = chunk_plans.min((PAGE_BYTES - MAX_SCREEN_BYTES) / SURVIVOR_BYTES);
        let steps = plans.screen.steps().into_iter().map(|step| proto::EntryPrice {
            direction: step.direction as i32,
            boundary: step.boundary.into(),
            price: step.price.into(),
        });
        let scalars = proto::ShortlistResponse {
            chunks: Vec::new(),
            plan_count: plan_count as i64,
            screen: steps.collect(),
        };
        Self::new(scalars, [Repeated::Survivors { plans: Box::new(plans), chunk_plans }])
    }

    /// The memory held until the last page is made.
    pub fn resident_bytes(&self) -> usize {
        self.fields.iter().map(Repeated::resident_bytes).sum()
    }

    /// Makes the pages the pieces of one message, and returns its length.
    pub fn make_whole(&mut self) -> usize {
        let mut keys = Vec::new();
        let lengths = self.fields.iter().map(|field| {
            let len = field.encoded_len();
            field.packed_field().inspect(|&number| write_prefix(number, len, &mut keys));
            len
        });
        let values: usize = self.whole_lengths.insert(lengths.collect()).iter().sum();
        self.scalars.as_ref().map_or(0, Vec::len) + keys.len() + values
    }
}

impl Iterator for Pages {
    type Item = Bytes;

    fn next(&mut self) -> Option<Bytes> {
        let Some(field) = self.fields.front() else { return self.scalars.take().map(Bytes::from) };
        let mut page = self.scalars.take().unwrap_or_default();
        let is_first = self.next == 0;
        let values = field.encode_page(&mut self.next);
        let run_length = match &mut self.whole_lengths {
            Some(lengths) => lengths.pop_front_if(|_| is_first),
            None => Some(values.len()),
        };
        if let Some((number, len)) = field.packed_field().zip(run_length) {
            write_prefix(number, len, &mut page);
        }
        page.extend(values);
        if self.next == field.len() {
            self.fields.pop_front();
            self.next = 0;
        }
        Some(page.into())
    }
}

/// One of `entry_prices`. Its three fields are varints.
fn write_step(direction: Direction, Step { boundary, price }: Step, out: &mut Vec<u8>) {
    let mut bytes = [0; 3 * (1 + MAX_VARINT_BYTES)];
    let mut len = 0;
    for (value, field) in [direction as i64, boundary.into(), price.into()].into_iter().zip(1..) {
        bytes[len] = field << 3;
        let room = bytes[len + 1..].first_chunk_mut().expect("room for the longest");
        len += 1 + write_varint(value as u64, room);
    }
    write_prefix(ENTRY_PRICES_FIELD, len, out);
    out.extend(&bytes[..len]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::execution::to_the_end;
    use crate::solver::order::Unsorted;
    use crate::{Instance, Plan, Query};

    /// It has a witness and a step for every pair, and values that take the longest varints.
    fn widest_solution() -> Solution {
        const PAIRS: u32 = 30_000;
        let pair = |at: u32| {
            let costs = [
                (Direction::East, Plan::MAX_COST - at),
                (Direction::West, Plan::MAX_COST - PAIRS + at),
            ];
            costs.map(|(direction, cost)| Plan::new(direction, i32::MIN + at as i32, 0, cost))
        };
        let instance = Instance::new(&(0..PAIRS).flat_map(pair).collect::<Vec<_>>()).unwrap();
        let query = Query::new(u64::from(PAIRS) - 2).with_certificate().with_prices();
        let solved = to_the_end(0, |execution| {
            crate::solver::solve::solve(Unsorted::Kept(&instance), &query, execution)
        });
        let Ok(Solution::Optimal(mut optimum)) = solved else {
            panic!("every pair covers the plane")
        };
        let ids = Buffer::collect(2 * query.coverage as usize, i64::MIN..).unwrap();
        optimum.plans = SelectedPlans::Named(ids);
        Solution::Optimal(optimum)
    }

    #[test]
    fn the_widest_values_come_in_pages_that_fit_or_in_the_message_that_prost_would_write() {
        let mut merged = SolveResponse::default();
        for page in Pages::of_solution(widest_solution(), 7, false) {
            assert!(page.len() <= PAGE_BYTES);
            merged.merge(page).unwrap();
        }
        assert!(
            merged.certificate.len() > MESSAGES_PER_PAGE
                && merged.entry_prices.len() > MESSAGES_PER_PAGE
        );
        let mut whole = Pages::of_solution(widest_solution(), 7, false);
        assert_eq!(whole.make_whole(), merged.encoded_len());
        assert_eq!(
            SolveResponse::decode(&whole.collect::<Vec<_>>().concat()[..]).as_ref(),
            Ok(&merged)
        );
        let expected = widest_solution().into_outcome(&Default::default());
        assert!(merged.plan_count == 7 && crate::wire::answers::outcome(merged) == Some(expected));
    }
}
