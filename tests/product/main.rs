//! Tests of the product as its users meet it: the library, the real binary, and real sockets.

#[path = "../support/mod.rs"]
mod support;

mod command;
mod oracle;
mod raw;

mod checker;
mod cli;
mod client;
mod contract;
mod conventions;
mod fairness;
mod files;
mod interruptions;
mod limits;
mod load;
mod reload;
mod retries;
mod security;
mod shortlist;
mod shutdown;
mod solver;
mod stored;
mod streams;
mod tables;

use proptest::test_runner::{Config, RngSeed};

/// What `docs/operations.md` says that a plan is charged.
const SOLVE_BYTES: usize = 27;
const SWEEP_BYTES: usize = 38;

/// The four samples, with the cost that the contest gives for each.
const SAMPLES: [(&str, i64); 4] = [
    ("examples/sample-1.txt", 99),
    ("examples/sample-2.txt", -1),
    ("examples/sample-3.txt", 315),
    ("examples/sample-4.txt", 328),
];

fn read_sample(path: &str) -> (Vec<scarecrow::Plan>, u64) {
    let reader = scarecrow::files::PlanReader::new(std::fs::File::open(path).unwrap()).unwrap();
    let coverage = reader.required_coverage().unwrap().unwrap();
    (reader.map(Result::unwrap).collect(), coverage)
}

fn seeded(cases: u32) -> Config {
    Config {
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::with_cases(cases)
    }
}

/// Asserts that a call failed with `code`, and that its message holds each of `parts`.
#[track_caller]
fn assert_status(status: &tonic::Status, code: tonic::Code, parts: &[&str]) {
    assert_eq!(status.code(), code, "{status:?}");
    assert_holds(status.message(), parts);
}

#[track_caller]
fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in {text:?}");
    }
}
