//! The proto's contract, over a real socket.

use futures_util::{TryStreamExt, stream};
use proptest::prelude::*;
use prost::Message;
use scarecrow::proto::{
    self, SolveHeader, SolveRequest, SolveResponse, SolveStatus, SweepRequest, SweepResponse,
};
use scarecrow::{Direction, Instance, Plan};
use tonic::{Code, Status};
use tonic_types::StatusExt;

use crate::helpers::calls::solve;
use crate::helpers::oracle::{assert_selection, brute_force};
use crate::helpers::{SAMPLES, any_plan, assert_status, raw, read_sample, seeded};
use crate::support::messages::{CHUNK, Stub, columns, first_request, header, rows, stub, upload};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

const WEST: Plan = Plan { direction: Direction::West, x: 5, y: 0, cost: 10, id: None };

async fn solve_paged(
    stub: &Stub,
    messages: Vec<SolveRequest>,
) -> Result<Vec<SolveResponse>, Status> {
    stub.clone().solve_paged(stream::iter(messages)).await?.into_inner().try_collect().await
}

/// Sends the plans of `messages`, and the count in their header.
async fn sweep(stub: &Stub, messages: Vec<SolveRequest>) -> Result<Vec<SweepResponse>, Status> {
    let convert = |message: SolveRequest| SweepRequest {
        header: message.header.map(|header| proto::SweepHeader {
            plan_count: header.plan_count,
            ..Default::default()
        }),
        plans: message.plans,
        columns: message.columns,
    };
    stub.clone()
        .sweep(stream::iter(messages.into_iter().map(convert)))
        .await?
        .into_inner()
        .try_collect()
        .await
}

fn merged<M: Message + Default>(pages: &[M]) -> M {
    assert!(pages.iter().all(|page| page.encoded_len() <= 1 << 20));
    M::decode(&pages.iter().flat_map(M::encode_to_vec).collect::<Vec<_>>()[..]).unwrap()
}

#[tokio::test]
async fn the_samples_give_the_contests_answers() {
    let server = Server::start(&[]);
    let stub = stub(&server.address).await;
    for (path, cost) in SAMPLES {
        let (plans, coverage) = read_sample(path);
        let reply = solve(&stub, upload(&plans, coverage, 3, rows)).await.unwrap();
        assert_eq!((reply.total_cost, reply.plan_count), (cost, plans.len() as i64));
        assert_eq!(reply.status() == SolveStatus::Infeasible, cost == -1);
        assert_eq!(reply.shortfall.is_some(), cost == -1);
        assert!(reply.certificate.is_empty());
        assert!(cost != 99 || reply.selected_plan_ids == [3, 5]);
    }
}

#[tokio::test]
async fn no_plans_and_a_coverage_beyond_reach_are_infeasible() {
    let server = Server::start(&[]);
    let stub = stub(&server.address).await;
    for messages in [vec![header(1, Some(0))], vec![header(i64::MAX as u64, None), rows(&[WEST])]] {
        let reply = solve(&stub, messages).await.unwrap();
        assert_eq!((reply.status(), reply.total_cost), (SolveStatus::Infeasible, -1));
        assert_eq!(reply.shortfall.unwrap().max_coverage, 0);
    }
    assert_eq!(sweep(&stub, vec![]).await.unwrap(), [SweepResponse::default()]);
}

