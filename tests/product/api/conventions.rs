//! Health, reflection, metrics and logs.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use futures_util::stream;
use serde_json::Value;
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1;

use crate::helpers::assert_holds;
use crate::helpers::calls::{assert_answers, reflect, solve};
use crate::helpers::command::run;
use crate::helpers::raw::{self, Call};
use crate::support::generate;
use crate::support::messages::{CHUNK, channel, columns, header, stub, upload};
use crate::support::server::Server;

#[tokio::test]
async fn health_knows_the_server_and_the_service() {
    let server = Server::start(&[]);
    let mut health = HealthClient::new(channel(&server.address).await);
    for service in ["", "scarecrow.v1.SolverService", "scarecrow.v1.ShortlistService"] {
        let reply = health.check(HealthCheckRequest { service: service.into() }).await.unwrap();
        assert_eq!(reply.get_ref().status(), ServingStatus::Serving);
    }
    let unknown = health.check(HealthCheckRequest { service: "other".into() }).await;
    assert_eq!(unknown.unwrap_err().code(), Code::NotFound);
    assert_eq!(
        Call::open(&server.address, "Other", &[]).await.status().await.code(),
        Code::Unimplemented
    );
}

#[tokio::test]
async fn a_watch_of_an_unknown_name_says_so_and_stays_open() {
    let server = Server::start(&[]);
    let mut health = HealthClient::new(channel(&server.address).await);
    let mut watch = health.watch(HealthCheckRequest { service: "other".into() }).await.unwrap();
    let first = watch.get_mut().message().await.unwrap().unwrap();
    assert_eq!(first.status(), ServingStatus::ServiceUnknown);
    tokio::time::timeout(Duration::from_millis(500), watch.get_mut().message()).await.unwrap_err();
}

#[tokio::test]
async fn what_is_not_grpc_gets_a_plain_http_answer() {
    let server = Server::start(&[]);
    let mut connection = raw::connect(&server.address).await;
    for (method, kind, status) in [
        ("POST", "application/json", 415),
        ("POST", "application/grpc-web", 415),
        ("GET", "application/grpc", 405),
    ] {
        let request = http::Request::post("http://test/scarecrow.v1.SolverService/Solve");
        let request = request.method(method).header("content-type", kind).body(()).unwrap();
        connection = connection.ready().await.unwrap();
        let mut response = connection.send_request(request, true).unwrap().0.await.unwrap();
        assert_eq!(response.status(), status);
        assert!(
            response
                .body_mut()
                .data()
                .await
                .unwrap()
                .unwrap()
                .starts_with(b"This port speaks gRPC")
        );
    }

    let mut socket = TcpStream::connect(&server.address).unwrap();
    let mut answer = String::new();
    socket.write_all(b"GET / HTTP/1.1\r\nhost: test\r\n\r\n").unwrap();
    socket.read_to_string(&mut answer).unwrap();
    assert_holds(&answer, &["HTTP/1.1 505", "This port speaks gRPC"]);
}

#[tokio::test]
async fn reflection_answers_an_unknown_symbol_and_goes_on_but_bounds_its_streams() {
    use v1::server_reflection_response::MessageResponse::{ErrorResponse, FileDescriptorResponse};
    let server = Server::start(&[]);
    let mut answers = reflect(&server, &["no.Such", "scarecrow.v1.Plan"]).await.unwrap();
    let mut next = async || answers.message().await.unwrap().unwrap().message_response.unwrap();
    assert!(
        matches!(next().await, ErrorResponse(error) if error.error_code == Code::NotFound as i32)
    );
    assert!(matches!(next().await, FileDescriptorResponse(_)));

    let mut others = Vec::new();
    for _ in 1..64 {
        others.push(reflect(&server, &[]).await.unwrap());
    }
    assert_eq!(reflect(&server, &[]).await.unwrap_err().code(), Code::Unavailable);
}

#[test]
fn the_health_command_fails_when_the_server_has_gone() {
    let mut server = Server::start(&[]);
    assert_eq!(run(&["health", "--server", &server.url()]).answer(), "SERVING\n");
    server.kill();
    server.await_exit();
    run(&["health", "--server", &server.url()]).fails(1, &["cannot connect"]);
}

