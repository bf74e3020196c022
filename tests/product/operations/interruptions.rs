//! Cancellation, deadlines, dead clients and refused memory end one call, and only that.

use std::io::Write;
use std::process::{Command, Stdio};

use tonic::Code;

use crate::helpers::calls::{LONG, LONG_PLANS, assert_answers, long_call};
use crate::helpers::command::run;
use crate::helpers::raw::{self, Call};
use crate::helpers::{SWEEP_BYTES, assert_status};
use crate::support::messages::{CHUNK, columns, header, upload};
use crate::support::server::Server;
use crate::support::{BINARY, generate};

const METHODS: [&str; 3] = ["Solve", "SolvePaged", "Sweep"];

fn await_outcome(server: &Server, method: &str, code: &str) {
    server.await_metric(&format!(r#"calls_total{{method="{method}",code="{code}"}}"#), |calls| {
        calls == 1.0
    });
    server.await_idle();
}

/// Work is counted in processor time, which a busy machine does not stretch.
#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn cancelling_stops_the_solver_on_every_method() {
    let server = Server::start(&["--threads", "1"]);
    for method in METHODS {
        let finished = long_call(&server, method, &[]).await;
        let start = server.processor_ticks();
        assert_eq!(finished.status().await.code(), Code::Ok);
        let whole = server.processor_ticks() - start;
        server.await_idle();

        let mut cancelled = long_call(&server, method, &[]).await;
        cancelled.upload.send_reset(h2::Reason::CANCEL);
        let start = server.processor_ticks();
        await_outcome(&server, method, "CANCELLED");
        let wasted = server.processor_ticks() - start;
        assert!(2 * wasted < whole, "{method}: {wasted} ticks after cancelling, {whole} in all");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cancelled_upload_is_never_solved() {
    let server = Server::start(&[]);
    for (method, reason) in METHODS.into_iter().zip([
        h2::Reason::CANCEL,
        h2::Reason::NO_ERROR,
        h2::Reason::INTERNAL_ERROR,
    ]) {
        let mut call = Call::open(&server.address, method, &[]).await;
        call.send(
            &[header(1, None), columns(&generate("uniform", 100, 1.0).0)]
                [usize::from(method == "Sweep")..],
        );
        server.await_metric("memory_budget_used_bytes", |bytes| bytes > 36_000.0);
        call.upload.send_reset(reason);
        await_outcome(&server, method, "CANCELLED");
    }
    assert_eq!(server.metric(r#"phase_seconds_count{phase="solve"}"#), 0.0);
}

#[test]
fn a_client_killed_mid_upload_is_not_answered_for() {
    let server = Server::start(&[]);
    let mut client = Command::new(BINARY)
        .args(["solve", "-k1", "--segment-size=0", "--chunk-plans=1", "--server", &server.url()])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let table = format!("direction,x,y,cost\n{}", "w,0,0,1\ne,0,0,1\n".repeat(1_000_000));
    client.stdin.take().unwrap().write_all(table.as_bytes()).unwrap();
    server.await_metric("memory_budget_used_bytes", |bytes| bytes > 1e6);
    client.kill().unwrap();
    client.wait().unwrap();
    await_outcome(&server, "SolvePaged", "CANCELLED");
    assert_eq!(server.metric(r#"phase_seconds_count{phase="solve"}"#), 0.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_deadline_ends_an_upload_on_every_method() {
    let server = Server::start(&[]);
    for method in METHODS {
        let call = Call::open(&server.address, method, &[("grpc-timeout", "100m")]).await;
        assert_status(&call.status().await, Code::DeadlineExceeded, &["the caller's deadline"]);
        await_outcome(&server, method, "DEADLINE_EXCEEDED");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_deadline_ends_a_solve_or_a_download() {
    let server = Server::start(&[]);
    let mut unread = Call::open(&server.address, "Sweep", &[("grpc-timeout", "3S")]).await;
    unread.send(&LONG[1..8]);
    unread.close();
    await_outcome(&server, "Sweep", "DEADLINE_EXCEEDED");
    assert_status(&unread.status().await, Code::DeadlineExceeded, &["the caller's deadline"]);

    let mut unsolved = Call::open(&server.address, "Solve", &[("grpc-timeout", "150m")]).await;
    unsolved.send(&*LONG);
    unsolved.close();
    await_outcome(&server, "Solve", "DEADLINE_EXCEEDED");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_large_solve_starves_neither_health_checks_nor_small_calls() {
    let server = Server::start(&["--threads", "1"]);
    let medium = upload(&generate("uniform", 20_000, 1.0).0, 1, CHUNK, columns);
    let _large = long_call(&server, "Sweep", &[]).await;
    assert_eq!(run(&["health", "--server", &server.url()]).answer(), "SERVING\n");
    assert_answers(&server);
    crate::helpers::calls::solve(&crate::support::messages::stub(&server.address).await, medium)
        .await
        .unwrap();
    assert!(
        server.metric("memory_budget_used_bytes") >= (LONG_PLANS * SWEEP_BYTES) as f64,
        "it is still solving"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn many_calls_cancelled_at_once_leave_the_connection_usable() {
    let server = Server::start(&[]);
    let connection = raw::connect(&server.address).await;
    for _ in 0..200 {
        drop(Call::over(&connection, "Solve", &[]).await);
    }
    let mut call = Call::over(&connection, "Solve", &[]).await;
    call.send([&header(1, None)]);
    call.close();
    assert_eq!(call.status().await.code(), Code::Ok);
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn memory_that_the_solver_is_refused_fails_one_call_only() {
    let server = Server::start(&[]);
    let mut bystander = Call::open(&server.address, "Solve", &[]).await;
    bystander.send([&header(1, None)]);
    let mut doomed = Call::open(&server.address, "Solve", &[]).await;
    doomed.send(&*LONG);
    server.await_metric("memory_budget_used_bytes", |bytes| {
        bytes > (LONG_PLANS * crate::helpers::SOLVE_BYTES) as f64
    });
    server.limit(rustix::process::Resource::As, server.memory("VmSize") + (20 << 20));
    doomed.close();
    assert_status(&doomed.status().await, Code::ResourceExhausted, &["out of memory"]);
    server.log_line("the system refused");
    bystander.close();
    assert_eq!(bystander.status().await.code(), Code::Ok);
    server.await_idle();
    assert_answers(&server);
}
