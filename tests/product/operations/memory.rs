//! The sizing rule, spare memory, and a system that refuses memory.
#![cfg(target_os = "linux")]

use std::io::Read;
use std::process::Command;

use bytes::Bytes;
use flate2::read::GzEncoder;
use prost::Message;
use rustix::process::Resource;
use scarecrow::Direction::{East, West};
use scarecrow::Plan;
use scarecrow::proto::{GetLimitsRequest, SolveRequest, SolveResponse};
use tonic::Code;

use crate::helpers::calls::{LONG, assert_answers, solve};
use crate::helpers::command::Folder;
use crate::helpers::raw::{self, Call};
use crate::helpers::{SOLVE_BYTES, assert_holds, assert_status};
use crate::support::messages::{CHUNK, columns, header, stub, upload};
use crate::support::server::{Server, eventually};
use crate::support::{BINARY, contest_text, generate, with_ids};

const MIB: u64 = 1 << 20;

#[tokio::test(flavor = "multi_thread")]
async fn many_slow_uploads_stay_within_the_sizing_rule() {
    const CONNECTIONS: usize = 4;
    let (plans, coverage) = generate("uniform", 262_144, 50.0);
    for (plans, sent) in
        [(plans.clone(), 70_000), (with_ids(plans.clone()), 70_000), (plans, 90_000)]
    {
        let server = Server::start(&["--memory-budget", "256MiB"]);
        let mut messages = upload(&plans[..sent], coverage, 10_000, columns);
        messages[0] = header(coverage, Some(plans.len()));
        let mut connections = Vec::new();
        for _ in 0..CONNECTIONS {
            connections.push(raw::connect(&server.address).await);
        }
        let mut calls = Vec::new();
        for connection in connections.iter().cycle().take(200) {
            let mut call = Call::over(connection, "Solve", &[]).await;
            call.send(&messages);
            calls.push(call);
            // The pace of earlier calls falls, and so later ones are admitted beside them.
            tokio::time::sleep(std::time::Duration::from_millis(40)).await;
        }
        assert!(server.metric("memory_budget_used_bytes") > (64 * MIB) as f64);
        let allowed = (256 + 96 + CONNECTIONS as u64 + 24) * MIB;
        assert!(server.memory("VmHWM") <= allowed, "{} MiB", server.peak_mebibytes());
        // Beyond the windows of the calls that wait, what is resident has been charged.
        let charged = server.metric("memory_budget_used_bytes") as u64;
        assert!(server.memory("VmRSS") <= charged + 96 * MIB);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_that_cannot_fit_waits_at_its_start_and_one_that_fits_passes_it() {
    let server = Server::start(&["--memory-budget", "256MiB"]);
    let [slow, doomed, fitting] = [4_900_000, 5_400_000, 50_000].map(|count| {
        let (plans, coverage) = generate("uniform", count, 50.0);
        upload(&plans, coverage, CHUNK, columns)
    });
    let mut first = Call::open(&server.address, "Solve", &[]).await;
    first.send(&slow);
    server.await_metric("memory_budget_used_bytes", |bytes| bytes > 27.0 * 4_900_000.0);
    let mut second = Call::open(&server.address, "Solve", &[]).await;
    second.send(&doomed);
    second.close();
    server.await_metric("waiting_calls", |calls| calls == 1.0);
    assert!(server.metric("memory_budget_used_bytes") < 27.0 * 5_100_000.0);
    assert_eq!(solve(&stub(&server.address).await, fitting).await.unwrap().plan_count, 50_000);
    assert_eq!(server.metric("waiting_calls"), 1.0);
    first.close();
    let (first, second) =
        tokio::join!(first.finish::<SolveResponse>(), second.finish::<SolveResponse>());
    assert_eq!((first.1.plan_count, second.1.plan_count), (4_900_000, 5_400_000));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_stated_limit_fits_in_usual_chunks_and_huge_ones_are_named_as_the_cause() {
    let server = Server::start(&["--memory-budget", "64MiB"]);
    let mut stub = stub(&server.address).await.max_decoding_message_size(usize::MAX);
    let limits = stub.get_limits(GetLimitsRequest {}).await.unwrap().into_inner();
    let (plans, coverage) = generate("sawtooth", limits.max_plans as usize, 100.0);
    solve(&stub, upload(&plans, coverage, CHUNK, columns)).await.unwrap();
    let status = solve(&stub, upload(&plans, coverage, 1_000_000, columns)).await.unwrap_err();
    assert_status(&status, Code::ResourceExhausted, &["smaller chunks, of 32768 plans"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn memory_that_is_kept_for_the_next_call_goes_back_by_itself() {
    let server = Server::start(&["--memory-budget", "1GiB"]);
    let stub = stub(&server.address).await.max_decoding_message_size(usize::MAX);
    solve(&stub, LONG.clone()).await.unwrap();
    let peak = server.memory("VmHWM");
    eventually("the spares' release", || (server.memory("VmRSS") < peak - 48 * MIB).then_some(()));
}

#[tokio::test(flavor = "multi_thread")]
async fn rounds_of_large_messages_large_calls_and_rest_stay_within_the_sizing_rule() {
    const CALLERS: u64 = 14;
    const MESSAGE_PLANS: usize = 1_200_000;
    let server = Server::start(&["--memory-budget", "256MiB"]);
    let stub = stub(&server.address).await.max_decoding_message_size(usize::MAX);
    let at_rest = server.memory("VmRSS") + 48 * MIB;
    let rest = || eventually("the rest", || (server.memory("VmRSS") < at_rest).then_some(()));
    let (plans, coverage) = generate("uniform", 8_500_000, 50.0);
    let large_call = upload(&plans, coverage, CHUNK, columns);
    let message = columns(&plans[..MESSAGE_PLANS]).encode_to_vec();
    let compressed = zstd::encode_all(&message[..], 1).unwrap();
    for message in [raw::framed(0, &message), raw::framed(1, &compressed)].map(Bytes::from) {
        for _ in 0..2 {
            let calls = (0..CALLERS).map(async |_| {
                let headers = [("grpc-encoding", "zstd")];
                let mut call = Call::open(&server.address, "Solve", &headers).await;
                call.send(&[header(1000, None)]);
                for is_last in [false, true] {
                    // If the server has ended the call, its status says why.
                    let _ = call.upload.send_data(message.clone(), is_last);
                }
                call.status().await.code()
            });
            let codes = futures_util::future::join_all(calls).await;
            assert!(codes.contains(&Code::Ok));
            assert!(codes.iter().all(|code| [Code::Ok, Code::Unavailable].contains(code)));
        }
        rest();
        solve(&stub, large_call.clone()).await.unwrap();
    }
    rest();
    let allowed = (256 + 96 + CALLERS + 24) * MIB;
    assert!(server.memory("VmHWM") <= allowed, "{} MiB", server.peak_mebibytes());
}

#[tokio::test(flavor = "multi_thread")]
async fn ids_that_repeat_are_refused_for_that_even_if_they_do_not_fit() {
    let server = Server::start(&["--memory-budget", "64MiB"]);
    let stub = stub(&server.address).await;
    let (plans, _) = generate("uniform", CHUNK, 50.0);
    let chunk =
        columns(&plans.iter().map(|plan| Plan { id: Some(7), ..*plan }).collect::<Vec<_>>());
    for declared in [None, Some(20_000_000)] {
        let mut messages = vec![header(5, declared)];
        messages.resize(20_000_000 / CHUNK, chunk.clone());
        let status = solve(&stub, messages).await.unwrap_err();
        assert_status(&status, Code::InvalidArgument, &["plan 2: id 7 repeats the id of plan 1"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_that_the_system_refuses_memory_fails_alone() {
    let server = Server::start(&["--memory-budget", "8GiB"]);
    assert_answers(&server);
    server.limit(Resource::As, server.memory("VmSize") + 64 * MIB);
    let status = solve(&stub(&server.address).await, LONG.clone()).await.unwrap_err();
    assert_status(&status, Code::ResourceExhausted, &["out of memory"]);
    assert_answers(&server);
}

#[test]
fn a_command_that_the_system_refuses_memory_exits_with_1() {
    let folder = Folder::new();
    let (plans, coverage) = generate("uniform", 6_000_000, 50.0);
    let file = folder.file("plans.txt", contest_text(&plans, coverage));
    let plot = folder.path("field.svg");
    let commands = [
        &["solve", &file][..],
        &["sweep", &file],
        &["solve", &file, "-k1", "--plot", &plot],
        &["generate", "sawtooth", "100000000", "50"],
    ];
    for arguments in commands {
        let limited = ["-c", "ulimit -v 130000; exec \"$@\"", "sh", BINARY];
        let output = Command::new("sh").args(limited).args(arguments).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{arguments:?}: {stderr}");
        assert_holds(&stderr, &["memory"]);
        assert!(!stderr.contains("panicked"), "{stderr}");
    }
}

/// Every pair is a block of its own, so the reply has a step of each price for every plan.
#[tokio::test(flavor = "multi_thread")]
async fn calls_with_a_price_for_every_plan_stay_within_the_sizing_rule() {
    const PAIRS: u32 = 1_000_000;
    let pair = |at: u32| {
        [Plan::new(East, at as i32, 0, PAIRS - at), Plan::new(West, at as i32 + 1, 0, at + 1)]
    };
    let plans: Vec<_> = (0..PAIRS).flat_map(pair).collect();
    let mut messages = upload(&plans, u64::from(PAIRS) - 2, CHUNK, columns);
    messages[0].header.as_mut().unwrap().want_prices = true;
    let server = Server::start(&["--memory-budget", "256MiB"]);
    let calls = ["Solve", "Solve", "SolvePaged"].map(async |method| {
        let mut call = Call::open(&server.address, method, &[]).await;
        call.send(&messages);
        call.close();
        call.finish::<SolveResponse>().await.1.selected_plan_ids.len()
    });
    assert_eq!(futures_util::future::join_all(calls).await, [2 * PAIRS as usize - 4; 3]);
    assert!(server.memory("VmHWM") <= (256 + 96) * MIB, "{} MiB", server.peak_mebibytes());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_log_of_ids_is_foreseen_at_its_true_size() {
    let server = Server::start(&["--memory-budget", "512MiB"]);
    let stub = stub(&server.address).await;
    let (plans, coverage) = generate("uniform", 8_000_000, 50.0);
    let mut holder = Call::open(&server.address, "Solve", &[]).await;
    holder.send(&upload(&plans, coverage, CHUNK, columns));
    server.await_metric("memory_budget_used_bytes", |bytes| bytes > (205 * MIB) as f64);
    let plans = with_ids(plans[..3_000_000].to_vec());
    let mut messages = upload(&plans, 5, CHUNK, columns);
    assert_eq!(solve(&stub, messages.clone()).await.unwrap().plan_count, 3_000_000);

    // The ids of 30 million need 343 MiB, which is not free, so this call waits from its start.
    messages[0] = header(5, Some(30_000_000));
    let mut waiting = Call::open(&server.address, "Solve", &[]).await;
    waiting.send(&messages[..4]);
    server.await_metric("waiting_calls", |calls| calls == 1.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_compressed_message_is_charged_twice_its_size() {
    let server = Server::start(&[]);
    let (plans, _) = generate("uniform", 600_000, 50.0);
    let request =
        SolveRequest { header: header(300_000, None).header, ..columns(&plans) }.encode_to_vec();
    let mut compressed = Vec::new();
    GzEncoder::new(&request[..], flate2::Compression::fast()).read_to_end(&mut compressed).unwrap();
    let mut call = Call::open(&server.address, "Solve", &[("grpc-encoding", "gzip")]).await;
    call.send_bytes(raw::framed(1, &compressed));
    let expected = (2 * request.len() + SOLVE_BYTES * plans.len()) as f64;
    server.await_metric("memory_budget_used_bytes", |bytes| {
        (expected..1.2 * expected).contains(&bytes)
    });
}
