//! The command line and the client against servers that are late, busy, slow or something else.

use std::convert::Infallible;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use hyper_util::rt::{TokioExecutor, TokioIo};
use scarecrow::client::{Client, Options, Upload};
use tonic::Code;

use crate::helpers::calls::{connect, status_of};
use crate::helpers::command::{run, run_with_stdin};
use crate::helpers::raw::Call;
use crate::helpers::{SAMPLES, assert_status, read_sample};
use crate::support::server::Server;
use crate::support::{BINARY, generate};

const REFUSED: &str = r#"calls_total{method="GetLimits",code="UNAVAILABLE"}"#;

/// A server whose only place for a call is taken.
async fn busy_server() -> (Server, Call) {
    let server = Server::start(&["--max-calls", "1"]);
    let holder = Call::open(&server.address, "Solve", &[]).await;
    server.await_metric("active_calls", |calls| calls == 1.0);
    (server, holder)
}

#[cfg(unix)]
#[test]
fn solve_and_sweep_wait_for_a_late_server_on_a_unix_socket_but_health_does_not() {
    let folder = crate::helpers::command::Folder::new();
    let path = folder.path("solver.sock");
    let url = format!("unix://{path}");
    run(&["health", "--server", &url]).fails(1, &["cannot connect"]);
    run(&["solve", SAMPLES[0].0, "--server", &url, "--retries", "0"]).fails(1, &["cannot connect"]);
    run(&["solve", SAMPLES[0].0, "--server", &url, "--retries", "999", "--timeout", "1s"])
        .fails(1, &["cannot connect"]);

    let mut server = std::thread::scope(|scope| {
        let solving = scope.spawn(|| run(&["solve", SAMPLES[0].0, "--server", &url]));
        let sweeping = scope.spawn(|| run(&["sweep", SAMPLES[0].0, "--server", &url]).answer());
        std::thread::sleep(Duration::from_secs(1));
        let server = Server::start(&["--listen", &format!("unix:{path}")]);
        let solved = solving.join().unwrap();
        assert!(solved.stderr.contains("note: retrying in"), "{}", solved.stderr);
        assert_eq!(solved.answer(), "99\n");
        assert!(sweeping.join().unwrap().contains("\n1,99,"));
        server
    });
    run(&["serve", "--listen", &format!("unix:{path}")]).fails(1, &["cannot listen on"]);
    server.kill();
    server.await_exit();

    let mut successor = Server::start(&["--listen", &format!("unix:{path}")]);
    assert_eq!(run(&["health", "--server", &url]).answer(), "SERVING\n");
    successor.signal(rustix::process::Signal::TERM);
    assert!(successor.await_exit().success() && !std::fs::exists(path).unwrap());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_busy_server_is_tried_again_with_a_file_or_a_short_stdin() {
    for file in [SAMPLES[0].0, "-"] {
        let (server, holder) = busy_server().await;
        let url = server.url();
        let solving = std::thread::spawn(move || {
            run_with_stdin(&["solve", file, "--server", &url], std::fs::read(SAMPLES[0].0).unwrap())
        });
        server.await_metric(REFUSED, |calls| calls >= 2.0);
        drop(holder);
        assert_eq!(solving.join().unwrap().answer(), "99\n");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_library_retries_only_as_often_as_it_is_told() {
    let (server, _holder) = busy_server().await;
    let (plans, coverage) = read_sample(SAMPLES[0].0);
    let error = connect(&server).await.solve(plans.clone(), coverage).await.unwrap_err();
    assert_status(&status_of(error), Code::Unavailable, &["--max-calls"]);
    server.await_metric(REFUSED, |calls| calls == 1.0);

    let mut options = Options::default();
    options.retries = 2;
    let client = Client::connect(&server.url(), &options).await.unwrap();
    client.solve(plans, coverage).await.unwrap_err();
    server.await_metric(REFUSED, |calls| calls == 4.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_source_that_does_not_shrink_survives_its_server() {
    let mut first = Server::start(&[]);
    let mut options = Options::default();
    options.segment_bytes = 1 << 20;
    let client = Client::connect(&first.url(), &options).await.unwrap();
    let (plans, coverage) = generate("by-area", 4_000_000, 50.0);
    let expected = scarecrow::solve(&scarecrow::Instance::new(&plans).unwrap(), coverage).unwrap();
    let upload = Upload::from_source(plans.into_iter().map(Ok::<_, Infallible>), None);
    let call = tokio::spawn(async move { client.solve(upload, coverage).await });
    first.await_metric("memory_budget_used_bytes", |bytes| bytes > 20e6);
    first.kill();
    first.await_exit();
    let second = Server::start(&["--listen", &first.address]);
    assert!(call.await.unwrap().unwrap().answer == expected);
    second.await_metric("plans_total", |plans| plans == 4e6);
}

#[test]
fn a_slow_pipe_is_no_stall() {
    let server = Server::start(&["--stall-timeout", "1s"]);
    let mut client = Command::new(BINARY)
        .args(["solve", "-k1", "--server", &server.url()])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut pipe = client.stdin.take().unwrap();
    write!(pipe, "direction,x,y,cost\n{}", "w,0,0,5\ne,0,0,5\n".repeat(10_000)).unwrap();
    std::thread::sleep(Duration::from_secs(2));
    pipe.write_all(b"w,0,0,2\n").unwrap();
    drop(pipe);
    assert_eq!(client.wait_with_output().unwrap().stdout, b"7\n");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_proxys_error_page_gets_the_code_that_grpc_gives_its_status() {
    for (http_status, code) in [
        (200, Code::Unknown),
        (400, Code::Internal),
        (401, Code::Unauthenticated),
        (403, Code::PermissionDenied),
        (404, Code::Unimplemented),
        (429, Code::Unavailable),
        (500, Code::Unknown),
        (502, Code::Unavailable),
        (503, Code::Unavailable),
        (504, Code::Unavailable),
    ] {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let page = hyper::service::service_fn(move |_| async move {
            let response = http::Response::builder().status(http_status);
            response.header("content-type", "text/html").body("<html>Sorry</html>".to_owned())
        });
        tokio::spawn(async move {
            let socket = TokioIo::new(listener.accept().await.unwrap().0);
            let proxy = hyper::server::conn::http2::Builder::new(TokioExecutor::new());
            proxy.serve_connection(socket, page).await
        });
        let mut options = Options::default();
        options.retries = 0;
        let client = Client::connect(&address, &options).await.unwrap();
        let error = client.solve(read_sample(SAMPLES[0].0).0, 1).await.unwrap_err();
        assert_status(&status_of(error), code, &[&format!("HTTP {http_status}")]);
    }
}

#[test]
fn a_port_that_speaks_something_else_is_named() {
    let server = Server::start(&[]);
    run(&["solve", SAMPLES[0].0, "--server", &server.metrics_address]).fails(1, &["metrics port"]);
    assert_eq!(run(&["health", "--metrics-listen", &server.metrics_address]).answer(), "SERVING\n");
    run(&["health", "--metrics-listen", &server.address]).fails(1, &["not the metrics port"]);
}