#[tokio::test]
async fn the_selection_does_not_depend_on_chunks_encoding_or_threads() {
    let (plans, coverage) = generate("ties", 40_000, 50.0);
    let plans = with_ids(plans);
    let both = |plans: &[Plan]| {
        let (first, second) = plans.split_at(plans.len() / 3);
        SolveRequest { plans: rows(first).plans, ..columns(second) }
    };
    let mut replies = Vec::new();
    for threads in ["1", "3"] {
        let server = Server::start(&["--threads", threads]);
        let stub = stub(&server.address).await;
        let mut with_gaps = upload(&plans, coverage, 999, both);
        with_gaps.insert(2, SolveRequest::default());
        with_gaps.push(columns(&[]));
        let at_once = SolveRequest { header: header(coverage, None).header, ..columns(&plans) };
        for messages in [
            upload(&plans, coverage, 77, rows),
            upload(&plans, coverage, CHUNK, columns),
            with_gaps,
            vec![at_once],
        ] {
            replies.push(solve(&stub, messages).await.unwrap());
        }
    }
    assert!(replies.iter().all(|reply| *reply == replies[0]));
    let ids = &replies[0].selected_plan_ids;
    assert_selection(&plans, coverage, ids, replies[0].total_cost as u64);
    let mut arrivals = plans.iter().map(|plan| plan.id.unwrap());
    assert!(
        ids.iter().all(|&id| arrivals.any(|arrived| arrived == id)),
        "ids come in arrival order"
    );
}

#[tokio::test]
async fn every_method_refuses_bad_input_and_names_the_plan_the_field_and_the_value() {
    let row = |change: fn(&mut proto::Plan)| {
        let mut message = rows(&[WEST, WEST]);
        change(&mut message.plans[1]);
        message
    };
    let column = |change: fn(&mut proto::PlanColumns)| {
        let mut message = columns(&[WEST, WEST]);
        change(message.columns.as_mut().unwrap());
        message
    };
    let named = |id| Plan { id: Some(id), ..WEST };
    let after_one = |message| vec![header(1, None), columns(&[WEST]), message];
    let mut negative_count = header(1, None);
    negative_count.header.as_mut().unwrap().plan_count = Some(-1);
    let cases = [
        (
            after_one(row(|plan| plan.direction = 0)),
            "direction",
            "plan 3: direction is 0, but must be 1 (west)",
        ),
        (after_one(row(|plan| plan.direction = 5)), "direction", "plan 3: direction is 5"),
        (
            after_one(row(|plan| plan.x = 1 << 31)),
            "x",
            "plan 3: x is 2147483648, but must be between",
        ),
        (after_one(row(|plan| plan.y = -(1 << 31) - 1)), "y", "plan 3: y is -2147483649"),
        (after_one(row(|plan| plan.cost = -1)), "cost", "plan 3: cost is -1"),
        (after_one(row(|plan| plan.cost = 1 << 32)), "cost", "plan 3: cost is 4294967296"),
        (after_one(row(|plan| plan.id = Some(0))), "id", "plan 3: id is set to 0"),
        (
            after_one(column(|columns| columns.directions = vec![1, 0].into())),
            "direction",
            "plan 3: direction is 0",
        ),
        (
            after_one(column(|columns| columns.directions = vec![255, 1].into())),
            "direction",
            "plan 2: direction is 255",
        ),
        (
            after_one(column(|columns| {
                columns.costs = vec![0, 0, 0, 0, 255, 255, 255, 255].into()
            })),
            "cost",
            "plan 3: cost is -1",
        ),
        (
            after_one(column(|columns| columns.xs.truncate(7))),
            "xs",
            "plan 2 on: columns.xs has 7 bytes, but 2 directions need 8",
        ),
        (after_one(column(|columns| columns.ys.clear())), "ys", "columns.ys has 0 bytes"),
        (
            after_one(column(|columns| columns.boundaries = columns.xs.clone())),
            "xs",
            "columns.xs has 8 bytes, but must be empty beside columns.boundaries",
        ),
        (
            after_one(column(|columns| {
                columns.boundaries = std::mem::take(&mut columns.xs).slice(..4);
                columns.ys.clear();
            })),
            "boundaries",
            "columns.boundaries has 4 bytes, but 2 directions need 8",
        ),
        (after_one(column(|columns| columns.directions.clear())), "xs", "0 directions need 0"),
        (
            after_one(column(|columns| columns.ids = vec![0; 8].into())),
            "ids",
            "columns.ids has 8 bytes",
        ),
        (after_one(columns(&[named(1)])), "id", "plan 2: id is set to 1"),
        (vec![header(1, None), rows(&[named(1)]), columns(&[WEST])], "id", "plan 2: id is missing"),
        (
            vec![header(1, None), rows(&[named(9), named(4)]), columns(&[named(9)])],
            "id",
            "plan 3: id 9 repeats the id of plan 1",
        ),
        (after_one(header(1, None)), "header", "only once"),
        (
            vec![header(1, Some(3)), rows(&[WEST, WEST])],
            "plan_count",
            "plan_count is 3, but the stream ended after 2",
        ),
        (vec![header(1, Some(1)), rows(&[WEST, WEST])], "plan_count", "plan 2: plan_count is 1"),
        (vec![negative_count], "plan_count", "plan_count is -1"),
    ];
    let server = Server::start(&[]);
    let stub = stub(&server.address).await;
    for (messages, field, text) in cases {
        for status in [
            solve(&stub, messages.clone()).await.unwrap_err(),
            solve_paged(&stub, messages.clone()).await.unwrap_err(),
            crate::helpers::calls::shortlist_pages(&server, messages.clone()).await.unwrap_err(),
            sweep(&stub, messages).await.unwrap_err(),
        ] {
            assert_status(&status, Code::InvalidArgument, &[text]);
            assert_eq!(status.get_details_bad_request().unwrap().field_violations[0].field, field);
        }
    }
    for (messages, text) in [
        (vec![], "must hold a header"),
        (vec![rows(&[WEST]), header(1, None)], "must hold a header"),
        (vec![header(0, None)], "required_coverage is 0"),
        (vec![header(-4i64 as u64, None)], "required_coverage is -4"),
    ] {
        assert_status(&solve(&stub, messages).await.unwrap_err(), Code::InvalidArgument, &[text]);
    }
    server.await_idle();
}

