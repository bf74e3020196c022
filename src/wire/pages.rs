//! Answers to encoded pages. Protobuf merges by concatenation, so the pages joined are the reply.

use bytes::Bytes;
use prost::Message;

use super::columns::Packer;
use super::fields;
use super::messages::{self, SolveResponse, SolveStatus, SweepResponse};
use crate::model::{Answer, EntryPrice, InputError, Outcome, Sweep, Witness};
use crate::solver::{Listing, Solved, Survivors};

/// No page is longer.
pub(crate) const PAGE_BYTES: usize = 168 << 10;
const MAX_VARINT_BYTES: usize = 10;
const USUAL_VARINT_BYTES: usize = 4;
const NUMBERS_PER_PAGE: usize = 1 << 14;
/// So many plans of a listing become numbers at a time, which is few beside a page.
const PLANS_PER_REFILL: usize = 1 << 10;
/// Witnesses and entry prices take at most 26 bytes each.
const MESSAGES_PER_PAGE: usize = 1 << 12;

const SELECTED_PLAN_IDS_FIELD: u32 = 3;
const BREAK_EVEN_COSTS_FIELD: u32 = 7;
const ENTRY_PRICES_FIELD: u8 = 8;
const TOTAL_COSTS_FIELD: u32 = 1;
const ADDED_PLAN_IDS_FIELD: u32 = 2;

/// Encodes each page when it is asked for. There is at least one.
#[derive(Default)]
pub(crate) struct Pages {
    /// Encoded; they lead the first page.
    scalars: Option<Vec<u8>>,
    packed: Vec<PackedField>,
    witnesses: std::vec::IntoIter<Witness>,
    entry_prices: std::vec::IntoIter<EntryPrice>,
}

/// A repeated `int64` field, and how far it has gone.
#[derive(Default)]
struct PackedField {
    number: u32,
    values: Vec<i64>,
    values_gone: usize,
    /// Plans whose numbers follow the `values`.
    plans: Listing,
    plans_gone: usize,
}

impl PackedField {
    fn new(number: u32, values: Vec<i64>) -> Self {
        Self { number, values, ..Self::default() }
    }

    /// Appends a page of it to `out`, or returns false after the last.
    fn write_next(&mut self, out: &mut Vec<u8>) -> bool {
        while self.plans_gone < self.plans.len()
            && self.values.len() - self.values_gone < NUMBERS_PER_PAGE
        {
            self.values.drain(..std::mem::take(&mut self.values_gone));
            let plans = self.plans_gone..self.plans.len().min(self.plans_gone + PLANS_PER_REFILL);
            self.plans_gone = plans.end;
            self.plans.append_numbers(plans, &mut self.values);
        }
        let rest = &self.values[self.values_gone..];
        let page = &rest[..rest.len().min(NUMBERS_PER_PAGE)];
        if !page.is_empty() {
            write_packed(self.number, page, out);
        }
        self.values_gone += page.len();
        !page.is_empty()
    }
}

impl Pages {
    pub fn of_solved(Solved { outcome, unlisted }: Solved, plan_count: usize) -> Self {
        let Outcome { answer, prices } = outcome;
        let mut scalars = SolveResponse { plan_count: plan_count as i64, ..Default::default() };
        let mut pages = Self::default();
        match answer {
            Answer::Optimal(selection) => {
                scalars.set_status(SolveStatus::Optimal);
                scalars.total_cost = selection.total_cost as i64;
                let ids = PackedField::new(SELECTED_PLAN_IDS_FIELD, selection.plan_ids);
                pages.packed.push(PackedField { plans: unlisted, ..ids });
                pages.witnesses = selection.certificate.unwrap_or_default().into_iter();
            }
            Answer::Infeasible(shortfall) => {
                scalars.set_status(SolveStatus::Infeasible);
                scalars.total_cost = -1;
                let max_coverage = shortfall.max_coverage as i64;
                scalars.shortfall =
                    Some(messages::Shortfall { max_coverage, x: shortfall.x, y: shortfall.y });
            }
        }
        if let Some(prices) = prices {
            pages.packed.push(PackedField::new(BREAK_EVEN_COSTS_FIELD, prices.break_even_costs));
            pages.entry_prices = prices.entry_prices.into_iter();
        }
        Self { scalars: Some(scalars.encode_to_vec()), ..pages }
    }

    pub fn of_sweep(sweep: Sweep, plan_count: usize) -> Self {
        let plan_count = plan_count as i64;
        let max_coverage = sweep.total_costs.len() as i64;
        let total_costs = sweep.total_costs.into_iter().map(|cost| cost as i64).collect();
        Self {
            scalars: Some(
                SweepResponse { plan_count, max_coverage, ..Default::default() }.encode_to_vec(),
            ),
            packed: vec![
                PackedField::new(TOTAL_COSTS_FIELD, total_costs),
                PackedField::new(ADDED_PLAN_IDS_FIELD, sweep.added_plan_ids),
            ],
            ..Self::default()
        }
    }

