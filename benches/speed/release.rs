//! This build beside another: the binary that `OTHER_SCARECROW` names. Their replies must be equal.

use bytes::Bytes;
use prost::Message;
use scarecrow::client::{Client, Options};
use scarecrow::proto::{SolveRequest, SolveResponse};
use scarecrow::{Family, Plan};

use crate::against_baselines::{PERCENTS, STANDARD_FAMILIES};
use crate::calls::Caller;
use crate::measure::{self, geometric_mean, medians, report, timed};
use crate::support::generate;
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;

pub fn other_binary() -> String {
    std::env::var("OTHER_SCARECROW").expect("OTHER_SCARECROW names a scarecrow binary")
}

/// Ours, then the other build's.
fn servers() -> [Server; 2] {
    let other = other_binary();
    [crate::support::BINARY, &other].map(|binary| Server::spawn(&mut Server::command_of(binary)))
}

type Encode = fn(&[Plan]) -> SolveRequest;

fn encoded_upload(plans: &[Plan], coverage: u64) -> Vec<Bytes> {
    encoded_with(messages::columns, plans, coverage)
}

fn encoded_with(encode: Encode, plans: &[Plan], coverage: u64) -> Vec<Bytes> {
    let requests = messages::upload(plans, coverage, CHUNK, encode);
    requests.iter().map(|request| request.encode_to_vec().into()).collect()
}

/// The milliseconds of a whole call to each server, each with its own upload.
fn call_each(callers: &[Caller; 2], uploads: [&[Bytes]; 2]) -> [f64; 2] {
    let [(ours, reply), (theirs, expected)] = [0, 1].map(|server| {
        callers[server].call_encoded("SolvePaged", Vec::from(uploads[server]).into_iter())
    });
    assert!(reply == expected, "the answers differ");
    [ours, theirs]
}

fn call_both(callers: &[Caller; 2], requests: &[Bytes]) -> [f64; 2] {
    call_each(callers, [requests; 2])
}

