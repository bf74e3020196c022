//! Shortlists, from the library and from the service, against the two rules and brute force.

use proptest::prelude::*;
use prost::Message;
use scarecrow::proto::SolveRequest;
use scarecrow::{Answer, Direction, InputError, Instance, Plan, Shortlist, Verdict};

use crate::helpers::calls::{connect, shortlist_pages, solve};
use crate::helpers::oracle::{brute_force, min_cost_flow};
use crate::helpers::{any_plan, seeded};
use crate::support::messages::{columns, header, stub, upload};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

fn shortlist(plans: &[Plan], coverage: u64) -> Vec<Plan> {
    let mut shortlist = Shortlist::new(coverage).unwrap();
    shortlist.extend(plans).unwrap();
    shortlist.finish().unwrap()
}

/// The rules as `docs/algorithm.md` states them, plan against plan.
fn by_the_rules(plans: &[Plan], coverage: u64) -> Vec<Plan> {
    let costs = min_cost_flow(plans, coverage + 1);
    let dearest =
        costs.get(coverage as usize).map_or(u64::MAX, |cost| cost - costs[coverage as usize - 1]);
    let encloses = |outer: &Plan, inner: &Plan| match (outer.direction, inner.direction) {
        (Direction::West, Direction::West) => outer.x >= inner.x,
        (Direction::East, Direction::East) => outer.x <= inner.x,
        (Direction::South, Direction::South) => outer.y >= inner.y,
        (Direction::North, Direction::North) => outer.y <= inner.y,
        _ => false,
    };
    let survives = |plan: &Plan| {
        let better = plans.iter().filter(|other| other.cost < plan.cost && encloses(other, plan));
        better.count() as u64 <= coverage && u64::from(plan.cost) <= dearest
    };
    let named =
        plans.iter().zip(1..).map(|(plan, number)| Plan { id: plan.id.or(Some(number)), ..*plan });
    named.filter(survives).collect()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_shortlists_of_parts_stand_for_the_whole(
        plans in prop_oneof![prop::collection::vec(any_plan(), 0..=11), prop::collection::vec(any_plan(), 12..120)],
        (coverage, cuts) in (1..5u64, any::<[prop::sample::Index; 2]>()),
    ) {
        prop_assert_eq!(shortlist(&plans, coverage), by_the_rules(&plans, coverage));
        let plans = with_ids(plans);
        let mut cuts = cuts.map(|cut| cut.index(plans.len() + 1));
        cuts.sort_unstable();
        let parts = [&plans[..cuts[0]], &plans[cuts[0]..cuts[1]], &plans[cuts[1]..]];
        let joined = Instance::new(&parts.map(|part| shortlist(part, coverage)).concat()).unwrap();
        let whole = Instance::new(&plans).unwrap();
        prop_assert_eq!(scarecrow::solve(&joined, coverage), scarecrow::solve(&whole, coverage));
        let certified = scarecrow::solve_certified(&joined, coverage).unwrap();
        prop_assert_ne!(scarecrow::verify(&whole, coverage, &certified).unwrap(), Verdict::Valid);
        prop_assert_eq!(&certified, &scarecrow::solve_certified(&whole, coverage).unwrap());
        if plans.len() <= 11 {
            prop_assert_eq!(certified.total_cost(), brute_force(&plans).get(coverage as usize - 1).copied());
        }
    }
}

#[test]
fn the_library_refuses_bad_plans_and_keeps_the_good_ones() {
    let good = Plan { id: Some(4), ..Plan::new(Direction::West, 1, 2, 3) };
    assert_eq!(Shortlist::new(0).unwrap_err(), InputError::ZeroCoverage);
    let mut shortlist = Shortlist::new(u64::MAX).unwrap();
    shortlist.extend(&[good]).unwrap();
    let refusal = shortlist.extend(&[Plan { id: Some(5), ..good }, Plan { id: None, ..good }]);
    assert_eq!(refusal, Err(InputError::MixedIds { plan: 3, id: None }));
    shortlist.extend(&[good]).unwrap();
    assert_eq!(shortlist.finish(), Err(InputError::RepeatedId { plan: 2, first: 1, id: 4 }));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_service_returns_whole_plans_whatever_its_budget() {
    let plans = generate("against-area", 1_200_000, 0.0).0;
    let expected = shortlist(&plans, 3000);
    assert!((6000..60_000).contains(&expected.len()));
    assert!(
        expected
            .iter()
            .all(|plan| Plan { id: None, ..*plan } == plans[plan.id.unwrap() as usize - 1])
    );
    for budget in ["8MiB", "1GiB"] {
        let server = Server::start(&["--memory-budget", budget]);
        let client = connect(&server).await;
        let reply = client.shortlist(plans.clone(), 3000).await.unwrap();
        assert!(reply.plan_count == 1_200_000 && reply.answer == expected);
        assert_eq!(client.shortlist(vec![], 1).await.unwrap().answer, []);
        server.await_metric(r#"calls_total{method="Shortlist",code="OK"}"#, |calls| calls == 2.0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn its_chunks_can_be_sent_on_as_they_are() {
    let plans = with_ids(generate("ties", 200_000, 0.0).0);
    let Ok(Answer::Optimal(expected)) = scarecrow::solve(&Instance::new(&plans).unwrap(), 500)
    else {
        panic!()
    };
    for limit in ["64KiB", "16MiB"] {
        let server = Server::start(&["--max-message-size", limit]);
        let mut joined = vec![header(500, None)];
        for part in plans.chunks(120_000) {
            let pages = shortlist_pages(&server, upload(part, 500, 1000, columns)).await.unwrap();
            assert!(pages.len() > 1 && pages.iter().all(|page| page.encoded_len() <= 1 << 20));
            assert_eq!(pages[0].plan_count, part.len() as i64);
            let chunks = pages.into_iter().flat_map(|page| page.chunks);
            joined.extend(
                chunks.map(|chunk| SolveRequest { columns: Some(chunk), ..Default::default() }),
            );
        }
        let reply = solve(&stub(&server.address).await, joined).await.unwrap();
        assert_eq!(reply.selected_plan_ids, expected.plan_ids);
    }
}
