//! What only the solver's insides can show: how much work it does, and on which instructions.

use std::sync::atomic::AtomicBool;

use super::execution::Isa;
use super::{Execution, solve_with, sweep_with};
use crate::{Family, Instance};

const PLANS: usize = 100_000;

fn instance(family: Family, percent: f64) -> (Instance, u64) {
    let (plans, coverage) = family.generate(PLANS, percent, 7);
    (Instance::new(&plans.collect::<Vec<_>>()).unwrap(), coverage)
}

/// Filling slots once scans a plan up to about log2(n) = 17 times.
#[test]
fn no_family_stalls_the_price_search() {
    let never = AtomicBool::new(false);
    for family in Family::all() {
        for percent in [0.01, 1.0, 10.0, 30.0, 50.0, 70.0, 90.0, 99.0, 100.0] {
            let (instance, coverage) = instance(family, percent);
            let execution = Execution::new(false, &never);
            solve_with(&instance, coverage, false, &execution).unwrap();
            let scans = execution.scanned.into_inner() / PLANS;
            assert!(scans < 50, "{} at {percent} %: {scans} scans a plan", family.name());
        }
        let execution = Execution::new(false, &never);
        sweep_with(&instance(family, 100.0).0, &execution).unwrap();
        let scans = execution.scanned.into_inner() / PLANS;
        assert!(scans < 200, "sweep of {}: {scans} scans a plan", family.name());
    }
}

#[test]
fn answers_do_not_depend_on_the_instruction_set() {
    let never = AtomicBool::new(false);
    for family in Family::all() {
        for percent in [1.0, 60.0] {
            let (instance, coverage) = instance(family, percent);
            let solve = |isa| {
                let mut execution = Execution::new(false, &never);
                execution.isa = isa;
                solve_with(&instance, coverage, true, &execution).unwrap()
            };
            let answers: Vec<_> = Isa::available().map(solve).collect();
            assert!(
                answers.iter().all(|answer| *answer == answers[0]),
                "{} at {percent} %",
                family.name()
            );
        }
    }
}

#[test]
fn a_cancelled_solve_stops_before_it_scans() {
    let cancelled = AtomicBool::new(true);
    let (instance, coverage) = instance(Family::named("uniform").unwrap(), 50.0);
    let execution = Execution::new(true, &cancelled);
    assert!(solve_with(&instance, coverage, false, &execution).is_err());
    assert!(sweep_with(&instance, &execution).is_err());
    assert_eq!(execution.scanned.into_inner(), 0);
}
