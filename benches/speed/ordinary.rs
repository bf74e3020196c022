//! Streams with tied prices and real ids, through 64 MiB.

use bytes::Bytes;
use prost::Message;
use scarecrow::proto::{SolveResponse, SweepResponse};
use scarecrow::{Answer, Instance, Plan};

use crate::calls::Caller;
use crate::counting;
use crate::measure::{medians, report};
use crate::support::Ordinary;
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;

const COVERAGE: u64 = 1000;

fn chunks(mut plans: impl Iterator<Item = Plan>) -> impl Iterator<Item = Bytes> {
    std::iter::from_fn(move || {
        let chunk: Vec<_> = plans.by_ref().take(CHUNK).collect();
        (!chunk.is_empty()).then(|| messages::columns(&chunk).encode_to_vec().into())
    })
}

/// The milliseconds of the call, and the ids for `COVERAGE` in rising order.
fn call(
    caller: &Caller,
    stream: &Ordinary,
    count: usize,
    chunks: impl Iterator<Item = Bytes> + Send + 'static,
) -> (f64, Vec<i64>) {
    let requests = [stream.first_request(COVERAGE, count).into()].into_iter().chain(chunks);
    let (ms, reply) = caller.call_encoded(stream.method(), requests);
    let mut ids = match stream.is_sweep() {
        true => SweepResponse::decode(reply).unwrap().added_plan_ids,
        false => SolveResponse::decode(reply).unwrap().selected_plan_ids,
    };
    ids.sort_unstable();
    (ms, ids)
}

/// The unfiltered solver's ids, in rising order.
fn expected_ids(stream: &Ordinary, count: usize) -> Vec<i64> {
    let mut builder = scarecrow::InstanceBuilder::default();
    let mut plans = stream.plans(count);
    for _ in 0..count.div_ceil(CHUNK) {
        builder.extend(&plans.by_ref().take(CHUNK).collect::<Vec<_>>()).unwrap();
    }
    let instance: Instance = builder.build().unwrap();
    let answer = scarecrow::solve_with(&instance, &stream.query(COVERAGE)).unwrap().answer;
    let Answer::Optimal(mut selection) = answer else { panic!("{} is infeasible", stream.name) };
    selection.plan_ids.sort_unstable();
    selection.plan_ids
}

pub fn against_counting() {
    const COUNT: usize = 20_000_000;
    let server = Server::start(&["--memory-budget", "64MiB"]);
    let counter = counting::Process::start();
    let [caller, counter_caller] =
        [&server.address, &counter.address].map(|address| Caller::new(address));
    for stream in Ordinary::all() {
        let expected = expected_ids(&stream, COUNT);
        let chunks: Vec<_> = chunks(stream.plans(COUNT)).collect();
        let [ours, counting] = medians(7, || {
            let (ours, ids) = call(&caller, &stream, COUNT, chunks.clone().into_iter());
            assert!(ids == expected, "{}: the ids differ", stream.name);
            let (counting, reply) =
                counter_caller.call_encoded("Solve", chunks.clone().into_iter());
            assert_eq!(SolveResponse::decode(reply).unwrap().plan_count, COUNT as i64);
            [ours, counting]
        });
        report(&format!("{}: {ours:.0} ms, against counting", stream.name), ours / counting);
    }
}

/// The check needs about 8 GiB of memory.
pub fn long() {
    const COUNT: usize = 200_000_000;
    for stream in Ordinary::all() {
        let server = Server::start(&["--memory-budget", "64MiB"]);
        let (_, ids) =
            call(&Caller::new(&server.address), &stream, COUNT, chunks(stream.plans(COUNT)));
        assert!(ids == expected_ids(&stream, COUNT), "{}: the ids differ", stream.name);
        report(&format!("{}: the server's peak, MiB", stream.name), server.peak_mebibytes());
    }
}
