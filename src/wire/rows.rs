//! The usual encoding of a row, decoded without prost.
//!
//! Every protobuf library writes a `Plan`'s fields once each and in order, and leaves out zeros. This
//! takes only that form, with values in range. prost decodes any other, and names what is wrong.

use std::hint::{black_box, select_unpredictable};

use crate::model::{Batch, Direction, Plan};
use crate::solver::execution::{Isa, dispatch};

/// The key of a request's field 2, `plans`.
const ROW_KEY: u8 = 0x12;
const DIRECTION_KEY: u8 = 0x08;
const X_KEY: u8 = 0x10;
const Y_KEY: u8 = 0x18;
const COST_KEY: u8 = 0x20;
const ID_KEY: u8 = 0x28;
/// The longest usual row: its key and length, the direction, and four fields of eleven bytes.
const MAX_ROW_BYTES: usize = 48;

/// The length of the row that `message` starts with, if its key and its length take a byte each.
#[inline(always)]
pub(super) fn short_row_len(message: &[u8]) -> Option<usize> {
    let [ROW_KEY, len @ ..0x80, ..] = *message else { return None };
    Some(2 + usize::from(len)).filter(|&len| len <= message.len())
}

/// Room for some rows as columns, which are filled in order.
pub(super) struct Rows {
    directions: Vec<u8>,
    xs: Vec<[u8; 4]>,
    ys: Vec<[u8; 4]>,
    costs: Vec<[u8; 4]>,
    /// It is empty in a stream without ids.
    ids: Vec<[u8; 8]>,
    pub filled: usize,
}

impl Rows {
    pub fn new(count: usize, with_ids: bool) -> Self {
        let [xs, ys, costs] = [(); 3].map(|()| vec![[0; 4]; count]);
        let ids = vec![[0; 8]; if with_ids { count } else { 0 }];
        Self { directions: vec![0; count], xs, ys, costs, ids, filled: 0 }
    }

    /// Takes rows from the start of `message`, until there is no room or one is not usual.
    pub fn take_usual(&mut self, message: &mut &[u8], isa: Isa) {
        dispatch!(isa, take_usual(self, message));
    }

    #[inline(always)]
    fn take_usual_by(&mut self, message: &mut &[u8], join: impl Fn(u64) -> u64 + Copy) {
        let count = self.directions.len();
        let [xs, ys, costs] =
            [&mut self.xs, &mut self.ys, &mut self.costs].map(|all| &mut all[..count]);
        let (directions, ids) = (&mut self.directions[..], &mut self.ids[..]);
        let (mut rest, mut index) = (*message, self.filled);
        while index < count
            && let Some((plan, len)) = usual_row(rest, !ids.is_empty(), join)
        {
            directions[index] = plan.direction as u8;
            xs[index] = plan.x.to_le_bytes();
            ys[index] = plan.y.to_le_bytes();
            costs[index] = plan.cost.to_le_bytes();
            if let Some(id) = plan.id {
                ids[index] = id.to_le_bytes();
            }
            rest = &rest[len..];
            index += 1;
        }
        (*message, self.filled) = (rest, index);
    }

    /// The plan must have passed its check.
    pub fn push(&mut self, plan: &Plan) {
        self.directions[self.filled] = plan.direction as u8;
        self.xs[self.filled] = plan.x.to_le_bytes();
        self.ys[self.filled] = plan.y.to_le_bytes();
        self.costs[self.filled] = plan.cost.to_le_bytes();
        if let Some(id) = plan.id {
            self.ids[self.filled] = id.to_le_bytes();
        }
        self.filled += 1;
    }

    pub fn finish(self) -> Batch {
        let [xs, ys, costs] = [self.xs, self.ys, self.costs].map(|all| all.into_flattened().into());
        Batch {
            directions: self.directions.into(),
            xs,
            ys,
            costs,
            ids: self.ids.into_flattened().into(),
        }
    }
}

