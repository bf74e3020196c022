//! Streams far longer than the budget holds give the answers of the unfiltered solver.

use std::process::{Command, Stdio};

use scarecrow::client::{Error, Upload};
use scarecrow::{Direction, Instance, Plan, Verdict};
use tonic::Code;

use crate::helpers::assert_status;
use crate::helpers::calls::{connect, solve, status_of};
use crate::helpers::command::run;
use crate::helpers::raw::Call;
use crate::support::messages::{CHUNK, columns, header, stub, upload};
use crate::support::server::Server;
use crate::support::{BINARY, contest_text, generate, with_ids};

/// Holds the server's answer, with or without a declared count, to the library's on all plans.
async fn assert_exact(server: &Server, plans: Vec<Plan>, coverage: u64, declared: bool) {
    let whole = Instance::new(&plans).unwrap();
    let count = plans.len() as u64;
    let plans =
        Upload::from_source(plans.into_iter().map(Ok::<_, Error>), declared.then_some(count));
    let reply = connect(server).await.solve_certified(plans, coverage).await.unwrap();
    assert_eq!(reply.plan_count, count);
    assert_ne!(scarecrow::verify(&whole, coverage, &reply.answer).unwrap(), Verdict::Valid);
    assert_eq!(reply.answer, scarecrow::solve_certified(&whole, coverage).unwrap());
}

fn numbered(mut plans: Vec<Plan>, step: i64) -> Vec<Plan> {
    plans.iter_mut().zip(1..).for_each(|(plan, number)| plan.id = Some(number * step + 7));
    plans
}

