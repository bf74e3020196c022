//! On a signal the server says so, finishes what is under way, and exits with 0 whatever clients do.
#![cfg(unix)]

use std::io::Write;
use std::net::TcpStream;

use rustix::process::Signal;
use scarecrow::proto::SolveResponse;
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::helpers::calls::assert_answers;
use crate::helpers::command::run;
use crate::helpers::raw::{self, Call};
use crate::helpers::{SAMPLES, assert_status, read_sample};
use crate::support::messages::{CHUNK, channel, columns, rows, upload};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

/// Far longer than a test waits, so an exit shows that nothing held the server up.
const NO_HURRY: [&str; 4] = ["--drain-timeout", "1h", "--stall-timeout", "1h"];

#[tokio::test(flavor = "multi_thread")]
async fn a_call_under_way_finishes_and_new_ones_are_turned_away() {
    let mut server = Server::start(&NO_HURRY);
    let (plans, coverage) = read_sample(SAMPLES[0].0);
    let messages = upload(&plans, coverage, 2, rows);
    let mut call = Call::open(&server.address, "Solve", &[]).await;
    call.send(&messages[..2]);
    server.await_metric("active_calls", |calls| calls == 1.0);
    server.signal(Signal::TERM);
    server.log_line("shutting down");
    assert_eq!(server.metric("draining"), 1.0);

    let health = run(&["health", "--server", &server.url()]);
    assert_eq!((health.code, &health.stdout[..]), (1, "NOT_SERVING\n"));
    let late = Call::open(&server.address, "Solve", &[]).await;
    assert_status(&late.status().await, Code::Unavailable, &["shutting down"]);
    call.send(&messages[2..]);
    call.close();
    assert_eq!(call.finish::<SolveResponse>().await.1.total_cost, 99);
    assert!(server.await_exit().success());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_silent_connection_a_health_watch_and_reflection_hold_nothing_up() {
    for signal in [Signal::TERM, Signal::INT] {
        let mut server = Server::start(&NO_HURRY);
        let _silent = TcpStream::connect(&server.address).unwrap();
        let _reflection = crate::helpers::calls::reflect(&server, &[]).await.unwrap();
        let mut health = HealthClient::new(channel(&server.address).await);
        let mut watch = health.watch(HealthCheckRequest::default()).await.unwrap().into_inner();
        assert_eq!(watch.message().await.unwrap().unwrap().status(), ServingStatus::Serving);
        server.signal(signal);
        assert_eq!(watch.message().await.unwrap().unwrap().status(), ServingStatus::NotServing);
        assert!(server.await_exit().success());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_drain_timeout_ends_calls_and_connections_that_would_go_on_forever() {
    let mut server = Server::start(&["--drain-timeout", "4s", "--stall-timeout", "1h"]);
    let mut deaf = TcpStream::connect(&server.address).unwrap();
    deaf.write_all(raw::GREETING).unwrap();
    let (plans, coverage) = generate("uniform", 200_000, 100.0);
    let mut unread = Call::open(&server.address, "SolvePaged", &[]).await;
    unread.send(&upload(&with_ids(plans), coverage, CHUNK, columns));
    unread.close();
    let unfinished = Call::open(&server.address, "Solve", &[]).await;
    server.await_metric("active_calls", |calls| calls == 2.0);
    server.signal(Signal::TERM);
    assert_status(&unfinished.status().await, Code::Unavailable, &["shutting down"]);
    assert!(server.await_exit().success());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_second_ctrl_c_ends_the_drain() {
    let mut server = Server::start(&NO_HURRY);
    let unfinished = Call::open(&server.address, "Solve", &[]).await;
    server.await_metric("active_calls", |calls| calls == 1.0);
    server.signal(Signal::INT);
    server.log_line("shutting down");
    server.signal(Signal::INT);
    assert_status(&unfinished.status().await, Code::Unavailable, &["shutting down"]);
    assert!(server.await_exit().success());
}

#[test]
fn during_the_shutdown_delay_calls_are_still_taken() {
    let server = Server::start(&["--shutdown-delay", "30m", "--drain-timeout", "1h"]);
    server.signal(Signal::TERM);
    server.log_line("shutting down");
    assert_eq!(run(&["health", "--server", &server.url()]).stdout, "NOT_SERVING\n");
    assert_answers(&server);
}
