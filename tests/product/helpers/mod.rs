//! All that the tests share. No test imports from another.

pub mod calls;
pub mod certificates;
pub mod command;
pub mod oracle;
pub mod raw;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, RngSeed};
use scarecrow::{Answer, Direction, Plan, Query, Ties};

/// What `docs/sizing.md` says that a plan is charged.
pub const SOLVE_BYTES: usize = 27;
pub const SWEEP_BYTES: usize = 38;

/// The four samples, with the cost that the contest gives for each.
pub const SAMPLES: [(&str, i64); 4] = [
    ("examples/sample-1.txt", 99),
    ("examples/sample-2.txt", -1),
    ("examples/sample-3.txt", 315),
    ("examples/sample-4.txt", 328),
];

pub fn read_sample(path: &str) -> (Vec<scarecrow::Plan>, u64) {
    let reader = scarecrow::files::PlanReader::new(std::fs::File::open(path).unwrap()).unwrap();
    let coverage = reader.required_coverage().unwrap().unwrap();
    (reader.map(Result::unwrap).collect(), coverage)
}

pub fn seeded(cases: u32) -> Config {
    Config {
        // The default, ChaCha, is slow in an unoptimised build.
        rng_algorithm: RngAlgorithm::XorShift,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::with_cases(cases)
    }
}

/// Asserts that a call failed with `code`, and that its message holds each of `parts`.
#[track_caller]
pub fn assert_status(status: &tonic::Status, code: tonic::Code, parts: &[&str]) {
    assert_eq!(status.code(), code, "{status:?}");
    assert_holds(status.message(), parts);
}

#[track_caller]
pub fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in {text:?}");
    }
}

/// Heavy in ties, zero costs, shared coordinates and extreme values.
pub fn any_plan() -> impl Strategy<Value = Plan> {
    let extreme = || prop::sample::select(vec![i32::MIN, i32::MIN + 1, i32::MAX - 1, i32::MAX]);
    let coordinate = || prop_oneof![5 => -2..3, 2 => extreme(), 1 => any::<i32>()];
    let cost = prop_oneof![4 => 0..3u32, 2 => 0..20u32, 2 => Plan::MAX_COST - 1..=Plan::MAX_COST, 1 => 0..=Plan::MAX_COST];
    (1..=4i64, coordinate(), coordinate(), cost)
        .prop_map(|(code, x, y, cost)| Plan::new(Direction::from_code(code).unwrap(), x, y, cost))
}

/// So few places and costs that nearly every selection ties with another.
pub fn tied_plan() -> impl Strategy<Value = Plan> {
    let coordinate = || prop_oneof![10 => -2..3, 1 => Just(i32::MIN), 1 => Just(i32::MAX)];
    let cost = prop_oneof![10 => 0..3u32, 3 => 0..6u32, 1 => Just(Plan::MAX_COST)];
    (prop_oneof![1..=4i64, 1..=2i64], coordinate(), coordinate(), cost)
        .prop_map(|(code, x, y, cost)| Plan::new(Direction::from_code(code).unwrap(), x, y, cost))
}

pub fn widest(coverage: u64) -> Query {
    let mut query = Query::new(coverage);
    query.ties = Ties::Widest;
    query
}

/// The selected ids, if the coverage is within reach.
pub fn ids_of(answer: Answer) -> Option<Vec<i64>> {
    if let Answer::Optimal(selection) = answer { Some(selection.plan_ids) } else { None }
}