#[tokio::test]
async fn broken_messages_are_the_callers_fault() {
    let server = Server::start(&[]);
    for (bytes, code, text) in [
        (raw::framed(0, &[0x12, 0x7F, 1]), Code::InvalidArgument, "malformed"),
        (
            raw::framed(0, &[0; 9])[..8].to_vec(),
            Code::InvalidArgument,
            "in the middle of a message",
        ),
        // gRPC's specification asks for this code.
        (raw::framed(1, &[1]), Code::Internal, "compression flag 1"),
    ] {
        let mut call = raw::Call::open(&server.address, "Solve", &[]).await;
        call.send([&header(1, None)]);
        call.send_bytes(bytes);
        call.close();
        assert_status(&call.status().await, code, &[text]);
    }
}

/// Keeps the last run of each packed field, as betterproto does.
#[derive(Clone, PartialEq, Message)]
struct LastRuns {
    #[prost(bytes, tag = 3)]
    selected_plan_ids: Vec<u8>,
    #[prost(bytes, tag = 7)]
    break_even_costs: Vec<u8>,
}

#[tokio::test]
async fn a_reply_has_each_packed_field_in_one_run() {
    let server = Server::start(&[]);
    let (plans, _) = generate("uniform", 50_000, 100.0);
    let mut call = raw::Call::open(&server.address, "Solve", &[]).await;
    let header = SolveHeader { required_coverage: 10_000, want_prices: true, ..Default::default() };
    call.send([&first_request(header), &columns(&plans)]);
    call.close();
    let (_, runs) = call.finish::<LastRuns>().await;
    for varints in [runs.selected_plan_ids, runs.break_even_costs] {
        assert_eq!(varints.iter().filter(|&&byte| byte < 0x80).count(), 20_000);
    }
}

