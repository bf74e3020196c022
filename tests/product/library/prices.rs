//! Both prices against their definitions, by solving again.

use proptest::prelude::*;
use scarecrow::{Direction, Family, Instance, Outcome, Plan, Query, Shortlist, Ties};

use crate::helpers::oracle::min_cost_flow;
use crate::helpers::{any_plan, ids_of, seeded, tied_plan};

fn with_prices(coverage: u64, ties: Ties) -> Query {
    let mut query = Query::new(coverage);
    query.prices = true;
    query.ties = ties;
    query
}

fn solve(plans: &[Plan], query: &Query) -> Outcome {
    scarecrow::solve_with(&Instance::new(plans).unwrap(), query).unwrap()
}

/// Filters each part alone, and solves what is left.
fn solve_in_parts(plans: &[Plan], part_len: usize, query: &Query) -> Outcome {
    let numbered: Vec<_> =
        plans.iter().zip(1..).map(|(plan, id)| Plan { id: Some(id), ..*plan }).collect();
    let survivors = numbered.chunks(part_len).flat_map(|part| {
        let mut shortlist = Shortlist::for_query(query).unwrap();
        shortlist.extend(part).unwrap();
        shortlist.finish().unwrap()
    });
    solve(&survivors.collect::<Vec<_>>(), query)
}

/// Checks the plans at `indexes`, and the `imagined` ones. `optimum` solves again.
fn assert_prices(
    plans: &[Plan],
    outcome: &Outcome,
    indexes: impl Iterator<Item = usize>,
    imagined: &[Plan],
    optimum: impl Fn(&[Plan]) -> Option<u64>,
) {
    let least = optimum(plans);
    assert_eq!(outcome.prices.is_some(), least.is_some());
    let Some((prices, least)) = outcome.prices.as_ref().zip(least) else { return };
    let selected = ids_of(outcome.answer.clone()).unwrap();
    let assert_entry = |others: &[Plan], plan: Plan| {
        let when_free = optimum(&[others, &[Plan { cost: 0, ..plan }]].concat()).unwrap();
        let price = prices.entry_price(plan.direction, plan.x, plan.y);
        assert_eq!(u64::from(price), least - when_free, "{plan:?}");
    };
    for index in indexes {
        let others = [&plans[..index], &plans[index + 1..]].concat();
        match selected.binary_search(&(index as i64 + 1)) {
            Ok(rank) => {
                let expected =
                    optimum(&others).map(|total| total - least + u64::from(plans[index].cost));
                assert_eq!(
                    prices.break_even_costs[rank],
                    expected.map_or(-1, |cost| cost as i64),
                    "plan {index}"
                );
            }
            Err(_) => assert_entry(&others, plans[index]),
        }
    }
    imagined.iter().for_each(|&plan| assert_entry(plans, plan));
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn every_plan_of_a_small_instance_has_the_prices_that_a_flow_gives(
        plans in prop_oneof![prop::collection::vec(tied_plan(), 2..=24), prop::collection::vec(any_plan(), 2..=24)],
        imagined in prop::collection::vec(any_plan(), 4),
        (coverage, part_len, widest) in (1..5u64, 1..12usize, any::<bool>()),
    ) {
        let query = with_prices(coverage, if widest { Ties::Widest } else { Ties::Default });
        let outcome = solve(&plans, &query);
        let optimum = |plans: &[Plan]| min_cost_flow(plans, coverage).get(coverage as usize - 1).copied();
        assert_prices(&plans, &outcome, 0..plans.len(), &imagined, optimum);
        prop_assert_eq!(solve_in_parts(&plans, part_len, &query), outcome);
    }
}

/// Blocks here span the stretches of 64 plans that the scans pass at once.
#[test]
fn the_plans_of_a_longer_instance_have_the_prices_that_solving_again_gives() {
    for family in Family::all() {
        for percent in [2.0, 50.0, 100.0] {
            let (plans, coverage) = family.generate(900, percent, 7);
            let plans: Vec<_> = plans.collect();
            let outcome = solve(&plans, &with_prices(coverage, Ties::Default));
            let optimum = |plans: &[Plan]| solve(plans, &Query::new(coverage)).answer.total_cost();
            assert_prices(&plans, &outcome, (0..plans.len()).step_by(3), &[], optimum);
        }
    }
}

#[test]
fn some_plans_of_each_family_at_a_million_have_the_prices_that_solving_again_gives() {
    for (family, percent) in Family::all().zip([0.1, 20.0, 1.0].into_iter().cycle()) {
        let (plans, coverage) = family.generate(1_000_000, percent, 5);
        let plans: Vec<_> = plans.collect();
        let query = with_prices(coverage, Ties::Default);
        let outcome = solve(&plans, &query);
        let selected = ids_of(outcome.answer.clone()).unwrap();
        let indexes =
            [selected[0], selected[selected.len() / 2], 500_000].map(|id| id as usize - 1);
        let optimum = |plans: &[Plan]| solve(plans, &Query::new(coverage)).answer.total_cost();
        assert_prices(&plans, &outcome, indexes.into_iter(), &plans[..1], optimum);
        assert!(solve_in_parts(&plans, 600_000, &query) == outcome, "{}", family.name());
    }
}

/// Near both ends of each axis all plans are dear. So the filter's stand-ins, which lie there, would
/// be the cheapest plans that are not selected, and would set an entry price too early.
#[test]
fn no_stand_in_sets_a_price() {
    let (plans, coverage) = Family::named("uniform").unwrap().generate(40_000, 20.0, 1);
    let is_inner = |at: i32| (60_000_000..940_000_000).contains(&at);
    let dear = |plan: Plan| Plan { cost: Plan::MAX_COST, ..plan };
    let plans: Vec<_> = plans
        .map(|plan| if is_inner(plan.x) && is_inner(plan.y) { plan } else { dear(plan) })
        .collect();
    let outcome = solve(&plans, &with_prices(coverage, Ties::Default));
    let optimum = |plans: &[Plan]| solve(plans, &Query::new(coverage)).total_cost();
    let imagined: Vec<_> = (1..=4)
        .flat_map(|code| {
            [50_000_000, 950_000_000]
                .map(|at| Plan::new(Direction::from_code(code).unwrap(), at, at, 0))
        })
        .collect();
    assert_prices(&plans, &outcome, (0..plans.len()).step_by(4000), &imagined, optimum);
}
