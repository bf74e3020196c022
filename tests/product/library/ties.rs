//! The widest rule against its definition.

use proptest::prelude::*;
use scarecrow::{Family, Instance, Plan, Query, Shortlist, Verdict};

use crate::helpers::oracle::widest_by_brute_force;
use crate::helpers::{ids_of, seeded, tied_plan, widest};

fn shortlist(plans: &[Plan], query: &Query) -> Vec<Plan> {
    let mut shortlist = Shortlist::for_query(query).unwrap();
    shortlist.extend(plans).unwrap();
    shortlist.finish().unwrap()
}

fn sorted(ids: &[i64]) -> Vec<i64> {
    let mut ids = ids.to_vec();
    ids.sort_unstable();
    ids
}

proptest! {
    #![proptest_config(seeded(4000))]

    /// Each part is filtered alone, and then again with those before it.
    #[test]
    fn solves_sweeps_and_parts_give_the_selection_that_the_rule_defines(
        mut plans in prop::collection::vec(tied_plan(), 2..=12),
        (coverage, part_len) in (1..5u64, 1..8usize),
    ) {
        plans.iter_mut().zip(1..).for_each(|(plan, number)| plan.id = Some(number));
        let mut query = widest(coverage);
        query.certificate = true;
        let whole = Instance::new(&plans).unwrap();
        let outcome = scarecrow::solve_with(&whole, &query).unwrap();
        prop_assert_eq!(ids_of(outcome.answer.clone()), widest_by_brute_force(&plans, coverage as usize));
        prop_assert_ne!(scarecrow::verify(&whole, coverage, &outcome.answer).unwrap(), Verdict::Valid);

        let mut joined = Vec::new();
        for part in plans.chunks(part_len) {
            joined = shortlist(&[joined, shortlist(part, &query)].concat(), &query);
        }
        let joined = Instance::new(&joined).unwrap();
        prop_assert_eq!(scarecrow::solve_with(&joined, &query).unwrap(), outcome);
        let added = scarecrow::sweep_with(&joined, &query).unwrap().added_plan_ids;
        for k in 1..=coverage as usize {
            prop_assert_eq!(added.get(..2 * k).map(sorted), widest_by_brute_force(&plans, k));
        }
    }
}

/// A sweep has neither the filters nor the last step of a solve.
#[test]
fn large_solves_agree_with_the_sweep_and_a_limit_only_cuts_it() {
    for family in Family::all() {
        let (plans, most) = family.generate(60_000, 100.0, 3);
        let coarse =
            |plan: Plan| Plan { x: plan.x >> 18, y: plan.y >> 18, cost: plan.cost >> 23, ..plan };
        let instance = Instance::new(&plans.map(coarse).collect::<Vec<_>>()).unwrap();
        let sweep = scarecrow::sweep_with(&instance, &widest(Query::NO_LIMIT)).unwrap();
        for coverage in [1, most.div_ceil(100), most.div_ceil(3), most] {
            let expected = &sweep.added_plan_ids[..2 * coverage as usize];
            let answer = scarecrow::solve_with(&instance, &widest(coverage)).unwrap().answer;
            assert!(ids_of(answer) == Some(sorted(expected)), "{} at {coverage}", family.name());
            assert!(
                scarecrow::sweep_with(&instance, &widest(coverage)).unwrap().added_plan_ids
                    == expected
            );
        }
    }
}