#[tokio::test]
async fn pages_merge_to_a_reply_that_is_too_large_for_one_message() {
    let (plans, coverage) = generate("by-area", 500_000, 100.0);
    let plans = with_ids(plans);
    let mut messages = upload(&plans, coverage, CHUNK, columns);
    messages[0].header.as_mut().unwrap().want_certificate = true;
    let server = Server::start(&[]);
    let stub = stub(&server.address).await;
    assert_eq!(solve(&stub, messages.clone()).await.unwrap_err().code(), Code::OutOfRange);

    let whole =
        solve(&stub.clone().max_decoding_message_size(usize::MAX), messages.clone()).await.unwrap();
    let pages = solve_paged(&stub, messages.clone()).await.unwrap();
    assert_eq!((pages[0].total_cost, pages[0].plan_count), (whole.total_cost, 500_000));
    assert!(merged(&pages) == whole && !whole.certificate.is_empty());
    assert_selection(&plans, coverage, &whole.selected_plan_ids, whole.total_cost as u64);

    let pages = sweep(&stub, messages.split_off(1)).await.unwrap();
    assert_eq!((pages[0].max_coverage, pages[0].plan_count), (coverage as i64, 500_000));
    let swept = merged(&pages);
    let expected = scarecrow::sweep(&Instance::new(&plans).unwrap());
    assert!(swept.added_plan_ids == expected.added_plan_ids);
    assert_eq!(
        (swept.total_costs.len() as u64, swept.total_costs.last()),
        (coverage, Some(&whole.total_cost))
    );
}

#[tokio::test]
async fn the_stated_limits_can_be_used_to_the_full() {
    for flags in [
        ["--max-plans", "5000", "--max-message-size", "4KiB"],
        ["--memory-budget", "4MiB", "--threads", "1"],
    ] {
        let server = Server::start(&flags);
        let mut stub = stub(&server.address).await;
        let limits = stub.get_limits(proto::GetLimitsRequest {}).await.unwrap().into_inner();
        assert_eq!(limits.version, env!("CARGO_PKG_VERSION"));
        let most = limits.max_plans as usize;
        let chunk = limits.suggested_chunk_plans as usize;
        let widest = Plan { x: -1, y: -1, cost: Plan::MAX_COST, ..WEST };
        let reply = solve(&stub, upload(&vec![widest; most], 1, chunk, rows)).await.unwrap();
        assert_eq!(reply.plan_count, limits.max_plans);
        let status =
            solve(&stub, upload(&vec![widest; 2 * most], 1, chunk, rows)).await.unwrap_err();
        assert_status(&status, Code::ResourceExhausted, &[flags[0]]);
    }
}

/// The column decoder gives brute force's answer for good columns, and the rows' refusal for bad ones.
#[test]
fn columns_mean_what_rows_mean() {
    let server = Server::start(&[]);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let stub = runtime.block_on(stub(&server.address));
    let call = |messages| {
        runtime.block_on(solve(&stub, messages)).map_err(|status| status.message().to_owned())
    };
    let damage = prop::option::of((any::<prop::sample::Index>(), any::<u8>(), any::<i32>()));
    proptest!(seeded(500), |(plans in prop::collection::vec(any_plan(), 1..10), chunk in 1..10usize, ids: bool, damage in damage)| {
        let plans = if ids { with_ids(plans) } else { plans };
        let [mut by_rows, mut by_columns] = [rows, columns].map(|encode| upload(&plans, 1, chunk, encode));
        if let Some((index, direction, cost)) = damage {
            let index = index.index(plans.len());
            let message = 1 + index / chunk;
            let at = index % chunk;
            let direction = direction % 7;
            let row = &mut by_rows[message].plans[at];
            row.direction = direction.into();
            row.cost = cost.into();
            let packed = by_columns[message].columns.as_mut().unwrap();
            packed.directions = [&packed.directions[..at], &[direction], &packed.directions[at + 1..]].concat().into();
            packed.costs = [&packed.costs[..4 * at], &cost.to_le_bytes(), &packed.costs[4 * at + 4..]].concat().into();
            prop_assert_eq!(call(by_columns.clone()).is_ok(), (1..=4).contains(&direction) && cost >= 0);
        } else {
            let expected = brute_force(&plans).first().map_or(-1, |&cost| cost as i64);
            prop_assert_eq!(call(by_columns.clone()).unwrap().total_cost, expected);
        }
        prop_assert_eq!(call(by_columns), call(by_rows));
    });
}
