//! The library against the samples, brute force and a min-cost flow.

use proptest::prelude::*;
use scarecrow::{Answer, Direction, Family, InputError, Instance, Plan, Verdict};

use crate::helpers::oracle::{assert_selection, brute_force, min_cost_flow, protects};
use crate::helpers::{SAMPLES, any_plan, read_sample, seeded};
use crate::support::{generate, with_ids};

fn sorted(ids: &[i64]) -> Vec<i64> {
    let mut ids = ids.to_vec();
    ids.sort_unstable();
    ids
}

/// Holds `solve`, its certificate and `sweep` to the `expected` cost of each of `coverages`.
fn assert_optimal(plans: &[Plan], expected: &[u64], coverages: impl IntoIterator<Item = u64>) {
    let instance = Instance::new(plans).unwrap();
    let sweep = scarecrow::sweep(&instance);
    assert!(sweep.total_costs.starts_with(expected), "the sweep's costs differ");
    for coverage in coverages {
        let certified = scarecrow::solve_certified(&instance, coverage).unwrap();
        let verdict = scarecrow::verify(&instance, coverage, &certified);
        match (scarecrow::solve(&instance, coverage).unwrap(), expected.get(coverage as usize - 1))
        {
            (Answer::Optimal(selection), Some(&cost)) => {
                assert_eq!((selection.total_cost, &selection.certificate), (cost, &None));
                assert_selection(plans, coverage, &selection.plan_ids, cost);

                assert_eq!(
                    sorted(&selection.plan_ids),
                    sorted(&sweep.added_plan_ids[..2 * coverage as usize])
                );
                assert_eq!(verdict, Ok(Verdict::Optimal), "K = {coverage}");
                assert!(
                    matches!(certified, Answer::Optimal(same) if same.plan_ids == selection.plan_ids)
                );
            }
            (Answer::Infeasible(shortfall), None) => {
                let protecting =
                    plans.iter().filter(|plan| protects(plan, (shortfall.x, shortfall.y)));
                assert_eq!(shortfall.max_coverage, expected.len() as u64);
                assert_eq!([protecting.count(), sweep.total_costs.len()], [expected.len(); 2]);
                assert_eq!(verdict, Ok(Verdict::Infeasible));
            }
            (answer, expected) => {
                panic!("K = {coverage}: {:?}, not {expected:?}", answer.total_cost())
            }
        }
    }
}

#[test]
fn the_samples_give_the_contests_answers() {
    for (path, expected) in SAMPLES {
        let (plans, coverage) = read_sample(path);
        let answer = scarecrow::solve(&Instance::new(&plans).unwrap(), coverage).unwrap();
        assert_eq!(answer.total_cost().map_or(-1, |cost| cost as i64), expected);
        if expected == 99 {
            assert!(matches!(answer, Answer::Optimal(selection) if selection.plan_ids == [3, 5]));
        }
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn every_coverage_equals_brute_force(plans in prop::collection::vec(any_plan(), 0..=11), ids: bool) {
        let plans = if ids { with_ids(plans) } else { plans };
        let expected = brute_force(&plans);
        assert_optimal(&plans, &expected, 1..=expected.len() as u64 + 1);
        prop_assert_eq!(min_cost_flow(&plans, u64::MAX), expected);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn ties_and_extremes_at_mid_size_equal_a_flow(plans in prop::collection::vec(any_plan(), 60..1500)) {
        let expected = min_cost_flow(&plans, u64::MAX);
        let most = expected.len() as u64;
        assert_optimal(&plans, &expected, (1..=most).step_by(17).chain([most.max(1), most + 1]));
    }
}

/// Large enough for the vector scans, the sampled bars and the thinned copy.
#[test]
fn every_family_equals_a_flow_at_every_kind_of_coverage() {
    for family in Family::all() {
        let (plans, _) = generate(family.name(), 2500, 100.0);
        let expected = min_cost_flow(&plans, u64::MAX);
        let most = expected.len() as u64;
        assert_optimal(&plans, &expected, (1..=most).step_by(41).chain([most.max(1), most + 1]));
    }
}

/// Large enough for the buckets, the threads and the filters. A flow is slow here, so K stays low.
#[test]
fn every_family_equals_a_flow_where_threads_and_filters_come_in() {
    for family in Family::all() {
        let (plans, most) = generate(family.name(), 20_000, 100.0);
        let most = most.min(60);
        assert_optimal(&plans, &min_cost_flow(&plans, most), [1, most.div_ceil(2), most]);
    }
}

#[test]
fn at_200_000_plans_certificates_verify_and_sweeps_agree_with_solve() {
    for family in Family::all() {
        let (plans, most) = generate(family.name(), 200_000, 100.0);
        let costs = scarecrow::sweep(&Instance::new(&plans).unwrap()).total_costs;
        assert_optimal(&plans, &costs, [most.div_ceil(100), most.div_ceil(2), most, most + 1]);
    }
}

#[test]
fn the_selection_does_not_depend_on_the_number_of_threads() {
    let pools = [1, 2, 7]
        .map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for family in ["ties", "few-lines", "plateaus", "by-area"] {
        let (plans, coverage) = generate(family, 100_000, 40.0);
        let instance = Instance::new(&plans).unwrap();
        let work =
            || (scarecrow::solve_certified(&instance, coverage), scarecrow::sweep(&instance));
        let [one, two, seven] = pools.each_ref().map(|pool| pool.install(work));
        assert!(one == two && one == seven, "{family}");
    }
}

#[test]
fn bad_input_is_an_error_that_names_the_plan() {
    let good = Plan::new(Direction::West, 0, 0, 1);
    let refusal = |plans: &[Plan]| Instance::new(plans).unwrap_err().to_string();
    let named = Plan { id: Some(7), ..good };
    assert!(
        refusal(&[good, Plan { cost: 1 << 31, ..good }]).starts_with("plan 2: cost is 2147483648")
    );
    assert!(refusal(&[named, good]).starts_with("plan 2: id is missing"));
    assert!(refusal(&[named, named]).starts_with("plan 2: id 7 repeats the id of plan 1"));
    assert_eq!(scarecrow::solve(&Instance::default(), 0), Err(InputError::ZeroCoverage));
}
