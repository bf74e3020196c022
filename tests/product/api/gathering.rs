//! The client sends only the plans that can matter, and gets the answer of one call.

use std::convert::Infallible;

use proptest::prelude::*;
use scarecrow::client::{Client, Error, Options, Upload};
use scarecrow::proto::{EntryPrice, PlanColumns};
use scarecrow::{Instance, Plan, Query, Shortlist, Ties};
use tonic::Code;

use crate::helpers::calls::{shortlist_pages, status_of};
use crate::helpers::{any_plan, assert_status, seeded, tied_plan};
use crate::support::messages::{CHUNK, boundaries, columns, stub, upload};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

fn streamed(plans: Vec<Plan>) -> Upload {
    Upload::from_source(plans.into_iter().map(Ok::<_, Infallible>), None)
}

async fn with_segments_of(bytes: usize, server: &Server) -> Client {
    let mut options = Options::default();
    options.segment_bytes = bytes;
    Client::connect(&server.url(), &options).await.unwrap()
}

#[test]
fn tiny_segments_give_the_answer_of_the_whole() {
    let server = Server::start(&[]);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let client = runtime.block_on(with_segments_of(400, &server));
    let plans = |plan: BoxedStrategy<Plan>| prop::collection::vec(plan, 0..1500);
    let instances = prop_oneof![plans(any_plan().boxed()), plans(tied_plan().boxed())];
    proptest!(seeded(300), |(plans in instances, coverage in 1..8u64, choices: [bool; 4])| {
        let [is_widest, has_ids, is_trusted, is_table] = choices;
        let plans = if has_ids { with_ids(plans) } else { plans };
        let whole = Instance::new(&plans).unwrap();
        let mut query = Query::new(coverage).with_certificate().with_prices();
        query.ties = if is_widest { Ties::Widest } else { Ties::Default };
        query.trust_ids = is_trusted;
        let given = || if is_table { plans.clone().into() } else { streamed(plans.clone()) };

        let reply = runtime.block_on(client.solve_with(given(), &query)).unwrap();
        prop_assert_eq!(reply.plan_count, plans.len() as u64);
        let id_at = |row: usize| plans[row].id.unwrap_or(row as i64 + 1);
        prop_assert!(reply.selected_rows().unwrap().map(id_at).eq(reply.plan_ids().to_vec()));
        prop_assert_eq!(reply.answer, scarecrow::solve_with(&whole, &query).unwrap());
        let reply = runtime.block_on(client.sweep_with(given(), &query)).unwrap();
        prop_assert_eq!(reply.answer, scarecrow::sweep_with(&whole, &query).unwrap());
        let mut shortlist = Shortlist::for_query(&query).unwrap();
        shortlist.extend(&plans).unwrap();
        let reply = runtime.block_on(client.shortlist_with(given(), &query)).unwrap();
        prop_assert_eq!(reply.answer, shortlist.finish().unwrap());
    });
    assert!(server.metric(r#"calls_total{method="Shortlist",code="OK"}"#) > 1500.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn plans_and_ids_that_outgrow_memory_come_back_from_their_files() {
    let server = Server::start(&[]);
    let client = with_segments_of(1 << 20, &server).await;
    let (plans, coverage) = generate("by-area", 1_200_000, 50.0);
    let mut plans = with_ids(plans);
    let expected = scarecrow::solve(&Instance::new(&plans).unwrap(), coverage).unwrap();
    for query in [Query::new(coverage), Query::new(coverage).with_trusted_ids()] {
        let reply = client.solve_with(streamed(plans.clone()), &query).await.unwrap();
        assert!(reply.answer.answer == expected);
    }
    plans[1_199_998].id = plans[4].id;
    let status = status_of(client.solve(streamed(plans), 10).await.unwrap_err());
    assert_status(&status, Code::InvalidArgument, &["plan 1199999: id", "the id of plan 5;"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn of_forty_million_random_plans_at_most_two_in_a_hundred_are_sent() {
    let server = Server::start(&[]);
    let client = Client::connect(&server.url(), &Options::default()).await.unwrap();
    let plans = || scarecrow::Family::named("uniform").unwrap().plans(40_000_000, 1);
    let reply = client.solve(Upload::from_source(plans().map(Ok::<_, Error>), None), 1000).await;
    // Costs are uniform up to 10^9, so the answer lies among the cheapest plans.
    let cheapest: Vec<_> = plans().filter(|plan| plan.cost < 250_000).collect();
    let expected = scarecrow::solve(&Instance::new(&cheapest).unwrap(), 1000).unwrap();
    assert_eq!(reply.unwrap().total_cost(), expected.total_cost());
    server.await_idle();
    assert!(server.metric("plans_total") <= 800_000.0, "{}", server.metric("plans_total"));
}

#[tokio::test(flavor = "multi_thread")]
async fn boundaries_stand_for_xs_and_ys() {
    let server = Server::start(&[]);
    let stub = stub(&server.address).await;
    let (plans, coverage) = generate("uniform", 100_000, 1.0);
    let expected = scarecrow::solve(&Instance::new(&plans).unwrap(), coverage).unwrap();
    let mut requests = upload(&plans, coverage, CHUNK, boundaries);
    requests[2] = columns(&plans[CHUNK..2 * CHUNK]);
    let reply = crate::helpers::calls::solve(&stub, requests.clone()).await.unwrap();
    assert_eq!(reply.selected_plan_ids, expected.plan_ids());

    let pages = shortlist_pages(&server, requests).await.unwrap();
    let mut shortlist = Shortlist::new(coverage).unwrap();
    shortlist.extend(&plans).unwrap();
    let chunks: Vec<PlanColumns> = pages.into_iter().flat_map(|page| page.chunks).collect();
    assert_eq!(chunks, [boundaries(&shortlist.finish().unwrap()).columns.unwrap()]);
}

/// As the proto describes it, without the client's own look-up.
fn passes(screen: &[EntryPrice], plan: &Plan) -> bool {
    let code = plan.direction as i32;
    let own = i64::from(if code <= 2 { plan.x } else { plan.y });
    let reaches = |at: i64| if code % 2 == 1 { own >= at } else { own <= at };
    let reached = screen.iter().filter(|step| step.direction == code && reaches(step.boundary));
    screen.is_empty() || reached.map(|step| step.price).max().unwrap_or(0) > plan.cost.into()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_screen_turns_most_later_plans_away_and_none_that_matter() {
    let server = Server::start(&[]);
    for (family, most) in [("uniform", 2000), ("by-area", 100_000)] {
        let plans = with_ids(generate(family, 200_000, 0.0).0);
        let (earlier, later) = plans.split_at(100_000);
        let pages = shortlist_pages(&server, upload(earlier, 100, CHUNK, columns)).await.unwrap();
        let passing: Vec<_> = later.iter().filter(|plan| passes(&pages[0].screen, plan)).collect();
        assert!(passing.len() <= most, "{family}: {}", passing.len());
        let screened: Vec<_> = earlier.iter().chain(passing).copied().collect();
        let query = Query::new(100).with_certificate().with_prices();
        let solve = |plans| scarecrow::solve_with(&Instance::new(plans).unwrap(), &query);
        assert_eq!(solve(&screened), solve(&plans));
    }
}