/// The time of our solver over that of the other, by each server's own clock.
fn solver_ratio(
    servers: &[Server; 2],
    callers: &[Caller; 2],
    (mut plans, coverage): (Vec<Plan>, u64),
    rounds: usize,
) -> f64 {
    let solving =
        || servers.each_ref().map(|server| server.metric(r#"phase_seconds_sum{phase="solve"}"#));
    // Without ids, a server may list the selection only as it replies, off this clock.
    plans.iter_mut().zip(1..).for_each(|(plan, id)| plan.id = Some(id));
    let requests = encoded_upload(&plans, coverage);
    call_both(callers, &requests);
    let [ours, theirs] = medians(rounds, || {
        let before = solving();
        call_both(callers, &requests);
        let after = solving();
        [after[0] - before[0], after[1] - before[1]]
    });
    ours / theirs
}

/// The solver alone.
pub fn solver() {
    let servers = servers();
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    for count in [100, 3_000, 50_000, 200_000] {
        let by_percent = PERCENTS.map(|percent| {
            let ratios = Family::all().take(STANDARD_FAMILIES).map(|family| {
                solver_ratio(&servers, &callers, generate(family.name(), count, percent), 21)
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

/// Whole calls of 200,000 plans that are encoded beforehand, in each form.
pub fn encoded_calls() {
    let servers = servers();
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    let forms: [(&str, [Encode; 2]); 3] = [
        ("boundaries against xs and ys", [messages::boundaries, messages::columns]),
        ("xs and ys", [messages::columns; 2]),
        ("rows", [messages::rows; 2]),
    ];
    for (name, encodings) in forms {
        let ratios = Family::all().take(STANDARD_FAMILIES).flat_map(|family| {
            PERCENTS.map(|percent| {
                let (plans, coverage) = generate(family.name(), 200_000, percent);
                let uploads = encodings.map(|encode| encoded_with(encode, &plans, coverage));
                let [ours, theirs] =
                    medians(21, || call_each(&callers, [&uploads[0], &uploads[1]]));
                ours / theirs
            })
        });
        let ratio = geometric_mean(&ratios.collect::<Vec<_>>());
        report(&format!("call against the other build's, {name}"), ratio);
    }
}

/// The solver on the families that it is slowest on, at 200,000 plans.
pub fn slow_families() {
    let servers = servers();
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    let ratios = ["by-area", "sawtooth"].map(|family| {
        let by_percent = PERCENTS.map(|percent| {
            solver_ratio(&servers, &callers, generate(family, 200_000, percent), 101)
        });
        println!("{family:<13} K at {PERCENTS:?} %: {by_percent:.2?}");
        geometric_mean(&by_percent)
    });
    report("solver on its slow families against the other build's", geometric_mean(&ratios));
}

/// Calls of 20 million plans with K at 50 %, to servers that have just served one. The second figure
/// is for boundaries, as the clients send them, against the other build's xs and ys.
pub fn large_calls() {
    let servers = servers();
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    let mut ratios = [Vec::new(), Vec::new()];
    for family in Family::all().take(STANDARD_FAMILIES).map(Family::name) {
        let (plans, coverage) = generate(family, 20_000_000, 50.0);
        let requests = encoded_upload(&plans, coverage);
        let boundaries = encoded_with(messages::boundaries, &plans, coverage);
        call_both(&callers, &requests);
        for (upload, ratios) in [&requests, &boundaries].into_iter().zip(&mut ratios) {
            let [ours, theirs] = medians(3, || call_each(&callers, [upload, &requests]));
            println!("{family:<13} {ours:>7.0} ms against {theirs:>7.0}: {:.2}", ours / theirs);
            ratios.push(ours / theirs);
        }
    }
    report("large call against the other build's, geometric mean", geometric_mean(&ratios[0]));
    report("the same with boundaries", geometric_mean(&ratios[1]));
}

/// Whole calls of this build's Rust client, until it has the ids, against columns that are encoded
/// beforehand for the other build. A client of this build takes no server before 0.2.0.
pub fn client_calls() {
    let [server, other] = servers();
    let runtime = measure::runtime();
    let client = runtime.block_on(Client::connect(&server.url(), &Options::default())).unwrap();
    let caller = Caller::new(&other.address);
    let compare = |family: Family, count, percent, rounds| {
        let (plans, coverage) = generate(family.name(), count, percent);
        let requests = encoded_upload(&plans, coverage);
        let call_both = || {
            let plans = plans.clone();
            let (ours, reply) = timed(|| runtime.block_on(client.solve(plans, coverage)).unwrap());
            let (theirs, pages) = caller.call_encoded("SolvePaged", requests.clone().into_iter());
            let expected = SolveResponse::decode(pages).unwrap();
            assert!(reply.plan_ids() == expected.selected_plan_ids, "the answers differ");
            [ours, theirs]
        };
        call_both();
        let [ours, theirs] = medians(rounds, call_both);
        ours / theirs
    };
    let over_families = |count, percent, rounds| {
        let families = Family::all().take(STANDARD_FAMILIES);
        let ratios = families.map(|family| compare(family, count, percent, rounds));
        geometric_mean(&ratios.collect::<Vec<_>>())
    };
    let by_percent = PERCENTS.map(|percent| over_families(200_000, percent, 21));
    println!("K at {PERCENTS:?} %: {by_percent:.2?}");
    report("client's call against one to the other build", geometric_mean(&by_percent));
    report("the same with 20 million plans", over_families(20_000_000, 50.0, 1));
}

/// Sweeps, by each server's own clock.
pub fn sweep() {
    let servers = servers();
    let callers = servers.each_ref().map(|server| Caller::new(&server.address));
    let solving =
        || servers.each_ref().map(|server| server.metric(r#"phase_seconds_sum{phase="solve"}"#));
    let ratios = Family::all().take(STANDARD_FAMILIES).map(Family::name).map(|family| {
        // Without its header, the upload of a solve is that of a sweep.
        let plans = generate(family, 200_000, 0.0).0;
        let requests: Vec<Bytes> = plans
            .chunks(CHUNK)
            .map(|chunk| messages::columns(chunk).encode_to_vec().into())
            .collect();
        let [ours, theirs] = medians(9, || {
            let before = solving();
            let [reply, expected] = callers
                .each_ref()
                .map(|caller| caller.call_encoded("Sweep", requests.clone().into_iter()).1);
            assert!(reply == expected, "the answers differ");
            let after = solving();
            [after[0] - before[0], after[1] - before[1]]
        });
        println!("{family:<13} {:>5.1} ms against {:>5.1}", 1e3 * ours, 1e3 * theirs);
        ours / theirs
    });
    report("sweep against the other build's", geometric_mean(&ratios.collect::<Vec<_>>()));
}
