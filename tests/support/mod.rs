//! What the product tests and the benchmark share: the real binary, and raw requests for it.
#![allow(dead_code, reason = "each target uses a part")]

pub mod messages;
pub mod server;

use scarecrow::{Family, Plan};

pub const BINARY: &str = env!("CARGO_BIN_EXE_scarecrow");

/// The plans of a family with seed 1, and K at `percent`.
pub fn generate(family: &str, count: usize, percent: f64) -> (Vec<Plan>, u64) {
    let (plans, coverage) = Family::named(family).unwrap().generate(count, percent, 1);
    (plans.collect(), coverage)
}

/// Gives each plan a unique id, in no order and of any sign.
pub fn with_ids(mut plans: Vec<Plan>) -> Vec<Plan> {
    for (plan, number) in plans.iter_mut().zip(1i64..) {
        plan.id = Some(number.wrapping_mul(0x2545_F491_4F6C_DD1D));
    }
    plans
}

pub fn contest_text(plans: &[Plan], coverage: u64) -> String {
    let rows = plans
        .iter()
        .map(|plan| format!("{} {} {} {}\n", plan.direction as u8, plan.x, plan.y, plan.cost));
    format!("{} {coverage}\n", plans.len()) + &rows.collect::<String>()
}