mod portable {
    pub fn take_usual(rows: &mut super::Rows, message: &mut &[u8]) {
        rows.take_usual_by(message, super::join_septets);
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    #[target_feature(enable = "avx2,bmi1,bmi2")]
    pub fn take_usual(rows: &mut super::Rows, message: &mut &[u8]) {
        rows.take_usual_by(message, |word| {
            std::arch::x86_64::_pext_u64(word, 0x7F7F_7F7F_7F7F_7F7F)
        });
    }
}

/// The plan in the row that `message` starts with, and the row's length, if it has the usual form.
/// The last rows of a message never do, since this reads beyond them. `join` is `join_septets`.
#[inline(always)]
fn usual_row(message: &[u8], with_id: bool, join: impl Fn(u64) -> u64) -> Option<(Plan, usize)> {
    let row = message.first_chunk::<MAX_ROW_BYTES>()?;
    let [ROW_KEY, len, DIRECTION_KEY, direction, ..] = *row else { return None };
    let mut fields = Fields { row, next: 4, end: 2 + usize::from(len), join };
    let plan = Plan {
        direction: Direction::from_code(direction.into())?,
        x: fields.coordinate(X_KEY)?,
        y: fields.coordinate(Y_KEY)?,
        cost: fields.cost()?,
        id: if with_id { Some(fields.id()?) } else { None },
    };
    // Knowing them equal, the compiler would have the next row wait for all fields of this one.
    (fields.next == black_box(fields.end)).then_some((plan, fields.end))
}

/// Each method takes the next field if it has that key, and returns `None` for a value that it does
/// not vouch for. Lengths and signs are too random to predict, so nothing branches on them.
struct Fields<'a, Join> {
    row: &'a [u8; MAX_ROW_BYTES],
    next: usize,
    end: usize,
    join: Join,
}

/// A varint as far as eight bytes hold it.
struct Varint {
    /// Its low 56 bits.
    low: u64,
    /// Its length, or 9 if it goes on.
    len: usize,
    /// The two bytes after the first eight.
    tail: [u8; 2],
}

impl<Join: Fn(u64) -> u64> Fields<'_, Join> {
    #[inline(always)]
    fn varint(&self, key: u8) -> Option<Varint> {
        let [found, first @ .., ninth, tenth] = *self.row.get(self.next..)?.first_chunk::<11>()?;
        let word = u64::from_le_bytes(first);
        // The first byte without its top bit is the last.
        let ends = !word & 0x8080_8080_8080_8080;
        (self.next < self.end && found == key).then(|| Varint {
            low: (self.join)(word & (ends ^ ends.wrapping_sub(1))),
            len: 1 + ends.trailing_zeros() as usize / 8,
            tail: [ninth, tenth],
        })
    }

    #[inline(always)]
    fn coordinate(&mut self, key: u8) -> Option<i32> {
        let Some(Varint { low, len, tail }) = self.varint(key) else { return Some(0) };
        // A negative number takes ten bytes, with ones from bit 31 on.
        let is_negative = len == 9;
        self.next += 1 + len + usize::from(is_negative);
        let high_bits = select_unpredictable(is_negative, (1 << 25) - 1, 0);
        ((low >> 31 == high_bits) & (!is_negative | (tail == [0xFF, 1]))).then_some(low as i32)
    }

    #[inline(always)]
    fn cost(&mut self) -> Option<u32> {
        let Some(Varint { low, len, .. }) = self.varint(COST_KEY) else { return Some(0) };
        self.next += 1 + len;
        (len < 9 && low <= Plan::MAX_COST.into()).then_some(low as u32)
    }

    #[inline(always)]
    fn id(&mut self) -> Option<i64> {
        let Varint { low, len, tail: [ninth, tenth] } = self.varint(ID_KEY)?;
        let ninth = ninth * u8::from(len == 9);
        let tenth = tenth * (ninth >> 7);
        self.next += 1 + len + usize::from(ninth >> 7);
        (tenth <= 1).then(|| (low | u64::from(ninth & 0x7F) << 56 | u64::from(tenth) << 63) as i64)
    }
}

