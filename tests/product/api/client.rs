//! The Rust client against the real server.

use std::time::Duration;

use scarecrow::client::{Client, Compression, Error, Options, Upload};
use scarecrow::{Instance, Plan, Verdict};
use tonic::Code;

use crate::helpers::assert_status;
use crate::helpers::calls::{connect, status_of};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

#[tokio::test]
async fn it_chunks_compresses_and_joins_pages() {
    let (plans, coverage) = generate("uniform", 100_000, 90.0);
    let plans = with_ids(plans);
    let instance = Instance::new(&plans).unwrap();
    let server = Server::start(&["--max-message-size", "1MiB"]);
    for compression in [None, Some(Compression::Gzip), Some(Compression::Zstd)] {
        let mut options = Options::default();
        options.compression = compression;
        let client = Client::connect(&server.address, &options).await.unwrap();
        let reply = client.solve_certified(plans.clone(), coverage).await.unwrap();
        assert_eq!(reply.plan_count, 100_000);
        assert_eq!(scarecrow::verify(&instance, coverage, &reply.answer), Ok(Verdict::Optimal));
        let sweep = client.sweep(plans.clone()).await.unwrap().answer;
        assert_eq!(Some(sweep.total_costs[coverage as usize - 1]), reply.answer.total_cost());
        assert_eq!(client.limits().await.unwrap().max_message_bytes, 1 << 20);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_source_that_fails_or_panics_halfway_reaches_no_server() {
    let server = Server::start(&[]);
    let client = connect(&server).await;
    for panics in [false, true] {
        let failure = std::iter::once_with(move || {
            assert!(!panics, "the source panics on purpose");
            Err::<Plan, _>("the disk is gone")
        });
        let plans = generate("uniform", 100_000, 50.0).0.into_iter().map(Ok).chain(failure);
        let outcome = client.solve(Upload::from_source(plans, None), 25_000).await;
        assert!(matches!(outcome, Err(Error::Source(_))));
    }
    assert_eq!(server.metric("plans_total"), 0.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bad_plan_late_in_a_table_aborts_the_call() {
    let server = Server::start(&[]);
    let (mut plans, coverage) = generate("uniform", 3_000_000, 50.0);
    plans[2_999_999].cost = u32::MAX;
    let outcome = connect(&server).await.solve(plans, coverage).await;
    assert!(matches!(outcome, Err(Error::Input(_))));
    server
        .await_metric(r#"calls_total{method="SolvePaged",code="CANCELLED"}"#, |calls| calls == 1.0);
    assert_eq!(server.metric(r#"phase_seconds_count{phase="solve"}"#), 0.0);
}

#[tokio::test]
async fn it_refuses_a_source_that_ends_short_of_its_count() {
    let server = Server::start(&[]);
    let plans = generate("uniform", 10, 50.0).0.into_iter().map(Ok::<_, Error>);
    let error =
        connect(&server).await.solve(Upload::from_source(plans, Some(11)), 1).await.unwrap_err();
    assert_status(&status_of(error), Code::InvalidArgument, &["plan_count is 11"]);
}

/// Only from a declared count can the server know the number of plans before it has read any.
#[tokio::test]
async fn it_declares_the_count() {
    let server = Server::start(&["--max-plans", "50000"]);
    let client = connect(&server).await;
    let plans = generate("uniform", 200_000, 50.0).0;
    let source = plans.clone().into_iter().map(Ok::<_, Error>);
    for upload in [Upload::from_source(source, Some(200_000)), plans.into()] {
        let status = status_of(client.solve(upload, 1).await.unwrap_err());
        assert_status(&status, Code::ResourceExhausted, &["200000 plans are more than the 50000"]);
    }
    assert_eq!(server.metric("plans_total"), 0.0);
}

#[tokio::test]
async fn a_refusal_ends_an_endless_source_that_cannot_shrink() {
    let server = Server::start(&["--max-plans", "100000"]);
    let plans = std::iter::repeat(generate("uniform", 1, 50.0).0[0]).map(Ok::<_, Error>);
    let error =
        connect(&server).await.solve(Upload::from_source(plans, None), 1).await.unwrap_err();
    assert_status(&status_of(error), Code::ResourceExhausted, &["100000", "--max-plans"]);
}

#[tokio::test]
async fn its_timeout_covers_a_server_that_never_answers() {
    let silent = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(200));
    let call = async {
        Client::connect(&silent.local_addr().unwrap().to_string(), &options)
            .await?
            .solve(vec![], 1)
            .await
    };
    assert_status(&status_of(call.await.unwrap_err()), Code::DeadlineExceeded, &["deadline"]);
}
