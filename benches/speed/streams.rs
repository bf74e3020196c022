//! Long streams with a low K, whose plans the server drops as they arrive.

use bytes::Bytes;
use prost::Message;
use scarecrow::client::{Client, Error, Options, Upload};
use scarecrow::files::PlanReader;
use scarecrow::proto::{SolveRequest, SolveResponse};
use scarecrow::{Family, Plan};

use crate::calls::{Caller, least_cost};
use crate::counting;
use crate::measure::{self, medians, report, timed};
use crate::support::contest_text;
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;

const MIB: f64 = (1 << 20) as f64;

pub fn orders() {
    let server = Server::start(&[]);
    let counter = counting::Process::start();
    let callers = [&server.address, &counter.address].map(|address| Caller::new(address));
    let mut plans: Vec<_> = uniform(20_000_000).collect();
    let cost = least_cost(&plans, 1000);
    type Order = fn(&Plan) -> i64;
    let orders: [(&str, Order); 4] = [
        ("as generated", |_| 0),
        ("by direction", |plan| plan.direction as i64),
        ("by position", |plan| if plan.direction as u8 <= 2 { plan.x } else { plan.y }.into()),
        ("dearest first", |plan| -i64::from(plan.cost)),
    ];
    for (name, order) in orders {
        plans.sort_by_key(order);
        let requests = messages::upload(&plans, 1000, CHUNK, messages::columns);
        let [ours, counting] = medians(9, || {
            let [(ours, answer), (counting, count)] =
                callers.each_ref().map(|caller| caller.solve(&requests));
            assert_eq!((answer.total_cost, count.plan_count), (cost, plans.len() as i64));
            [ours, counting]
        });
        println!("{name}: solving {ours:.0} ms, counting {counting:.0} ms");
        report(&format!("20 million plans {name}, K = 1,000, against counting"), ours / counting);
    }
}

/// Whole calls of the Rust client, beside the servers of `benches/serving.py`.
pub fn client() {
    let variable = |name| std::env::var(name).expect("benches/serving.py runs this part");
    let plans: Vec<_> = uniform(variable("PLANS").parse().unwrap()).collect();
    let requests = messages::upload(&plans, 1000, CHUNK, messages::columns);
    let requests: Vec<Bytes> = requests.iter().map(|one| one.encode_to_vec().into()).collect();
    let text = contest_text(&plans, 1000);
    let mut reader = PlanReader::new(std::io::Cursor::new(text)).unwrap();
    let batches: Vec<_> = std::iter::from_fn(|| reader.next_batch()).map(Result::unwrap).collect();
    let caller = Caller::new(&variable("BASELINE_SERVER"));
    let runtime = measure::runtime();
    let client =
        runtime.block_on(Client::connect(&variable("SERVER"), &Options::default())).unwrap();
    let [encoded, of_batches, of_plans] = medians(5, || {
        let (encoded, pages) = caller.call_encoded("SolvePaged", requests.clone().into_iter());
        let cost = SolveResponse::decode(pages).unwrap().total_cost as u64;
        let columns = Upload::from_batches(batches.clone().into_iter().map(Ok::<_, Error>), None);
        let [of_batches, of_plans] = [columns, plans.clone().into()].map(|upload| {
            let (ms, reply) = timed(|| runtime.block_on(client.solve(upload, 1000)).unwrap());
            assert_eq!(reply.total_cost(), Some(cost));
            ms
        });
        [encoded, of_batches, of_plans]
    });
    println!("encoded columns take {encoded:.0} ms");
    report("batches of columns, against encoded columns", of_batches / encoded);
    report("a Vec of plans, against encoded columns", of_plans / encoded);
}

fn uniform(count: usize) -> impl Iterator<Item = Plan> + Send {
    Family::named("uniform").unwrap().plans(count, 1)
}

fn made_on_the_fly(count: usize, coverage: u64) -> impl Iterator<Item = SolveRequest> + Send {
    let mut plans = uniform(count);
    let chunks = (0..count.div_ceil(CHUNK))
        .map(move |_| messages::columns(&plans.by_ref().take(CHUNK).collect::<Vec<_>>()));
    [messages::header(coverage, Some(count))].into_iter().chain(chunks)
}

/// No machine here holds such a stream. Its costs are uniform, so the answer lies among the
/// cheapest plans, and the unfiltered solver on those checks the server's.
fn cost_among_the_cheapest(count: usize, coverage: u64) -> i64 {
    let dearest = (10 * coverage * 1_000_000_000 / count as u64) as u32;
    least_cost(&uniform(count).filter(|plan| plan.cost <= dearest).collect::<Vec<_>>(), coverage)
}

pub fn billion() {
    let counter = counting::Process::start();
    let peak = |count: usize, coverage: u64, budget: &str| {
        let server = Server::start(&["--memory-budget", budget]);
        let [(ours, reply), (counting, _)] = [&server.address, &counter.address]
            .map(|address| Caller::new(address).solve_from(made_on_the_fly(count, coverage)));
        assert_eq!(
            (reply.total_cost, reply.plan_count),
            (cost_among_the_cheapest(count, coverage), count as i64)
        );
        let peak = server.memory("VmHWM") as f64 / MIB;
        println!(
            "{count} plans, K = {coverage}, budget {budget}: {:.1} s, counting {:.1} s, peak {peak:.0} MiB",
            ours / 1e3,
            counting / 1e3
        );
        peak
    };
    let [shorter, longer] = [100_000_000, 1_000_000_000].map(|count| peak(count, 1000, "64MiB"));
    report("peak memory for 1,000 against 100 million plans", longer / shorter);
    peak(1_000_000_000, 1_000_000, "1GiB");
}
