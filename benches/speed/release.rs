//! This build beside another: the binary that `OTHER_SCARECROW` names. Their replies must be equal.

use bytes::Bytes;
use prost::Message;
use scarecrow::{Family, Plan};

use crate::against_baselines::{PERCENTS, STANDARD_FAMILIES};
use crate::calls::Caller;
use crate::measure::{geometric_mean, medians, report};
use crate::support::generate;
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;

/// Ours, then the other build's.
fn servers() -> [Server; 2] {
    let other = std::env::var("OTHER_SCARECROW").expect("OTHER_SCARECROW names a scarecrow binary");
    [crate::support::BINARY, &other].map(|binary| Server::spawn(&mut Server::command_of(binary)))
}

fn encoded_upload(plans: &[Plan], coverage: u64) -> Vec<Bytes> {
    let requests = messages::upload(plans, coverage, CHUNK, messages::columns);
    requests.iter().map(|request| request.encode_to_vec().into()).collect()
}

/// The milliseconds of a whole call to each server.
fn call_both(callers: &[Caller; 2], requests: &[Bytes]) -> [f64; 2] {
    let [(ours, reply), (theirs, expected)] = callers
        .each_ref()
        .map(|caller| caller.call_encoded("SolvePaged", Vec::from(requests).into_iter()));
    assert!(reply == expected, "the answers differ");
    [ours, theirs]
}

/// The solver alone, by each server's own clock.
pub fn solver() {
    let servers = servers();
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    let solving =
        || servers.each_ref().map(|server| server.metric(r#"phase_seconds_sum{phase="solve"}"#));
    for count in [100, 3_000, 50_000, 200_000] {
        let by_percent = PERCENTS.map(|percent| {
            let ratios = Family::all().take(STANDARD_FAMILIES).map(|family| {
                let (mut plans, coverage) = generate(family.name(), count, percent);
                // Without ids, a server may list the selection only as it replies, off this clock.
                plans.iter_mut().zip(1..).for_each(|(plan, id)| plan.id = Some(id));
                let requests = encoded_upload(&plans, coverage);
                call_both(&callers, &requests);
                let [ours, theirs] = medians(21, || {
                    let before = solving();
                    call_both(&callers, &requests);
                    let after = solving();
                    [after[0] - before[0], after[1] - before[1]]
                });
                ours / theirs
            });
            geometric_mean(&ratios.collect::<Vec<_>>())
        });
        println!("{count} plans, K at {PERCENTS:?} %: {by_percent:.2?}");
        report(
            &format!("solver at {count} plans against the other build's"),
            geometric_mean(&by_percent),
        );
    }
}

/// Calls of 20 million plans with K at 50 %, to servers that have just served one.
pub fn large_calls() {
    let servers = servers();
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    let ratios = Family::all().take(STANDARD_FAMILIES).map(Family::name).map(|family| {
        let (plans, coverage) = generate(family, 20_000_000, 50.0);
        let requests = encoded_upload(&plans, coverage);
        call_both(&callers, &requests);
        let [ours, theirs] = medians(3, || call_both(&callers, &requests));
        println!("{family:<13} {ours:>7.0} ms against {theirs:>7.0}: {:.2}", ours / theirs);
        ours / theirs
    });
    report(
        "large call against the other build's, geometric mean",
        geometric_mean(&ratios.collect::<Vec<_>>()),
    );
}
