//! What the product tests and the benchmark share: the real binary, and raw requests for it.
#![allow(dead_code, reason = "each target uses a part")]

pub mod messages;
pub mod server;

use prost::Message;
use scarecrow::proto::{SolveHeader, SweepHeader, SweepRequest, TieBreak};
use scarecrow::{Family, Plan, Query, Ties};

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

/// The field of a header that keeps a stream small.
#[derive(Clone, Copy, PartialEq)]
pub enum Cure {
    WidestTies,
    TrustIds,
    CoverageLimit,
}

/// A stream as people have them.
pub struct Ordinary {
    pub name: &'static str,
    pub cure: Option<Cure>,
    /// Changes a `uniform` plan, given its index and the stream's length.
    pub shape: fn(&mut Plan, i64, i64),
}

impl Ordinary {
    pub fn all() -> [Self; 8] {
        let widest = Some(Cure::WidestTies);
        let of = |name, cure, shape| Self { name, cure, shape };
        [
            of("equal costs", widest, |plan, _, _| plan.cost = 7),
            of("costs from 1 to 5", widest, |plan, _, _| plan.cost = 1 + plan.cost % 5),
            of("15 % free", widest, |plan, _, _| plan.cost *= u32::from(plan.cost % 100 >= 15)),
            of("random ids", Some(Cure::TrustIds), |plan, index, _| {
                plan.id = Some((index + 1).wrapping_mul(ID_FACTOR));
            }),
            of("falling ids", None, |plan, index, count| plan.id = Some(count - index)),
            of("first two ids swapped", None, |plan, index, _| {
                plan.id = Some(index ^ i64::from(index < 2))
            }),
            of("two files swapped", None, |plan, index, count| {
                plan.id = Some((index + count / 2) % count)
            }),
            of("a sweep up to K", Some(Cure::CoverageLimit), |_, _, _| {}),
        ]
    }

    pub fn is_sweep(&self) -> bool {
        self.cure == Some(Cure::CoverageLimit)
    }

    pub fn method(&self) -> &'static str {
        if self.is_sweep() { "Sweep" } else { "Solve" }
    }

    /// What the library is asked, for the same answer.
    pub fn query(&self, coverage: u64) -> Query {
        let is_widest = self.cure == Some(Cure::WidestTies);
        Query::new(coverage).with_ties(if is_widest { Ties::Widest } else { Ties::Default })
    }

    /// The encoded request whose header has the cure.
    pub fn first_request(&self, coverage: u64, count: usize) -> Vec<u8> {
        let plan_count = Some(count as i64);
        if self.is_sweep() {
            let coverage_limit = Some(coverage as i64);
            let header = SweepHeader { plan_count, coverage_limit, ..Default::default() };
            return SweepRequest { header: Some(header), ..Default::default() }.encode_to_vec();
        }
        let mut header = SolveHeader {
            required_coverage: coverage as i64,
            plan_count,
            trust_ids: self.cure == Some(Cure::TrustIds),
            ..Default::default()
        };
        if self.cure == Some(Cure::WidestTies) {
            header.set_tie_break(TieBreak::Widest);
        }
        messages::first_request(header).encode_to_vec()
    }

    pub fn plans(&self, count: usize) -> impl Iterator<Item = Plan> + Send + use<> {
        let shape = self.shape;
        Family::named("uniform").unwrap().plans(count, 1).zip(0..).map(move |(mut plan, index)| {
            shape(&mut plan, index, count as i64);
            plan
        })
    }
}
