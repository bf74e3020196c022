//! The memory budget and the other limits.

use std::io::{Read, Write};
use std::net::TcpStream;

use prost::Message;
use scarecrow::proto::{SolveResponse, SweepHeader, SweepRequest};
use tonic::Code;

use crate::helpers::assert_status;
use crate::helpers::calls::{assert_answers, solve};
use crate::helpers::command::run;
use crate::helpers::oracle::assert_selection;
use crate::helpers::raw::{self, Call};
use crate::support::messages::{CHUNK, columns, header, rows, stub, upload};
use crate::support::server::{PATIENCE, Server};
use crate::support::{BINARY, generate, with_ids};

const USED: &str = "memory_budget_used_bytes";

#[track_caller]
fn assert_closed_by_server(mut stream: TcpStream) {
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    if let Err(error) = stream.read_to_end(&mut Vec::new()) {
        assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_instance_that_can_never_fit_is_refused_at_its_header_or_as_it_arrives() {
    let server = Server::start(&["--memory-budget", "16MiB"]);
    let mut declared = Call::open(&server.address, "Sweep", &[]).await;
    let header_of_sweep = Some(SweepHeader { plan_count: Some(1_000_000), ..Default::default() });
    declared.send([&SweepRequest { header: header_of_sweep, ..Default::default() }]);
    assert_status(
        &declared.status().await,
        Code::ResourceExhausted,
        &["1000000 plans", "--memory-budget"],
    );

    let (plans, coverage) = generate("uniform", 1_000_000, 90.0);
    let mut messages = upload(&plans, coverage, CHUNK, columns);
    messages[0] = header(coverage, None);
    let status = solve(&stub(&server.address).await, messages).await.unwrap_err();
    assert_status(&status, Code::ResourceExhausted, &["had to keep", "--memory-budget"]);
    server.await_idle();
}

#[tokio::test(flavor = "multi_thread")]
async fn declared_counts_and_lengths_pin_nothing() {
    let server = Server::start(&["--memory-budget", "64MiB"]);
    let mut calls = Vec::new();
    for _ in 0..20 {
        let mut call = Call::open(&server.address, "Solve", &[]).await;
        call.send([&header(1, Some(1_000_000)), &columns(&generate("uniform", 10, 1.0).0)]);
        call.send_bytes(vec![0, 0, 0xFF, 0, 0, 0x1A]);
        calls.push(call);
    }
    server.await_metric(USED, |bytes| bytes > 20.0 * 32_768.0);
    let (plans, coverage) = generate("uniform", 1_000_000, 50.0);
    solve(&stub(&server.address).await, upload(&plans, coverage, CHUNK, columns)).await.unwrap();
    server.await_metric(USED, |bytes| bytes < 1e6);
    server.await_metric("active_calls", |calls| calls == 20.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_past_the_limit_is_refused_before_or_after_decompression() {
    let server = Server::start(&["--max-message-size", "1MiB"]);
    let large = columns(&vec![generate("uniform", 1, 1.0).0[0]; 1_000_000]).encode_to_vec();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(&large).unwrap();
    for (encoding, bytes, code, text) in [
        (
            "identity",
            raw::framed(0, &large)[..100].to_vec(),
            Code::ResourceExhausted,
            "smaller chunks",
        ),
        (
            "gzip",
            raw::framed(1, &gzip.finish().unwrap()),
            Code::ResourceExhausted,
            "once decompressed",
        ),
        (
            "zstd",
            raw::framed(1, &zstd::encode_all(&large[..], 1).unwrap()),
            Code::ResourceExhausted,
            "once decompressed",
        ),
        ("gzip", raw::framed(1, b"not gzip"), Code::InvalidArgument, "does not decompress"),
    ] {
        let mut call = Call::open(&server.address, "Solve", &[("grpc-encoding", encoding)]).await;
        call.send([&header(1, None)]);
        call.send_bytes(bytes);
        assert_status(&call.status().await, code, &[text]);
    }
    server.await_idle();
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_message_of_empty_rows_is_not_decoded_whole() {
    let server = Server::start(&[]);
    let idle = server.memory("VmHWM");
    let empty_rows = scarecrow::proto::SolveRequest {
        plans: vec![Default::default(); 4_000_000],
        ..header(1, None)
    };
    let status = solve(&stub(&server.address).await, vec![empty_rows]).await.unwrap_err();
    assert_status(&status, Code::InvalidArgument, &["plan 1: direction is 0"]);
    assert!(server.memory("VmHWM") - idle < 48 << 20);
}

#[tokio::test(flavor = "multi_thread")]
async fn calls_past_the_limit_are_turned_away_across_connections() {
    let server = Server::start(&["--max-calls", "2"]);
    let held = [
        Call::open(&server.address, "Solve", &[]).await,
        Call::open(&server.address, "Sweep", &[]).await,
    ];
    server.await_metric("active_calls", |calls| calls == 2.0);
    let status = Call::open(&server.address, "Solve", &[]).await.status().await;
    assert_status(&status, Code::Unavailable, &["--max-calls"]);
    assert_eq!(run(&["health", "--server", &server.url()]).answer(), "SERVING\n");
    drop(held);
    server.await_idle();
    assert_answers(&server);
}

#[test]
fn connections_past_the_limit_are_closed() {
    let server = Server::start(&["--max-connections", "2"]);
    let held = [(); 2].map(|()| TcpStream::connect(&server.address).unwrap());
    server.await_metric("connections", |open| open == 2.0);
    assert_closed_by_server(TcpStream::connect(&server.address).unwrap());
    assert_eq!(server.metric("refused_connections_total"), 1.0);
    drop(held);
    server.await_metric("connections", |open| open == 0.0);
    assert_answers(&server);
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_file_descriptors_passes() {
    let server = Server::start(&[]);
    server.limit(rustix::process::Resource::Nofile, 40);
    let held = [(); 60].map(|()| TcpStream::connect(&server.address).unwrap());
    server.log_line("cannot accept connections");
    drop(held);
    assert_answers(&server);
}

#[test]
fn a_low_limit_on_open_files_is_raised_or_else_lowers_the_cap() {
    for (ulimit, accepted) in [("-S -n 200", 300.0), ("-n 200", 104.0)] {
        let mut command = std::process::Command::new("sh");
        command.args(["-c", &format!(r#"ulimit {ulimit} && exec "$@""#), "sh", BINARY, "serve"]);
        command.args(["--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"]);
        let server = Server::spawn(command.arg("--max-connections=300"));
        let _held = [(); 310].map(|()| TcpStream::connect(&server.address).unwrap());
        server.await_metric("refused_connections_total", |refused| refused == 310.0 - accepted);
        assert_eq!(server.log().contains("lowers --max-connections"), accepted < 300.0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reply_that_is_cut_within_a_message_resets_the_stream() {
    let server = Server::start(&["--stall-timeout", "1s"]);
    let (plans, coverage) = generate("uniform", 400_000, 100.0);
    let mut call = Call::open(&server.address, "Solve", &[]).await;
    call.send(&upload(&with_ids(plans), coverage, CHUNK, columns));
    call.close();
    server.log_line("download stalled");
    assert_eq!(call.reset_reason().await, Some(h2::Reason::CANCEL));
    server.await_idle();
}

#[test]
fn a_peer_that_never_greets_or_never_answers_a_ping_is_dropped() {
    let server = Server::start(&["--stall-timeout", "300ms"]);
    assert_closed_by_server(TcpStream::connect(&server.address).unwrap());
    let mut greeted = TcpStream::connect(&server.address).unwrap();
    greeted.write_all(raw::GREETING).unwrap();
    assert_closed_by_server(greeted);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stalled_upload_ends_but_a_slow_one_does_not() {
    let server = Server::start(&["--stall-timeout", "2s"]);
    let messages = upload(&generate("uniform", 30, 1.0).0, 1, 1, rows);
    let mut stalled = Call::open(&server.address, "Solve", &[]).await;
    stalled.send(&messages[..5]);
    let mut slow = Call::open(&server.address, "Solve", &[]).await;
    for message in &messages {
        slow.send([message]);
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
    slow.close();
    assert_eq!(slow.status().await.code(), Code::Ok);
    assert_status(
        &stalled.status().await,
        Code::DeadlineExceeded,
        &["upload stalled", "--stall-timeout"],
    );
    server.await_idle();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_caller_who_never_reads_is_charged_for_the_reply_and_then_loses_it() {
    let server = Server::start(&["--stall-timeout", "3s"]);
    let (plans, coverage) = generate("uniform", 400_000, 100.0);
    let messages = upload(&with_ids(plans), coverage, CHUNK, columns);
    let mut call = Call::open(&server.address, "SolvePaged", &[]).await;
    call.send(&messages);
    server.await_metric(USED, |bytes| bytes > 13e6);
    call.close();
    server.await_metric(USED, |bytes| (3e6..6e6).contains(&bytes));
    server.await_idle();
    assert_status(&call.status().await, Code::DeadlineExceeded, &["download stalled"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn thirty_thousand_plans_come_one_to_a_message_while_the_server_is_busy() {
    let server = Server::start(&["--threads", "1"]);
    let busy = crate::helpers::calls::long_call(&server, "Sweep", &[]).await;
    let (plans, coverage) = generate("uniform", 30_000, 50.0);
    let mut call = Call::open(&server.address, "Solve", &[]).await;
    call.send(&upload(&plans, coverage, 1, rows));
    call.close();
    let (status, reply) = call.finish::<SolveResponse>().await;
    assert_eq!((status.code(), reply.plan_count), (Code::Ok, 30_000));
    assert_selection(&plans, coverage, &reply.selected_plan_ids, reply.total_cost as u64);
    drop(busy);
}
