//! What the product tests and the benchmark share: the real binary, and raw requests for it.
#![allow(dead_code, reason = "each target uses a part")]

pub mod messages;
pub mod server;

use scarecrow::{Family, Plan};

use messages::NewFields;

/// It is odd, so its multiples are distinct.
const ID_FACTOR: i64 = 0x2545_F491_4F6C_DD1D;

pub const BINARY: &str = env!("CARGO_BIN_EXE_scarecrow");

/// The plans of a family with seed 1, and K at `percent`.
pub fn generate(family: &str, count: usize, percent: f64) -> (Vec<Plan>, u64) {
    let (plans, coverage) = Family::named(family).unwrap().generate(count, percent, 1);
    (plans.collect(), coverage)
}

/// Gives each plan a unique id, in no order and of any sign.
pub fn with_ids(mut plans: Vec<Plan>) -> Vec<Plan> {
    for (plan, number) in plans.iter_mut().zip(1i64..) {
        plan.id = Some(number.wrapping_mul(ID_FACTOR));
    }
    plans
}

pub fn contest_text(plans: &[Plan], coverage: u64) -> String {
    let rows = plans
        .iter()
        .map(|plan| format!("{} {} {} {}\n", plan.direction as u8, plan.x, plan.y, plan.cost));
    format!("{} {coverage}\n", plans.len()) + &rows.collect::<String>()
}

/// A stream as people have them, and the fields of a header that keep it small.
pub struct Ordinary {
    pub name: &'static str,
    pub fields: NewFields,
    /// Changes a `uniform` plan, given its index and the stream's length.
    pub shape: fn(&mut Plan, i64, i64),
}

impl Ordinary {
    pub fn all() -> [Self; 8] {
        let none = NewFields::default();
        let widest = NewFields { widest: true, ..none };
        let of = |name, fields, shape| Self { name, fields, shape };
        [
            of("equal costs", widest, |plan, _, _| plan.cost = 7),
            of("costs from 1 to 5", widest, |plan, _, _| plan.cost = 1 + plan.cost % 5),
            of("15 % free", widest, |plan, _, _| plan.cost *= u32::from(plan.cost % 100 >= 15)),
            of("random ids", NewFields { trust_ids: true, ..none }, |plan, index, _| {
                plan.id = Some((index + 1).wrapping_mul(ID_FACTOR));
            }),
            of("falling ids", none, |plan, index, count| plan.id = Some(count - index)),
            of("first two ids swapped", none, |plan, index, _| {
                plan.id = Some(index ^ i64::from(index < 2))
            }),
            of("two files swapped", none, |plan, index, count| {
                plan.id = Some((index + count / 2) % count)
            }),
            of("a sweep up to K", NewFields { is_limit: true, ..none }, |_, _, _| {}),
        ]
    }

    pub fn plans(&self, count: usize) -> impl Iterator<Item = Plan> + Send + use<> {
        let shape = self.shape;
        Family::named("uniform").unwrap().plans(count, 1).zip(0..).map(move |(mut plan, index)| {
            shape(&mut plan, index, count as i64);
            plan
        })
    }
}