    /// The memory held until the last page is made.
    pub fn bytes_held(&self) -> usize {
        let held = |field: &PackedField| {
            let to_refill = field.plans.len().min(2 * NUMBERS_PER_PAGE) * size_of::<i64>();
            size_of_val(&field.values[..]) + field.plans.len() / 8 + to_refill
        };
        self.packed.iter().map(held).sum::<usize>() + self.bytes_of_messages()
    }

    /// What all pages take together, unless their ids are long.
    pub fn usual_length(&self) -> usize {
        let values = |field: &PackedField| field.values.len() + field.plans.count();
        USUAL_VARINT_BYTES * self.packed.iter().map(values).sum::<usize>()
            + self.bytes_of_messages()
    }

    fn bytes_of_messages(&self) -> usize {
        size_of_val(self.witnesses.as_slice()) + size_of_val(self.entry_prices.as_slice())
    }

    /// Appends the next page to `out`, or returns false after the last.
    pub fn write_next(&mut self, out: &mut Vec<u8>) -> bool {
        let first = self.scalars.take().map(|scalars| out.extend(scalars)).is_some();
        if self.packed.iter_mut().any(|field| field.write_next(out)) {
            return true;
        } else if self.witnesses.len() > 0 {
            let page = self.witnesses.by_ref().take(MESSAGES_PER_PAGE);
            let certificate =
                page.map(|Witness { x, y, weight }| messages::Witness { x, y, weight }).collect();
            SolveResponse { certificate, ..Default::default() }.encode(out).expect("a Vec grows");
        } else if self.entry_prices.len() > 0 {
            self.entry_prices
                .by_ref()
                .take(MESSAGES_PER_PAGE)
                .for_each(|step| write_step(step, out));
        } else {
            return first;
        }
        true
    }
}

impl Iterator for Pages {
    type Item = Bytes;

    fn next(&mut self) -> Option<Bytes> {
        let mut page = Vec::new();
        self.write_next(&mut page).then(|| page.into())
    }
}

/// A survivor in memory and on the wire.
pub(crate) const SURVIVOR_BYTES: usize = 21;

/// The pages of a shortlist: at least one, each with a chunk of up to `chunk_plans`.
pub(crate) fn of_survivors(
    survivors: Survivors,
    plan_count: usize,
    chunk_plans: usize,
) -> impl Iterator<Item = Bytes> {
    let chunk_plans = chunk_plans.min((PAGE_BYTES - 64) / SURVIVOR_BYTES);
    (0..survivors.len().max(1)).step_by(chunk_plans).map(move |start| {
        let indexes = start..survivors.len().min(start + chunk_plans);
        let count = indexes.len();
        let mut plans = indexes.map(|index| Ok::<_, InputError>(survivors.plan(index)));
        let (chunk, _) = Packer::default()
            .pack(&mut plans, |error| error, count, || false)
            .expect("checked on arrival");
        let chunks = if count == 0 { Vec::new() } else { vec![chunk] };
        let plan_count = if start == 0 { plan_count as i64 } else { 0 };
        messages::ShortlistResponse { chunks, plan_count }.encode_to_vec().into()
    })
}

/// A packed `int64` field. Values are written a word at a time, where prost takes a byte.
fn write_packed(field: u32, values: &[i64], out: &mut Vec<u8>) {
    // The numbers of plans ascend, so nearly all their pages have varints of one length.
    if are_of_length::<3>(values) {
        return write_of_length::<3>(field, values, out);
    } else if are_of_length::<4>(values) {
        return write_of_length::<4>(field, values, out);
    }
    let mut varints = vec![0; values.len() * MAX_VARINT_BYTES];
    let mut len = 0;
    for &value in values {
        let room = varints[len..].first_chunk_mut().expect("room for the longest");
        len += write_varint(value as u64, room);
    }
    fields::write_delimited(field, &varints[..len], out);
}

/// Whether each value's varint has `LEN` bytes.
fn are_of_length<const LEN: usize>(values: &[i64]) -> bool {
    let least = 1 << (7 * (LEN - 1));
    // A value that is too low sets high bits by its borrow. Unlike a comparison, that vectorises.
    let is_within = |values: &[i64]| {
        values.iter().fold(0, |bits, &value| bits | value | value.wrapping_sub(least)) >> (7 * LEN)
            == 0
    };
    values.chunks(256).all(is_within)
}

