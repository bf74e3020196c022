//! The vector code beside the portable code, by the server's own clock for the solve.

use scarecrow::Family;

use crate::calls::Caller;
use crate::measure::{geometric_mean, medians, report};
use crate::support::generate;
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;

pub fn run() {
    #[cfg(target_arch = "x86_64")]
    assert!(is_x86_feature_detected!("avx2"), "this processor has nothing but the portable code");
    let servers = ["", "1"]
        .map(|portable| Server::spawn(Server::command().env("SCARECROW_PORTABLE", portable)));
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    println!("{:<13} {:>8} {:>8} {:>6}", "ms, K at 50 %", "AVX2", "portable", "ratio");
    let mut ratios = Vec::new();
    for family in Family::all().take(8).map(Family::name) {
        let (plans, coverage) = generate(family, 200_000, 50.0);
        let requests = messages::upload(&plans, coverage, CHUNK, messages::columns);
        let [vector, portable] = medians(21, || {
            let [(vector, reply), (portable, same)] = [0, 1].map(|side| {
                let solving_ms =
                    || servers[side].metric(r#"phase_seconds_sum{phase="solve"}"#) * 1e3;
                let before = solving_ms();
                let (_, reply) = callers[side].solve(&requests);
                servers[side].await_idle();
                (solving_ms() - before, reply)
            });
            assert!(reply == same, "{family}: the answers differ");
            [vector, portable]
        });
        println!("{family:<13} {vector:>8.2} {portable:>8.2} {:>6.2}", portable / vector);
        ratios.push(portable / vector);
    }
    report("AVX2 against the portable code, geometric mean", geometric_mean(&ratios));
}
