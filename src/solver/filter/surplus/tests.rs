//! The surplus against the selection of a solve that sorts all plans.

use std::sync::atomic::AtomicBool;

use super::*;
use crate::mix::mix;
use crate::solver::slots::for_each_set;
use crate::{Answer, Direction, Family, Plan, Query};

/// The selection at the highest coverage. A certificate makes the solver sort all plans.
fn plain(instance: &Instance, ties: Ties) -> Option<crate::Selection> {
    let Ok(Answer::Infeasible(shortfall)) = crate::solve(instance, u64::MAX >> 2) else {
        unreachable!("no instance is so large")
    };
    let query = Query { ties, certificate: true, ..Query::new(shortfall.max_coverage) };
    match crate::solve_with(instance, &query).ok()?.answer {
        Answer::Optimal(selection) => Some(selection),
        Answer::Infeasible(_) => unreachable!("the coverage is within reach"),
    }
}

fn assert_is_the_rest(surplus: &Surplus, selection: &crate::Selection, case: &str) {
    let mut rest = Vec::new();
    for_each_set(surplus.plans.not().words(), |index| rest.push(index as i64 + 1));
    assert!(rest == selection.plan_ids, "{case}");
    assert_eq!(surplus.cost_of_the_rest, selection.total_cost, "{case}");
}

#[test]
fn any_buckets_give_the_plain_selection_through_ties_and_extremes() {
    let never = AtomicBool::new(false);
    let execution = Execution::new(false, &never);
    let mut found = 0;
    for seed in 0..1500u64 {
        let len = 300 + mix(seed) % 2000;
        let plan = |index: u64| {
            let [kind, place, cost] = [0, 1, 2].map(|draw| mix(seed << 32 | index << 2 | draw));
            let direction = Direction::from_code((kind % [4, 2][seed as usize % 2] + 1) as i64);
            let at = [place as i32, (place % 500) as i32 - 250, i32::MAX - (place % 9000) as i32]
                [seed as usize % 3];
            let costs =
                [cost % 3, cost % 2 * u64::from(Plan::MAX_COST), cost >> 33, 0, place % 500];
            Plan::new(direction.unwrap(), at, at, costs[seed as usize % 5] as u32)
        };
        let instance = Instance::new(&(0..len).map(plan).collect::<Vec<_>>()).unwrap();
        let buckets = Buckets::fitting(&instance, (len as usize / 16).next_power_of_two());
        for ties in [Ties::Default, Ties::Widest] {
            let selection = plain(&instance, ties).unwrap();
            let unselected = instance.len() - selection.plan_ids.len();
            let with = |unselected| surplus_by(buckets, &instance, unselected, ties, &execution);
            assert!(with(unselected + 2).unwrap().is_none(), "seed {seed}");
            if let Some(surplus) = with(unselected).unwrap() {
                assert_is_the_rest(&surplus, &selection, &format!("seed {seed}, {ties:?}"));
                found += 1;
            }
        }
    }
    assert!(found > 500, "it served only {found} times");
}

#[test]
fn it_serves_plans_that_face_any_way_anywhere_and_only_at_the_highest_coverage() {
    let never = AtomicBool::new(false);
    let execution = Execution::new(true, &never);
    for family in Family::all() {
        let (plans, most) = family.generate(100_000, 100.0, 3);
        let instance = Instance::new(&plans.collect::<Vec<_>>()).unwrap();
        let at = |coverage| surplus(&instance, coverage, Ties::Default, &execution).unwrap();
        assert!(at(most - 1).is_none() && at(most + 1).is_none(), "{}", family.name());
        match at(most) {
            Some(surplus) => {
                let selection = plain(&instance, Ties::Default).unwrap();
                assert_is_the_rest(&surplus, &selection, family.name());
            }
            None => assert!(!["uniform", "by-area", "ties"].contains(&family.name())),
        }
    }
}
