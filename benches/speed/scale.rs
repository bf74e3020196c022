//! Time and memory at millions of plans.

use std::time::Duration;

use futures_util::stream;
use prost::Message;
use scarecrow::proto::{SolveRequest, SolveResponse};
use scarecrow::{Answer, Instance, Selection, Verdict, Witness};

use crate::calls::Caller;
use crate::measure::{self, medians, report, timed};
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

const MIB: f64 = (1 << 20) as f64;

pub fn growth() {
    let server = Server::start(&[]);
    let caller = Caller::new(&server.address);
    for family in ["uniform", "by-area"] {
        let sizes = [2_000_000, 20_000_000].map(|count| {
            let (plans, coverage) = generate(family, count, 50.0);
            (messages::upload(&plans, coverage, CHUNK, messages::columns), plans, coverage)
        });
        let [small_solver, small_call, large_solver, large_call] = medians(7, || {
            let [small, large] = sizes.each_ref().map(|(requests, plans, coverage)| {
                let (solver, answer) =
                    timed(|| scarecrow::solve(&Instance::new(plans).unwrap(), *coverage).unwrap());
                let (call, reply) = caller.solve(requests);
                assert_eq!(answer.total_cost(), Some(reply.total_cost as u64));
                (solver, call)
            });
            [small.0, small.1, large.0, large.1]
        });
        println!(
            "{family}: solver {small_solver:.0} and {large_solver:.0} ms, whole call {small_call:.0} and {large_call:.0} ms"
        );
        report(
            &format!("{family}, from 2 to 20 million plans: solver"),
            large_solver / small_solver,
        );
        report(
            &format!("{family}, from 2 to 20 million plans: whole call"),
            large_call / small_call,
        );
    }
}

pub fn memory() {
    const PLANS: usize = 20_000_000;
    let (plans, coverage) = generate("uniform", PLANS, 50.0);
    for (name, plans) in [("", plans.clone()), (", with ids", with_ids(plans))] {
        let server = Server::start(&[]);
        let idle = server.memory("VmRSS");
        let (ms, reply) = Caller::new(&server.address).solve(&messages::upload(
            &plans,
            coverage,
            CHUNK,
            messages::columns,
        ));
        assert_eq!(reply.selected_plan_ids.len() as u64, 2 * coverage);
        println!("20 million plans{name}: {ms:.0} ms, idle {:.0} MiB", idle as f64 / MIB);
        report(
            &format!("server's peak bytes a plan{name}"),
            server.memory("VmHWM") as f64 / PLANS as f64,
        );
        std::thread::sleep(Duration::from_secs(10));
        report(
            &format!("MiB over idle 10 s later{name}"),
            server.memory("VmRSS").saturating_sub(idle) as f64 / MIB,
        );
    }
}

/// Needs about 12 GiB of memory.
pub fn huge() {
    const PLANS: usize = 100_000_000;
    let (plans, coverage) = generate("uniform", PLANS, 50.0);
    let instance = Instance::new(&plans).unwrap();
    let requests = messages::upload(&plans, coverage, CHUNK, messages::columns);
    drop(plans);
    let server = Server::start(&["--memory-budget", "8GiB"]);
    let runtime = measure::runtime();
    let call = |requests: Vec<SolveRequest>| {
        runtime.block_on(async {
            let mut pages = messages::stub(&server.address)
                .await
                .solve_paged(stream::iter(requests))
                .await
                .unwrap()
                .into_inner();
            let mut reply = pages.message().await.unwrap().unwrap();
            let mut largest = 0;
            while let Some(page) = pages.message().await.unwrap() {
                largest = largest.max(page.encoded_len());
                reply.selected_plan_ids.extend(page.selected_plan_ids);
                reply.certificate.extend(page.certificate);
            }
            (reply, largest)
        })
    };
    let (ms, (reply, largest)) = timed(|| call(requests.clone()));
    let peak = server.memory("VmHWM") as f64 / PLANS as f64;
    println!(
        "100 million plans: {:.2} s, {} ids, pages of up to {largest} bytes, peak {peak:.1} bytes a plan",
        ms / 1e3,
        reply.selected_plan_ids.len()
    );

    let mut certified = requests;
    certified[0].header.as_mut().unwrap().want_certificate = true;
    let (SolveResponse { certificate, .. }, _) = call(certified);
    let certificate = certificate
        .iter()
        .map(|point| Witness { x: point.x, y: point.y, weight: point.weight })
        .collect();
    let selection = Selection {
        total_cost: reply.total_cost as u64,
        plan_ids: reply.selected_plan_ids,
        certificate: Some(certificate),
    };
    assert_eq!(
        scarecrow::verify(&instance, coverage, &Answer::Optimal(selection)),
        Ok(Verdict::Optimal)
    );
    println!("the checker proves that selection optimal");
}