#[tokio::test]
async fn both_versions_of_reflection_describe_the_solver_and_health() {
    let server = Server::start(&[]);
    macro_rules! assert_describes {
        ($version:ident) => {{
            use tonic_reflection::pb::$version::ServerReflectionRequest;
            use tonic_reflection::pb::$version::server_reflection_client::ServerReflectionClient;
            use tonic_reflection::pb::$version::server_reflection_request::MessageRequest;
            use tonic_reflection::pb::$version::server_reflection_response::MessageResponse;
            for (symbol, method) in [
                ("scarecrow.v1.SolverService", "SolvePaged"),
                ("scarecrow.v1.ShortlistService", "ShortlistResponse"),
                ("grpc.health.v1.Health", "Watch"),
            ] {
                let message_request = Some(MessageRequest::FileContainingSymbol(symbol.into()));
                let request = stream::iter([ServerReflectionRequest {
                    host: String::new(),
                    message_request,
                }]);
                let mut client = ServerReflectionClient::new(channel(&server.address).await);
                let reply = client
                    .server_reflection_info(request)
                    .await
                    .unwrap()
                    .into_inner()
                    .message()
                    .await;
                let Some(MessageResponse::FileDescriptorResponse(files)) =
                    reply.unwrap().unwrap().message_response
                else {
                    panic!("no file holds {symbol}");
                };
                assert_holds(&String::from_utf8_lossy(&files.file_descriptor_proto[0]), &[method]);
            }
        }};
    }
    assert_describes!(v1);
    assert_describes!(v1alpha);
}

#[tokio::test]
async fn metrics_count_calls_phases_plans_and_the_budget() {
    let server = Server::spawn(Server::command().env("SCARECROW_MEMORY_BUDGET", "1GiB"));
    let stub = stub(&server.address).await;
    solve(&stub, upload(&generate("uniform", 5000, 1.0).0, 1, CHUNK, columns)).await.unwrap();
    solve(&stub, vec![header(0, None)]).await.unwrap_err();
    server.await_idle();
    for (series, expected) in [
        (r#"calls_total{method="Solve",code="OK"}"#, 1),
        (r#"calls_total{method="Solve",code="INVALID_ARGUMENT"}"#, 1),
        (r#"phase_seconds_count{phase="upload"}"#, 2),
        (r#"phase_seconds_count{phase="queue"}"#, 1),
        (r#"phase_seconds_count{phase="solve"}"#, 1),
        (r#"phase_seconds_count{phase="reply"}"#, 1),
        ("plans_total", 5000),
        ("memory_budget_bytes", 1 << 30),
    ] {
        server.await_metric(series, |value| value == f64::from(expected));
    }
}

#[tokio::test]
async fn a_call_logs_one_line_with_its_traceparent_if_that_is_well_formed() {
    const TRACE: &str = "00-0123456789abcdef0123456789abcdef-0123456789abcdef-01";
    for format in ["text", "json"] {
        let server = Server::start(&["--log-format", format]);
        for (method, traceparent) in [("Solve", "\" forged=\"yes"), ("Sweep", TRACE)] {
            let mut call =
                Call::open(&server.address, method, &[("traceparent", traceparent)]).await;
            call.close();
            call.status().await;
            server.log_line(method);
        }
        let log = server.log();
        let line = server.log_line(TRACE);
        assert!(log.matches("method").count() == 2 && !log.contains("forged"), "{log}");
        if format == "json" {
            assert!(log.lines().all(|line| serde_json::from_str::<Value>(line).is_ok()));
            let line: Value = serde_json::from_str(&line).unwrap();
            assert_eq!(
                [&line["method"], &line["code"], &line["traceparent"]],
                ["Sweep", "OK", TRACE]
            );
        } else {
            assert_holds(&line, &["method=Sweep", "code=OK", "plans=0", "peer=127.0.0.1"]);
        }
    }
}

#[test]
fn every_listed_address_is_served() {
    let mut server = Server::start(&["--listen", "127.0.0.1:0", "--listen", "127.0.0.1:0"]);
    let log = server.log();
    let addresses: Vec<_> = log
        .lines()
        .filter_map(|line| line.split_once("listening address=")?.1.split(' ').next())
        .collect();
    assert_eq!(addresses.len(), 2);
    for address in addresses {
        server.address = address.into();
        assert_answers(&server);
    }
}