/// What `write_packed` writes for such values, of at most four bytes.
fn write_of_length<const LEN: usize>(field: u32, values: &[i64], out: &mut Vec<u8>) {
    let mut varints = vec![[0; LEN]; values.len()];
    for (varint, &value) in varints.iter_mut().zip(values) {
        let continued = 0x0080_8080 >> (8 * (4 - LEN));
        varint.copy_from_slice(&(to_septets(value as u32) | continued).to_le_bytes()[..LEN]);
    }
    fields::write_delimited(field, varints.as_flattened(), out);
}

/// The low 28 `bits` in groups of seven, one to a byte.
#[inline(always)]
fn to_septets(bits: u32) -> u32 {
    let halves = bits & 0x3FFF | (bits & 0xFFF_C000) << 2;
    halves & 0x007F_007F | (halves & 0x3F80_3F80) << 1
}

/// One of `entry_prices`. Its three fields are varints, and its length fits a byte.
fn write_step(step: EntryPrice, out: &mut Vec<u8>) {
    let mut bytes = [0; 2 + 3 * (1 + MAX_VARINT_BYTES)];
    let mut len = 2;
    for (value, field) in
        [step.direction as i64, step.boundary.into(), step.price.into()].into_iter().zip(1..)
    {
        bytes[len] = field << 3;
        let room = bytes[len + 1..].first_chunk_mut().expect("room for the longest");
        len += 1 + write_varint(value as u64, room);
    }
    bytes[..2].copy_from_slice(&[ENTRY_PRICES_FIELD << 3 | 2, len as u8 - 2]);
    out.extend(&bytes[..len]);
}

/// Returns the length; the rest of `room` is left arbitrary.
#[inline(always)]
fn write_varint(value: u64, room: &mut [u8; MAX_VARINT_BYTES]) -> usize {
    if value < 1 << 28 {
        let more = [7, 14, 21].map(|bits| u32::from(value >= 1 << bits));
        let continued = more[0] << 7 | more[1] << 15 | more[2] << 23;
        room[..4].copy_from_slice(&(to_septets(value as u32) | continued).to_le_bytes());
        return (1 + more[0] + more[1] + more[2]) as usize;
    }
    let len = fields::varint_len(value);
    room[..4].copy_from_slice(&(to_septets(value as u32) | 0x8080_8080).to_le_bytes());
    room[4..8].copy_from_slice(&(to_septets((value >> 28) as u32) | 0x8080_8080).to_le_bytes());
    room[8..].copy_from_slice(&[(value >> 56) as u8 | 0x80, 1]);
    room[len - 1] &= 0x7F;
    len
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Direction, Prices, Selection};

    #[test]
    fn prost_reads_back_values_of_every_width_from_pages_that_fit() {
        let mut plan_ids: Vec<i64> =
            (0..63).flat_map(|bit| [(1 << bit) - 1, 1 << bit, -(1 << bit)]).collect();
        plan_ids.extend([i64::MIN; 3 * NUMBERS_PER_PAGE]);
        let break_even_costs = plan_ids.iter().map(|&id| id.clamp(-1, u32::MAX.into())).collect();
        let certificate =
            Some(vec![Witness { x: 0.5, y: -0.5, weight: u32::MAX.into() }; 3 * MESSAGES_PER_PAGE]);
        let answer = Answer::Optimal(Selection { total_cost: 1 << 60, plan_ids, certificate });
        let step =
            EntryPrice { direction: Direction::North, boundary: i32::MIN, price: u32::MAX - 1 };
        let prices = Prices { break_even_costs, entry_prices: vec![step; 3 * MESSAGES_PER_PAGE] };
        let outcome = Outcome { answer, prices: Some(prices) };
        let mut merged = SolveResponse::default();
        for page in Pages::of_solved(outcome.clone().into(), 7) {
            assert!(page.len() <= PAGE_BYTES);
            merged.merge(page).unwrap();
        }
        assert_eq!(merged.plan_count, 7);
        assert!(crate::wire::reply::outcome(merged) == Some(outcome));
    }

    #[test]
    fn values_around_each_change_of_length_are_written_as_prost_writes_them() {
        for edge in [0, 1 << 14, 1 << 21, 1 << 28, 1 << 35] {
            for first in [edge - 600, edge - 599, edge - 1, edge] {
                let selected_plan_ids: Vec<i64> = (first..first + 600).collect();
                let mut ours = Vec::new();
                write_packed(SELECTED_PLAN_IDS_FIELD, &selected_plan_ids, &mut ours);
                let reply = SolveResponse { selected_plan_ids, ..Default::default() };
                assert!(ours == reply.encode_to_vec(), "from {first}");
            }
        }
    }
}