/// Joins the low seven bits of each byte: neighbours to 14 bits, those to 28, and those to 56.
#[inline(always)]
fn join_septets(word: u64) -> u64 {
    let pairs = word & 0x007F_007F_007F_007F | (word & 0x7F00_7F00_7F00_7F00) >> 1;
    let fours = pairs & 0x0000_3FFF_0000_3FFF | (pairs & 0x3FFF_0000_3FFF_0000) >> 2;
    fours & 0x0FFF_FFFF | (fours & 0x0FFF_FFFF_0000_0000) >> 4
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use prost::Message;

    use super::*;
    use crate::mix::for_all;
    use crate::wire::proto::{self, SolveRequest};

    fn by_prost(row: &[u8]) -> Option<Plan> {
        let [row] = SolveRequest::decode(row).ok()?.plans[..] else { return None };
        Plan::narrow([row.direction.into(), row.x, row.y, row.cost], row.id).ok()
    }

    /// The usual row that `message` starts with, and its length. All instruction sets must agree.
    fn first_row(message: &[u8]) -> Option<(Plan, usize)> {
        let with = |isa| {
            [false, true].into_iter().find_map(|with_ids| {
                let (mut rows, mut rest) = (Rows::new(1, with_ids), message);
                rows.take_usual(&mut rest, isa);
                (rows.filled == 1).then(|| (rows.finish().plan(0), message.len() - rest.len()))
            })
        };
        assert!(Isa::available().all(|isa| with(isa) == with(Isa::Portable)));
        with(Isa::Portable)
    }

    /// A field whose varint has `padding` needless bytes.
    fn field(number: u8, value: i64, padding: usize) -> Vec<u8> {
        let mut bytes = vec![number << 3];
        prost::encoding::encode_varint(value as u64, &mut bytes);
        for _ in 0..padding {
            *bytes.last_mut().unwrap() |= 0x80;
            bytes.push(0);
        }
        bytes
    }

    fn value() -> impl Strategy<Value = i64> {
        (any::<i64>(), prop_oneof![4 => 32..64u32, 1 => 0..64u32])
            .prop_map(|(bits, shift)| bits >> shift)
    }

    #[test]
    fn what_prost_writes_is_usual_if_it_is_in_range() {
        let cases = (0..6, value(), value(), value(), any::<Option<i64>>(), any::<u8>());
        for_all(30_000, cases, |(direction, x, y, cost, id, after)| {
            let plans = vec![proto::Plan { direction, x, y, cost, id }];
            let row = SolveRequest { plans, ..Default::default() }.encode_to_vec();
            let expected = by_prost(&row).map(|plan| (plan, row.len()));
            assert_eq!(first_row(&[&row[..], &[after; MAX_ROW_BYTES]].concat()), expected);
        });
    }

    #[test]
    fn reordered_repeated_unknown_and_overlong_fields_are_left_or_read_as_prost_does() {
        let padding = prop_oneof![3 => Just(0), 1 => 0..10usize];
        let fields = prop::collection::vec((1..8u8, value(), padding), 0..5);
        let after = prop::sample::select(vec![0, X_KEY, ID_KEY, 0xFF]);
        let cases = (fields, any::<bool>(), any::<Option<(prop::sample::Index, u8)>>(), after);
        for_all(30_000, cases, |(mut fields, is_sorted, damage, after)| {
            if is_sorted {
                fields.sort_unstable();
            }
            let fields = fields
                .into_iter()
                .flat_map(|(number, value, padding)| field(number, value, padding));
            let body: Vec<u8> = [DIRECTION_KEY, 2].into_iter().chain(fields).collect();
            let mut message =
                [&[ROW_KEY, body.len() as u8], &body[..], &[after; MAX_ROW_BYTES]].concat();
            if let Some((index, byte)) = damage {
                message[index.index(2 + body.len())] = byte;
            }
            if let Some((plan, len)) = first_row(&message) {
                assert_eq!(Some(plan), by_prost(&message[..len]));
            }
        });
    }
}
