//! Streams with tied prices and real ids stay small, or are told how to.

use prost::Message;
use scarecrow::proto::{
    SolveHeader, SolveResponse, SweepHeader, SweepRequest, SweepResponse, TieBreak,
};
use scarecrow::{Instance, Plan, Query};
use tonic::Code;
use tonic_types::StatusExt;

use crate::helpers::calls::{connect, solve, status_of};
use crate::helpers::raw::{Call, framed};
use crate::helpers::{assert_status, ids_of, widest};
use crate::support::messages::{CHUNK, columns, first_request, header, stub, upload};
use crate::support::server::Server;
use crate::support::{Cure, Ordinary, generate, with_ids};

/// A call that has sent its encoded `first` request, and then all `plans`.
async fn send(server: &Server, method: &str, first: &[u8], plans: &[Plan]) -> Call {
    let mut call = Call::open(&server.address, method, &[]).await;
    call.send_bytes(framed(0, first));
    plans.chunks(CHUNK).for_each(|chunk| call.send([&columns(chunk)]));
    call.close();
    call
}

/// The streams are a quarter of 20 million plans long, for a quarter of 64 MiB.
#[tokio::test(flavor = "multi_thread")]
async fn each_ordinary_stream_fits_with_its_option_and_is_told_of_it_without() {
    const COUNT: usize = 5_000_000;
    let server = Server::start(&["--memory-budget", "16MiB"]);
    let client = connect(&server).await;
    for stream in Ordinary::all() {
        let plans: Vec<_> = stream.plans(COUNT).collect();
        let call = send(&server, stream.method(), &stream.first_request(1000, COUNT), &plans).await;

        let whole = Instance::new(&plans).unwrap();
        let refusal = if stream.is_sweep() {
            let (status, reply) = call.finish::<SweepResponse>().await;
            assert_eq!((status.code(), reply.max_coverage), (Code::Ok, 1000));
            assert_eq!(reply.added_plan_ids, scarecrow::sweep(&whole).added_plan_ids[..2000]);
            let status = send(&server, "Sweep", &[], &plans).await.status().await;
            assert_status(&status, Code::ResourceExhausted, &["coverage_limit"]);
            client.sweep(plans).await.err().map(status_of)
        } else {
            let (status, reply) = call.finish::<SolveResponse>().await;
            assert_eq!(status.code(), Code::Ok, "{}: {status}", stream.name);
            let expected =
                ids_of(scarecrow::solve_with(&whole, &stream.query(1000)).unwrap().answer);
            assert_eq!(Some(reply.selected_plan_ids), expected, "{}", stream.name);
            let plain = header(1000, Some(COUNT)).encode_to_vec();
            let status = send(&server, "Solve", &plain, &plans).await.status().await;
            Some(status).filter(|status| status.code() != Code::Ok)
        };
        let cure = stream.cure.map(|cure| match cure {
            Cure::WidestTies => "tie_break",
            Cure::TrustIds => "trust_ids",
            Cure::CoverageLimit => "coverage_limit",
        });
        assert_eq!(refusal.is_some(), cure.is_some(), "{}", stream.name);
        if let Some((status, cure)) = refusal.zip(cure) {
            assert_status(&status, Code::ResourceExhausted, &[cure]);
            let info = status.get_details_error_info().unwrap();
            assert_eq!((&info.domain[..], &info.metadata["cures"][..]), ("scarecrow", cure));
            assert!(!status.message().contains("Lower K"), "{status}");
        }
    }
    let status =
        status_of(client.solve(generate("uniform", 1_000_000, 0.0).0, 200_000).await.unwrap_err());
    assert_status(&status, Code::ResourceExhausted, &["K = 200000 is too high", "Lower K"]);
}

