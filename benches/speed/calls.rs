//! Whole calls over loopback TCP, beside a service that only counts the same stream.

use bytes::Bytes;
use futures_util::{TryStreamExt, future, stream};
use scarecrow::client::{Client, Options};
use scarecrow::proto::{SolveRequest, SolveResponse};
use scarecrow::{Family, Instance, Plan, Query};
use tokio::runtime::Runtime;
use tonic::transport::Channel;

use crate::against_baselines::{PERCENTS, STANDARD_FAMILIES};
use crate::counting;
use crate::encoded::Encoded;
use crate::measure::{self, medians, report, timed};
use crate::support::messages::{self, CHUNK, Stub};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

/// The generated client, on one connection.
pub struct Caller {
    runtime: Runtime,
    stub: Stub,
    channel: Channel,
}

impl Caller {
    pub fn new(address: &str) -> Self {
        let runtime = measure::runtime();
        let channel = runtime.block_on(messages::channel(address));
        let stub = Stub::new(channel.clone()).max_decoding_message_size(usize::MAX);
        Self { runtime, stub, channel }
    }

    /// The milliseconds of a call whose requests are encoded already, and its pages, joined.
    pub fn call_encoded(
        &self,
        method: &str,
        requests: impl Iterator<Item = Bytes> + Send + 'static,
    ) -> (f64, Bytes) {
        let mut grpc =
            tonic::client::Grpc::new(self.channel.clone()).max_decoding_message_size(usize::MAX);
        let path = format!("/scarecrow.v1.SolverService/{method}").parse().unwrap();
        let calling = async {
            grpc.ready().await.unwrap();
            let request = tonic::Request::new(stream::iter(requests));
            let pages = grpc.streaming(request, path, Encoded).await.unwrap().into_inner();
            pages.try_collect::<Vec<_>>().await.unwrap().concat().into()
        };
        timed(|| self.runtime.block_on(calling))
    }

    /// The milliseconds from the first request to the decoded reply, and that reply.
    pub fn solve(&self, requests: &[SolveRequest]) -> (f64, SolveResponse) {
        self.solve_from(Vec::from(requests).into_iter())
    }

    pub fn solve_from(
        &self,
        requests: impl Iterator<Item = SolveRequest> + Send + 'static,
    ) -> (f64, SolveResponse) {
        let requests = stream::iter(requests);
        let mut stub = self.stub.clone();
        timed(|| self.runtime.block_on(stub.solve(requests)).unwrap().into_inner())
    }
}

pub fn least_cost(plans: &[Plan], coverage: u64) -> i64 {
    scarecrow::solve(&Instance::new(plans).unwrap(), coverage).unwrap().total_cost().unwrap() as i64
}

pub fn upload() {
    let server = Server::start(&[]);
    let counter = counting::Process::start();
    let callers = [&server.address, &counter.address].map(|address| Caller::new(address));
    let (plans, coverage) = generate("uniform", 200_000, 50.0);
    let cost = least_cost(&plans, coverage);
    let compare = |name: &str, requests: Vec<SolveRequest>| {
        let [ours, counting] = medians(101, || {
            let [(ours, answer), (counting, count)] =
                callers.each_ref().map(|caller| caller.solve(&requests));
            assert_eq!((answer.total_cost, count.plan_count), (cost, plans.len() as i64));
            [ours, counting]
        });
        println!("{name:<32} solving {ours:>7.2} ms, counting {counting:>7.2} ms");
        ours / counting
    };
    for chunk in [1 << 10, 1 << 13, 1 << 17] {
        compare(
            &format!("columns, {chunk} a message"),
            messages::upload(&plans, coverage, chunk, messages::columns),
        );
    }
    let plain = messages::upload(&plans, coverage, CHUNK, messages::columns);
    let columns = compare(&format!("columns, {CHUNK} a message"), plain.clone());
    let named = messages::upload(&with_ids(plans.clone()), coverage, CHUNK, messages::columns);
    let [plain_ms, ids_ms] = medians(101, || {
        [&plain, &named].map(|requests| {
            let (milliseconds, answer) = callers[0].solve(requests);
            assert_eq!(answer.total_cost, cost);
            milliseconds
        })
    });
    println!("with 64-bit ids {ids_ms:.2} ms, without {plain_ms:.2} ms");
    let rows = compare("rows", messages::upload(&plans, coverage, CHUNK, messages::rows));
    report("call in columns against counting", columns);
    report("call with random 64-bit ids against one without", ids_ms / plain_ms);
    report("call in rows against counting", rows);
}

/// Through the Rust client, so that decoding the longer reply counts.
pub fn prices() {
    let server = Server::start(&[]);
    let runtime = measure::runtime();
    let client = runtime.block_on(Client::connect(&server.url(), &Options::default())).unwrap();
    let mut ratios = Vec::new();
    for family in Family::all().take(STANDARD_FAMILIES).map(Family::name) {
        let by_percent = PERCENTS.map(|percent| {
            let (plans, coverage) = generate(family, 200_000, percent);
            let cost = least_cost(&plans, coverage) as u64;
            let [plain, priced] = medians(21, || {
                [false, true].map(|prices| {
                    let mut query = Query::new(coverage);
                    query.prices = prices;
                    let plans = plans.clone();
                    let (ms, reply) = timed(|| runtime.block_on(client.solve_with(plans, &query)));
                    assert_eq!(reply.unwrap().answer.answer.total_cost(), Some(cost));
                    ms
                })
            });
            priced / plain
        });
        println!("{family:<13} K at {PERCENTS:?} %: {by_percent:.2?}");
        ratios.extend(by_percent);
    }
    report(
        "call with prices against one without, geometric mean",
        measure::geometric_mean(&ratios),
    );
}

pub fn small() {
    const CALLERS: usize = 16;
    const CALLS_EACH: usize = 300;
    let server = Server::start(&[]);
    let counter = counting::Process::start();
    let runtime = measure::runtime();
    let (plans, coverage) = generate("uniform", 100, 50.0);
    let request = SolveRequest {
        header: messages::header(coverage, Some(plans.len())).header,
        ..messages::columns(&plans)
    };
    let connect =
        |address| runtime.block_on(future::join_all((0..CALLERS).map(|_| messages::stub(address))));
    let mut services =
        [(connect(&server.address), least_cost(&plans, coverage)), (connect(&counter.address), 0)];
    let [ours, counting] = medians(15, || {
        services.each_mut().map(|(stubs, cost)| {
            let callers = stubs.iter_mut().map(|stub| async {
                for _ in 0..CALLS_EACH {
                    let reply =
                        stub.solve(stream::iter([request.clone()])).await.unwrap().into_inner();
                    assert_eq!((reply.total_cost, reply.plan_count), (*cost, 100));
                }
            });
            (CALLERS * CALLS_EACH) as f64 * 1e3
                / timed(|| runtime.block_on(future::join_all(callers))).0
        })
    });
    println!("calls a second: solving {ours:.0}, counting {counting:.0}");
    report("calls of 100 plans from 16 callers, against counting", ours / counting);
}
