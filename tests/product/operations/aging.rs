//! `--max-connection-age` sends callers away, and fails none of their calls.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use scarecrow::client::{Client, Options};
use scarecrow::proto::SolveResponse;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::helpers::raw::{self, Call};
use crate::helpers::{SAMPLES, read_sample};
use crate::support::messages::{CHUNK, columns, upload};
use crate::support::server::{PATIENCE, Server};
use crate::support::{generate, with_ids};

const GO_AWAY: u8 = 7;

#[test]
fn goaway_comes_no_sooner_than_nine_tenths_of_the_age_and_not_to_all_at_once() {
    let server = Server::start(&["--max-connection-age", "3s"]);
    let age_at_goaway = || {
        let started = Instant::now();
        let mut stream = TcpStream::connect(&server.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(raw::GREETING).unwrap();
        let mut head = [0; 9];
        while head[3] != GO_AWAY {
            stream.read_exact(&mut head).unwrap();
            stream.read_exact(&mut vec![0; head[2].into()]).unwrap();
        }
        started.elapsed().as_secs_f64()
    };
    let mut ages: Vec<_> = std::thread::scope(|scope| {
        let callers: Vec<_> = (0..30).map(|_| scope.spawn(age_at_goaway)).collect();
        callers.into_iter().map(|caller| caller.join().unwrap()).collect()
    });
    ages.sort_by(f64::total_cmp);
    assert!(ages[0] >= 2.7 && ages[29] - ages[0] > 0.2, "{ages:?}");
}

/// The reader is so slow that much of the reply is still in the server's kernel when its call ends.
#[tokio::test(flavor = "multi_thread")]
async fn a_call_outlasts_the_age_and_its_reply_arrives_whole() {
    let server = Server::start(&["--max-connection-age", "300ms"]);
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.set_recv_buffer_size(16 << 10).unwrap();
    let socket = socket.connect(server.address.parse().unwrap()).await.unwrap();
    let (near, far) = tokio::io::duplex(16 << 10);
    let (mut from_server, mut to_server) = socket.into_split();
    let (mut from_client, mut to_client) = tokio::io::split(far);
    tokio::spawn(async move { tokio::io::copy(&mut from_client, &mut to_server).await });
    tokio::spawn(async move {
        let mut bytes = [0; 16 << 10];
        while let Ok(len @ 1..) = from_server.read(&mut bytes).await {
            to_client.write_all(&bytes[..len]).await.unwrap();
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        to_client.shutdown().await
    });
    let mut builder = h2::client::Builder::new();
    builder.initial_window_size(1 << 20).initial_connection_window_size(1 << 20);
    let (requests, connection) = builder.handshake(near).await.unwrap();
    tokio::spawn(connection);

    let mut call = Call::over(&requests, "SolvePaged", &[]).await;
    let (plans, coverage) = generate("sawtooth", 300_000, 100.0);
    call.send(&upload(&with_ids(plans), coverage, CHUNK, columns));
    tokio::time::sleep(Duration::from_secs(1)).await;
    call.close();
    let (_, reply) = call.finish::<SolveResponse>().await;
    assert_eq!(reply.selected_plan_ids.len() as u64, 2 * coverage);
    server.await_metric("connections", |connections| connections == 0.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_busy_client_needs_no_retry() {
    let server = Server::start(&["--max-connection-age", "100ms"]);
    let mut options = Options::default();
    options.retries = 0;
    let client = Client::connect(&server.url(), &options).await.unwrap();
    let (plans, coverage) = read_sample(SAMPLES[0].0);
    let started = Instant::now();
    let callers = [(); 4].map(async |()| {
        while started.elapsed() < Duration::from_secs(3) {
            assert_eq!(client.solve(plans.clone(), coverage).await.unwrap().total_cost(), Some(99));
        }
    });
    futures_util::future::join_all(callers).await;
    let log = server.log();
    let peers = log.split("peer=").skip(1).filter_map(|rest| rest.split(' ').next());
    assert!(peers.collect::<std::collections::HashSet<_>>().len() > 2);
}
