//! The filter against the unfiltered solver, with passes far more often than any stream has them.

use std::sync::atomic::AtomicBool;

use proptest::prelude::*;

use super::PlanStream;
use super::pass::Pass;
use crate::ids::Ids;
use crate::memory::Method;
use crate::mix::for_all;
use crate::model::Packer;
use crate::solver::Execution;
use crate::{Direction, Family, Instance, Plan, Query, Ties, Verdict};

/// Streams `plans` in batches of the given sizes, with a pass of one kind or another after each.
fn streamed(
    mut stream: PlanStream,
    mut plans: &[Plan],
    sizes: &[usize],
    execution: &Execution<'_>,
) -> PlanStream {
    for &size in sizes.iter().cycle() {
        let Some(batch) =
            plans.split_off(..size.min(plans.len())).filter(|batch| !batch.is_empty())
        else {
            break;
        };
        stream.add(Packer::pack(batch.iter().copied())).unwrap();
        let most_sorted = if size % 3 == 0 { stream.held() * 3 / 4 } else { usize::MAX };
        stream.run(Pass { thorough: size % 4 != 0, most_sorted, bytes: 0 }, execution).unwrap();
    }
    stream
}

/// Asserts that the stream gives the whole instance's answer, and returns how many plans it held.
fn assert_same_answer(plans: &[Plan], query: &Query, sizes: &[usize]) -> usize {
    let never = AtomicBool::new(false);
    let execution = Execution::new(false, &never);
    let whole = Instance::new(plans).unwrap();
    let query = Query { certificate: true, ..*query };
    let stream =
        |method| streamed(PlanStream::new(query.clone(), method, None), plans, sizes, &execution);
    let solving = stream(Method::Solve);
    let held = solving.held();
    let outcome = solving.solve(&execution).unwrap().into_outcome(&Ids::default());
    assert_ne!(crate::verify(&whole, query.coverage, &outcome.answer).unwrap(), Verdict::Valid);
    assert_eq!(outcome, crate::solve_with(&whole, &query).unwrap());
    assert_eq!(
        Ok(stream(Method::Sweep).sweep(&execution).unwrap().into()),
        crate::sweep_with(&whole, &query)
    );
    held
}

fn tied_plan() -> impl Strategy<Value = Plan> {
    let coordinate = || prop_oneof![8 => -2..3, 1 => Just(i32::MIN), 1 => Just(i32::MAX)];
    let cost = prop_oneof![6 => 0..4u32, 3 => 0..30u32, 1 => Just(Plan::MAX_COST)];
    (1..=4i64, coordinate(), coordinate(), cost)
        .prop_map(|(code, x, y, cost)| Plan::new(Direction::from_code(code).unwrap(), x, y, cost))
}

#[test]
fn frequent_passes_change_neither_the_answer_nor_the_survivors() {
    let plans = prop::collection::vec(tied_plan(), 0..90);
    let sizes = prop::collection::vec(1..13usize, 1..5);
    let ties = prop::sample::select(vec![Ties::Default, Ties::Widest]);
    let query = (1..7u64, ties, any::<bool>()).prop_map(|(coverage, ties, trust_ids)| Query {
        ties,
        trust_ids,
        ..Query::new(coverage)
    });
    let cases = (plans, query, sizes, -1..4i64, any::<bool>());
    for_all(5000, cases, |(mut plans, query, sizes, id_step, lopsided)| {
        for (plan, number) in plans.iter_mut().zip(1..) {
            plan.id = (id_step != 0).then_some(number * id_step);
            if lopsided && number % 11 != 0 {
                plan.direction = [Direction::West, Direction::North][number as usize % 2];
            }
        }
        assert_same_answer(&plans, &query, &sizes);

        let never = AtomicBool::new(false);
        let execution = Execution::new(false, &never);
        let stream = PlanStream::new(query.clone(), Method::Shortlist, None);
        let survivors = streamed(stream, &plans, &sizes, &execution).survivors(&execution).unwrap();
        let mut at_once = crate::Shortlist::for_query(&query).unwrap();
        at_once.extend(&plans).unwrap();
        assert!(survivors.batch(0..survivors.len()).plans().eq(at_once.finish().unwrap()));
    });
}

#[test]
fn every_family_keeps_its_answer_in_any_order() {
    let orders: [fn(&Plan) -> i64; 4] = [
        |_| 0,
        |plan| plan.direction as i64,
        |plan| plan.boundary().into(),
        |plan| -i64::from(plan.cost),
    ];
    for family in Family::all() {
        for order in orders {
            let mut plans: Vec<_> = family.plans(30_000, 5).collect();
            plans.sort_by_key(order);
            for (coverage, ties) in [(1, Ties::Default), (40, Ties::Default), (40, Ties::Widest)] {
                let query = Query { ties, ..Query::new(coverage) };
                let held = assert_same_answer(&plans, &query, &[4001, 5000, 999]);
                assert!(family.name() != "uniform" || held < 3000, "{held} plans held");
            }
        }
    }
}

#[test]
fn plans_keep_their_numbers_past_2_to_the_32() {
    let never = AtomicBool::new(false);
    let execution = Execution::new(false, &never);
    let plans: Vec<_> = Family::named("uniform").unwrap().plans(5000, 1).collect();
    let expected = crate::solve(&Instance::new(&plans).unwrap(), 20).unwrap();
    for before in [(1 << 32) - 2500, (1 << 40) - 5000] {
        let mut stream = PlanStream::new(Query::new(20), Method::Solve, None);
        stream.received = before;
        let answer = streamed(stream, &plans, &[701], &execution).solve(&execution).unwrap();
        let outcome = answer.into_outcome(&Ids::default());
        let numbers: Vec<_> = outcome.plan_ids().iter().map(|id| id - before as i64).collect();
        assert_eq!((numbers.len(), &numbers[..]), (40, expected.plan_ids()));
    }
}
