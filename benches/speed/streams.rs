//! Long streams with a low K, whose plans the server drops as they arrive.

use scarecrow::proto::SolveRequest;
use scarecrow::{Family, Plan};

use crate::calls::{Caller, least_cost};
use crate::counting;
use crate::measure::{at_most, medians};
use crate::support::generate;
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
    let orders: [(&str, Order, f64); 4] = [
        ("as generated", |_| 0, 1.5),
        ("by direction", |plan| plan.direction as i64, 4.0),
        ("by position", |plan| if plan.direction as u8 <= 2 { plan.x } else { plan.y }.into(), 4.0),
        ("dearest first", |plan| -i64::from(plan.cost), 4.0),
    ];
    for (name, order, target) in orders {
        plans.sort_by_key(order);
        let requests = messages::upload(&plans, 1000, CHUNK, messages::columns);
        let [ours, counting] = medians(9, || {
            let [(ours, answer), (counting, count)] =
                callers.each_ref().map(|caller| caller.solve(&requests));
            assert_eq!((answer.total_cost, count.plan_count), (cost, plans.len() as i64));
            [ours, counting]
        });
        println!("{name}: solving {ours:.0} ms, counting {counting:.0} ms");
        at_most(
            &format!("20 million plans {name}, K = 1,000, against counting"),
            ours / counting,
            target,
        );
    }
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
    at_most("peak memory for 1,000 against 100 million plans", longer / shorter, 1.2);
    peak(1_000_000_000, 1_000_000, "1GiB");
}

/// Calls in which little can be dropped, beside another build: the binary that `OTHER_SCARECROW` names.
pub fn against_release() {
    let other = std::env::var("OTHER_SCARECROW").expect("OTHER_SCARECROW names a scarecrow binary");
    let servers = [Server::start(&[]), Server::spawn(&mut Server::command_of(&other))];
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    let mut worst = 0f64;
    for (family, percent) in
        Family::all().map(|family| (family.name(), 50.0)).chain([("sawtooth", 0.05)])
    {
        let (plans, coverage) = generate(family, 4_000_000, percent);
        let mut requests = messages::upload(&plans, coverage, CHUNK, messages::columns);
        // Without a count, the server cannot tell that a pass is not worth it.
        requests[0] = messages::header(coverage, None);
        let [ours, theirs] = medians(5, || {
            let [(ours, reply), (theirs, expected)] =
                callers.each_ref().map(|caller| caller.solve(&requests));
            assert!(reply == expected, "{family}: the answers differ");
            [ours, theirs]
        });
        println!(
            "{family:<13}{percent:>5}% {ours:>7.1} ms against {theirs:>7.1}: {:.2}",
            ours / theirs
        );
        worst = worst.max(ours / theirs);
    }
    at_most("call against the other build's, worst", worst, 1.1);
}