#[tokio::test(flavor = "multi_thread")]
async fn four_million_plans_at_coverage_10_fit_128_mib() {
    let server = Server::start(&["--memory-budget", "128MiB"]);
    assert_exact(&server, generate("uniform", 4_000_000, 0.0).0, 10, true).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_order_of_arrival_does_not_matter() {
    let server = Server::start(&["--memory-budget", "8MiB"]);
    let plans = generate("uniform", 1_000_000, 0.0).0;
    let orders: [fn(&Plan) -> i64; 5] = [
        |plan| plan.direction as i64,
        |plan| plan.x.into(),
        |plan| -i64::from(if plan.direction as u8 <= 2 { plan.x } else { plan.y }),
        |plan| plan.cost.into(),
        |plan| -i64::from(plan.cost),
    ];
    for (order, declared) in orders.into_iter().zip([true, false].into_iter().cycle()) {
        let mut plans = plans.clone();
        plans.sort_by_key(order);
        assert_exact(&server, plans, 200, declared).await;
    }
    let never_feasible = plans.iter().map(|&plan| match plan.direction {
        Direction::East => Plan { x: plan.x + 999_990_000, ..plan },
        Direction::North => Plan { direction: Direction::South, ..plan },
        _ => plan,
    });
    assert_exact(&server, never_feasible.collect(), 200, false).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn ids_cost_nothing_a_byte_or_twelve() {
    let plans = generate("uniform", 2_000_000, 0.0).0;
    for (plans, budget) in [
        (numbered(plans.clone(), 1), "4MiB"),
        (numbered(plans.clone(), 100), "6MiB"),
        (with_ids(plans.clone()), "28MiB"),
    ] {
        // On stubs, since a client would keep the ids to itself.
        let server = Server::start(&["--memory-budget", budget]);
        let reply = solve(&stub(&server.address).await, upload(&plans, 10, 2048, columns)).await;
        let expected = scarecrow::solve(&Instance::new(&plans).unwrap(), 10).unwrap();
        assert_eq!(reply.unwrap().selected_plan_ids, expected.plan_ids());
    }
    let server = Server::start(&["--memory-budget", "8MiB"]);
    let requests = upload(&with_ids(plans), 10, 2048, columns);
    let status = solve(&stub(&server.address).await, requests).await.unwrap_err();
    assert_status(&status, Code::ResourceExhausted, &["had to keep", "ids", "--memory-budget"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn plans_that_are_dropped_are_still_checked() {
    let server = Server::start(&["--memory-budget", "32MiB"]);
    let stub = stub(&server.address).await;
    let mut plans = generate("uniform", 1_500_000, 0.0).0;
    for index in [700_000, 1_400_000] {
        plans[index].cost = Plan::MAX_COST;
    }
    for mut plans in
        [numbered(plans.clone(), 1), numbered(plans.clone(), 3), with_ids(plans.clone())]
    {
        plans[1_400_000].id = plans[700_000].id;
        let status = solve(&stub, upload(&plans, 5, CHUNK, columns)).await.unwrap_err();
        assert_status(&status, Code::InvalidArgument, &["plan 1400001: id", "of plan 700001;"]);
    }
    plans[1_400_000].cost = u32::MAX;
    let status = solve(&stub, upload(&plans, 5, CHUNK, columns)).await.unwrap_err();
    assert_status(&status, Code::InvalidArgument, &["plan 1400001: cost is -1"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stream_that_cannot_shrink_is_told_what_it_had_to_keep() {
    let server = Server::start(&["--memory-budget", "16MiB"]);
    let plans = generate("sawtooth", 1_000_000, 0.0).0;
    let status = status_of(connect(&server).await.solve(plans, 100).await.unwrap_err());
    assert_status(
        &status,
        Code::ResourceExhausted,
        &["had to keep", "101 strictly cheaper", "16.0 MiB"],
    );
    server.await_idle();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refusal_names_every_cure_that_applies_and_no_other() {
    const CURES: [&str; 6] =
        ["trust_ids", "--ties widest", "coverage_limit", "Lower K", "cheaper", "smaller chunks"];
    let server = Server::start(&["--memory-budget", "16MiB"]);
    let uniform = generate("uniform", 2_000_000, 0.0).0;
    let tied: Vec<_> = uniform.iter().map(|&plan| Plan { cost: 5, ..plan }).collect();
    let sawtooth = generate("sawtooth", 1_000_000, 0.0).0;
    // The plans, the coverage unless it is a sweep, the plans in a message, and the cures.
    let cases: [(_, _, _, &[&str]); 9] = [
        (with_ids(tied.clone()), Some(10), CHUNK, &["trust_ids", "--ties widest"]),
        (numbered(tied.clone(), 9), Some(10), CHUNK, &["trust_ids", "--ties widest"]),
        (numbered(tied.clone(), 1), Some(10), CHUNK, &["--ties widest"]),
        (with_ids(uniform.clone()), Some(10), CHUNK, &["trust_ids"]),
        (with_ids(uniform.clone()), Some(10), 100_000, &["trust_ids", "smaller chunks"]),
        (with_ids(uniform), Some(200_000), CHUNK, &["trust_ids", "Lower K"]),
        (tied.clone(), Some(200_000), CHUNK, &["--ties widest", "Lower K"]),
        (with_ids(tied), None, CHUNK, &["trust_ids", "--ties widest", "coverage_limit"]),
        (with_ids(sawtooth), Some(100), CHUNK, &["cheaper"]),
    ];
    for (plans, coverage, chunk, expected) in cases {
        let mut call =
            Call::open(&server.address, coverage.map_or("Sweep", |_| "Solve"), &[]).await;
        call.send(&coverage.map(|coverage| header(coverage, None)));
        plans.chunks(chunk).for_each(|plans| call.send([&columns(plans)]));
        call.close();
        let status = call.status().await;
        let named: Vec<_> =
            CURES.into_iter().filter(|cure| status.message().contains(cure)).collect();
        assert_eq!(named, expected, "{status}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stream_may_declare_up_to_2_to_the_40_plans() {
    let server = Server::start(&["--memory-budget", "1MiB"]);
    let stub = stub(&server.address).await;
    let status = solve(&stub, vec![header(1, Some(1 << 40))]).await.unwrap_err();
    assert_status(&status, Code::InvalidArgument, &["ended after 0 plans"]);
    for method in ["Solve", "Shortlist"] {
        let mut call = Call::open(&server.address, method, &[]).await;
        call.send([&header(1, Some((1 << 40) + 1))]);
        assert_status(
            &call.status().await,
            Code::ResourceExhausted,
            &["1099511627776", "--max-plans"],
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_cancelled_while_it_filters_frees_its_memory() {
    let server = Server::start(&["--memory-budget", "64MiB"]);
    let mut plans = generate("uniform", 300_000, 0.0).0;
    plans.sort_by_key(|plan| std::cmp::Reverse(plan.cost));
    // Each round is cheaper than the last, so no screen spares the passes.
    let endless = (0..).flat_map(move |round| {
        plans.iter_mut().for_each(|plan| plan.cost = Plan::MAX_COST - round);
        plans.chunks(CHUNK).map(columns).collect::<Vec<_>>()
    });
    let requests = futures_util::stream::iter(std::iter::once(header(10, None)).chain(endless));
    let address = server.address.clone();
    // The runtime takes its connection with it, which a dropped call would leave open.
    let caller = tokio::runtime::Runtime::new().unwrap();
    caller.spawn(async move { stub(&address).await.solve_paged(requests).await.map(drop) });
    server.await_metric("memory_budget_used_bytes", |bytes| bytes > 15e6);
    caller.shutdown_background();
    server
        .await_metric(r#"calls_total{method="SolvePaged",code="CANCELLED"}"#, |calls| calls == 1.0);
    server.await_idle();
}

#[test]
fn generate_takes_k_and_pipes_into_a_small_server() {
    let expected = contest_text(&generate("sorted", 1000, 0.0).0, 7);
    assert_eq!(run(&["generate", "sorted", "1000", "-k", "7"]).answer(), expected);
    run(&["generate", "uniform", "10", "50", "-k", "7"]).fails(2, &["cannot be used with"]);
    run(&["generate", "uniform", "5000000000", "50"]).fails(2, &["give K with -k"]);
    run(&["generate", "sawtooth", "5000000000", "-k1"]).fails(2, &["shuffled"]);

    let server = Server::start(&["--memory-budget", "4MiB"]);
    let mut generator = Command::new(BINARY)
        .args(["generate", "uniform", "2000000", "-k", "100"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let solved = Command::new(BINARY)
        .args(["solve", "--server", &server.url()])
        .stdin(generator.stdout.take().unwrap())
        .output()
        .unwrap();
    assert!(generator.wait().unwrap().success());
    let whole = Instance::new(&generate("uniform", 2_000_000, 0.0).0).unwrap();
    let cost = scarecrow::solve(&whole, 100).unwrap().total_cost().unwrap();
    assert_eq!(String::from_utf8(solved.stdout).unwrap(), format!("{cost}\n"));
}
