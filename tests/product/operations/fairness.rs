//! Memory goes to calls in order of arrival, over real sockets. The policy itself has model tests.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use futures_util::{StreamExt, stream};
use scarecrow::proto::{SolveRequest, SolveResponse};
use tokio::time::sleep;
use tonic::Code;
use tonic_types::StatusExt;

use crate::helpers::calls::{assert_answers, solve};
use crate::helpers::raw::{self, Call};
use crate::helpers::{SOLVE_BYTES, assert_status};
use crate::support::generate;
use crate::support::messages::{CHUNK, columns, stub, upload};
use crate::support::server::Server;

const USED: &str = "memory_budget_used_bytes";
/// Nearly all that a budget of 16 MiB holds.
const FILLING: usize = 410_000;

/// Plans of which none can be dropped.
fn kept_whole(count: usize) -> Vec<SolveRequest> {
    let (plans, coverage) = generate("sawtooth", count, 50.0);
    upload(&plans, coverage, CHUNK, columns)
}

/// Sends all of `messages` over `call`, which stays open.
fn fill(server: &Server, call: &mut Call, messages: &[SolveRequest]) {
    call.send(messages);
    server.await_metric(USED, |bytes| bytes > (FILLING * SOLVE_BYTES) as f64);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_large_call_gets_through_callers_that_never_stop() {
    let server = Server::start(&["--memory-budget", "100MiB"]);
    let medium = kept_whole(300_000);
    let large = kept_whole(2_000_000);
    let alone = solve(&stub(&server.address).await, large.clone()).await.unwrap();
    let stop = Arc::new(AtomicBool::new(false));
    let mut callers = tokio::task::JoinSet::new();
    for _ in 0..4 {
        let mut stub = stub(&server.address).await;
        let medium = medium.clone();
        let stop = stop.clone();
        callers.spawn(async move {
            let mut answered = 0;
            while !stop.load(Relaxed) {
                let paced = stream::iter(medium.clone()).then(|message| async {
                    sleep(Duration::from_millis(20)).await;
                    message
                });
                match stub.solve(paced).await {
                    Ok(_) => answered += 1,
                    Err(status) => assert_status(&status, Code::Unavailable, &["earlier calls"]),
                }
            }
            answered
        });
    }
    server.await_metric(USED, |bytes| bytes > 20e6);
    for round in 0..10 {
        let mut messages = large.clone();
        if round % 2 == 1 {
            messages[0].header.as_mut().unwrap().plan_count = None;
        }
        assert!(solve(&stub(&server.address).await, messages).await.unwrap() == alone);
        assert_answers(&server);
    }
    stop.store(true, Relaxed);
    assert!(callers.join_all().await.iter().all(|&answered| answered > 0));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_waits_for_an_earlier_one_on_its_connection_while_small_calls_flow() {
    let server = Server::start(&["--memory-budget", "16MiB"]);
    let messages = kept_whole(FILLING);
    let connection = raw::connect(&server.address).await;
    let mut first = Call::over(&connection, "Solve", &[]).await;
    fill(&server, &mut first, &messages);
    let mut second = Call::over(&connection, "Solve", &[]).await;
    second.send(&messages);
    second.close();
    server.await_metric("waiting_calls", |calls| calls == 1.0);
    assert_answers(&server);

    first.close();
    let ((status, reply), (later_status, later_reply)) =
        tokio::join!(first.finish::<SolveResponse>(), second.finish::<SolveResponse>());
    assert_eq!((status.code(), later_status.code()), (Code::Ok, Code::Ok));
    assert!(reply == later_reply);
}

#[tokio::test(flavor = "multi_thread")]
async fn waiting_ends_at_the_deadline_or_with_a_refusal_that_says_when_to_retry() {
    let server = Server::start(&["--memory-budget", "16MiB"]);
    let messages = kept_whole(FILLING);
    let mut first = Call::open(&server.address, "Solve", &[]).await;
    fill(&server, &mut first, &messages);

    let mut hurried = Call::open(&server.address, "Solve", &[("grpc-timeout", "500m")]).await;
    hurried.send(&messages);
    assert_status(&hurried.status().await, Code::DeadlineExceeded, &["the caller's deadline"]);
    let stub = stub(&server.address).await;
    let status = solve(&stub, messages.clone()).await.unwrap_err();
    assert_status(&status, Code::Unavailable, &["memory budget"]);
    assert!(status.get_details_retry_info().unwrap().retry_delay.is_some());

    first.close();
    let (status, reply) = first.finish::<SolveResponse>().await;
    assert_eq!(status.code(), Code::Ok);
    assert!(solve(&stub, messages).await.unwrap() == reply);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_that_only_trickles_keeps_its_place_until_another_needs_it() {
    let server = Server::start(&["--memory-budget", "16MiB", "--stall-timeout", "2s"]);
    let messages = kept_whole(FILLING);
    let mut trickler = Call::open(&server.address, "Solve", &[]).await;
    fill(&server, &mut trickler, &messages);
    let trickling = async {
        loop {
            trickler.send([&SolveRequest::default()]);
            sleep(Duration::from_millis(200)).await;
        }
    };
    let other = async {
        sleep(Duration::from_secs(4)).await;
        assert_eq!(server.metric("active_calls"), 1.0, "it bothers nobody yet");
        solve(&stub(&server.address).await, messages).await.unwrap()
    };
    tokio::select! {
        () = trickling => {}
        reply = other => assert_eq!(reply.plan_count, FILLING as i64),
    }
    assert_status(&trickler.status().await, Code::DeadlineExceeded, &["another needed its place"]);
}
