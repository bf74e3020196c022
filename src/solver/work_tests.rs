//! What only the solver's insides can show: how much work it does, and on which instructions.

use std::sync::atomic::AtomicBool;

use super::execution::Isa;
use super::{Execution, Stopped, Unsorted, solve, sweep};
use crate::{Answer, Direction, Family, Instance, Plan, Query, Sweep, Verdict};

const PLANS: usize = 100_000;

fn solve_with(
    instance: &Instance,
    coverage: u64,
    certificate: bool,
    execution: &Execution<'_>,
) -> Result<Answer, Stopped> {
    let query = Query { certificate, ..Query::new(coverage) };
    Ok(solve::solve(Unsorted::Kept(instance), &query, execution)?
        .into_outcome(&instance.ids)
        .answer)
}

fn sweep_with(instance: &Instance, execution: &Execution<'_>) -> Result<Sweep, Stopped> {
    sweep::sweep(Unsorted::Kept(instance), &Query::new(Query::NO_LIMIT), execution).map(Sweep::from)
}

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

/// Solves for each of `coverages`, and holds the answer to the checker and to a sweep, which has no
/// filter. Returns, for each run of the filter before the sort, whether its guess was right.
fn guesses_for(plans: &[Plan], coverages: impl Iterator<Item = u64>) -> Vec<bool> {
    let never = AtomicBool::new(false);
    let execution = Execution::new(false, &never);
    let instance = Instance::new(plans).unwrap();
    let sweep = sweep_with(&instance, &execution).unwrap();
    for coverage in coverages {
        let mut expected = sweep.added_plan_ids[..2 * coverage as usize].to_vec();
        expected.sort_unstable();
        for (certify, verdict) in [(false, Verdict::Valid), (true, Verdict::Optimal)] {
            let answer = solve_with(&instance, coverage, certify, &execution).unwrap();
            assert_eq!(crate::verify(&instance, coverage, &answer), Ok(verdict));
            let Answer::Optimal(selection) = answer else { unreachable!("just verified") };
            assert_eq!(selection.total_cost, sweep.total_costs[coverage as usize - 1]);
            assert_eq!(selection.plan_ids, expected);
        }
    }
    execution.guesses.into_inner().unwrap()
}

/// At low coverages the solver guesses a price, and leaves out plans that are too dear for it.
#[test]
fn leaving_plans_out_changes_nothing() {
    for family in Family::all() {
        for seed in 0..8 {
            let (plans, most) = family.generate(9000, 100.0, seed);
            let guesses = guesses_for(&plans.collect::<Vec<_>>(), (1..most.min(1500)).step_by(97));
            let ignores_position = ["uniform", "one-axis", "few-lines"].contains(&family.name());
            assert!(!ignores_position || guesses.contains(&true), "{}", family.name());
        }
    }
}

/// Between costs that ignore position and costs that follow it lie those that mislead a sample.
#[test]
fn a_wrong_guess_at_the_plans_to_leave_out_changes_nothing() {
    let (uniform, most) = Family::named("uniform").unwrap().generate(40_000, 100.0, 1);
    let uniform: Vec<_> = uniform.collect();
    let mut guesses = Vec::new();
    for (scarce_below, surcharge) in [(30, 1000), (60, 200), (100, 1000), (200, 100), (500, 50)] {
        let mut plans = uniform.clone();
        for plan in plans.iter_mut().filter(|plan| plan.direction == Direction::East) {
            plan.cost += if plan.x < scarce_below * 1_000_000 { surcharge * 1_000_000 } else { 0 };
        }
        guesses.extend(guesses_for(&plans, (1..most * 7 / 10).step_by(997)));
    }
    assert!(guesses.contains(&false), "no guess failed, of {}", guesses.len());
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