/// This test and the next use stubs, since a client would keep the ids to itself.
#[tokio::test(flavor = "multi_thread")]
async fn thousands_of_runs_that_interleave_fit_and_are_still_checked() {
    let server = Server::start(&["--memory-budget", "12MiB"]);
    let stub = stub(&server.address).await;
    let mut plans = generate("uniform", 3_000_000, 0.0).0;
    for (plan, index) in plans.iter_mut().zip(0..) {
        let run = index / 1000;
        let rank = if run % 2 == 0 { index % 1000 } else { 999 - index % 1000 };
        plan.id = Some(run / 100 * 100_000 + rank * 100 + run % 100);
    }
    let expected = scarecrow::solve(&Instance::new(&plans).unwrap(), 50).unwrap();
    let reply = solve(&stub, upload(&plans, 50, CHUNK, columns)).await.unwrap();
    assert_eq!(reply.selected_plan_ids, expected.plan_ids());
    assert_eq!(Some(reply.total_cost as u64), expected.total_cost());
    plans[2_000_500].id = plans[2_001_499].id;
    let status = solve(&stub, upload(&plans, 50, CHUNK, columns)).await.unwrap_err();
    assert_status(&status, Code::InvalidArgument, &["plan 2001500: id", "of plan 2000501;"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn trusted_ids_are_refused_only_for_a_repeat_in_the_reply_whatever_the_budget() {
    let mut plans = with_ids(generate("uniform", 1_000_000, 0.0).0);
    let expected = scarecrow::solve_with(&Instance::new(&plans).unwrap(), &widest(5)).unwrap();
    let ids = expected.plan_ids();
    let index_of = |id| plans.iter().position(|plan: &Plan| plan.id == Some(id)).unwrap();
    let [first, last] = [ids[0], ids[9]].map(index_of);
    plans[0].id = plans[first].id;
    let mut repeating = plans.clone();
    repeating[last].id = plans[first].id;
    let message = format!("plan {}: id {} repeats the id of plan {};", last + 1, ids[0], first + 1);
    let tie_break = TieBreak::Widest.into();
    let solving =
        SolveHeader { required_coverage: 5, tie_break, trust_ids: true, ..Default::default() };
    let solving = first_request(solving).encode_to_vec();
    let sweeping =
        SweepHeader { coverage_limit: Some(5), tie_break, trust_ids: true, ..Default::default() };
    let sweeping = SweepRequest { header: Some(sweeping), ..Default::default() }.encode_to_vec();
    for budget in ["4MiB", "1GiB"] {
        let server = Server::start(&["--memory-budget", budget]);
        let call = send(&server, "Solve", &solving, &plans).await;
        let (_, reply) = call.finish::<SolveResponse>().await;
        assert_eq!(reply.selected_plan_ids, ids);
        assert_eq!(Some(reply.total_cost as u64), expected.total_cost());
        for (method, first) in [("Solve", &solving), ("Sweep", &sweeping), ("Shortlist", &solving)]
        {
            let status = send(&server, method, first, &repeating).await.status().await;
            assert_status(&status, Code::InvalidArgument, &[&message]);
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_limit_of_zero_and_an_unknown_rule_are_refused() {
    let server = Server::start(&[]);
    let zero_limit = SweepHeader { coverage_limit: Some(0), ..Default::default() };
    let zero_limit = SweepRequest { header: Some(zero_limit), ..Default::default() };
    let unknown_rule = SolveHeader { required_coverage: 1, tie_break: 7, ..Default::default() };
    for (method, request, text) in [
        ("Sweep", zero_limit.encode_to_vec(), "coverage_limit is 0"),
        ("Solve", first_request(unknown_rule).encode_to_vec(), "tie_break is 7"),
    ] {
        let mut call = Call::open(&server.address, method, &[]).await;
        call.send_bytes(framed(0, &request));
        assert_status(&call.status().await, Code::InvalidArgument, &[text]);
    }
}

/// The rule of `docs/sizing.md`, for an eighth of 20 million plans and of K = 220,000.
#[tokio::test(flavor = "multi_thread")]
async fn the_sizing_rule_holds_in_every_order() {
    const COUNT: usize = 2_500_000;
    const COVERAGE: u64 = 27_500;
    let shuffled = generate("uniform", COUNT, 0.0).0;
    let by_name = |plan: &Plan| [3, 0, 2, 1][plan.direction as usize - 1];
    let by_position =
        |plan: &Plan| i64::from(if plan.direction as u8 <= 2 { plan.x } else { plan.y });
    let orders: [fn(&Plan) -> i64; 4] = [|_| 0, by_name, by_position, |plan| -i64::from(plan.cost)];
    let growth = 1.0 + (COUNT as f64 / (4 * COVERAGE) as f64).ln();
    for (index, order) in orders.into_iter().enumerate() {
        let mut plans = shuffled.clone();
        plans.sort_by_key(order);
        let expected =
            scarecrow::solve(&Instance::new(&plans).unwrap(), COVERAGE).unwrap().total_cost();
        for (certificate, bytes_per_plan) in [(false, 27.0), (true, 40.0)] {
            let plans_per_layer = if index == 0 { 11.0 } else { 6.0 * growth };
            let budget = (COVERAGE as f64 * plans_per_layer * bytes_per_plan) as u64;
            let server = Server::start(&["--memory-budget", &budget.to_string()]);
            let mut query = Query::new(COVERAGE);
            query.certificate = certificate;
            let reply = connect(&server).await.solve_with(plans.clone(), &query).await.unwrap();
            assert_eq!(reply.answer.answer.total_cost(), expected);
        }
    }
}
