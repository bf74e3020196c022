//! The real peak of a call, on all its threads and up to its last page, against what it is charged.

use std::sync::atomic::AtomicBool;

use peak_alloc::PeakAlloc;
use rayon::ThreadPoolBuilder;
use rusty_fork::rusty_fork_test;

use super::methods::{LongMessage, PAGING_BYTES, in_one_message, solve_to_pages};
use crate::memory::Method;
use crate::mix::mix;
use crate::model::{Batch, Packer};
use crate::solver::{Execution, MIN_PARALLEL_PLANS};
use crate::stream::PlanStream;
use crate::wire::CHUNK_PLANS;
use crate::wire::pages::Pages;
use crate::{Direction, Family, Plan, Query, Ties};

/// It counts for the whole process, so the test runs in a process of its own.
#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// As on a server with this many processors.
const THREADS: usize = 8;
const PLANS: usize = 120_000;
const WITH_PROOF: &str = "the same with a certificate, prices or both";

#[derive(Clone, Copy, Debug, PartialEq)]
enum IdShape {
    None,
    Sparse,
    Random,
    Trusted,
}

/// An instance's name, its plans and its K.
type Case = (&'static str, Vec<Plan>, u64);

/// Instances that need the most memory.
fn hostile_instances() -> Vec<Case> {
    let pairs = PLANS as u32 / 2;
    // Every pair is a block of its own, and has a step of each price.
    let staircase = (0..pairs).flat_map(|at| {
        [
            Plan::new(Direction::East, at as i32, 0, pairs - at),
            Plan::new(Direction::West, at as i32 + 1, 0, at + 1),
        ]
    });
    let spread = staircase.clone().map(|plan| Plan {
        x: 2 * plan.x - 2 * i32::from(plan.direction == Direction::West),
        ..plan
    });
    // With K = 1, nearly every plan has a witness and an entry price of its own.
    let closes = (1..2 * pairs).map(|at| Plan::new(Direction::West, at as i32, 0, at));
    let lone_open = Plan::new(Direction::East, 2 * pairs as i32 - 1, 0, 1 << 30);
    let mut instances = vec![
        ("one open", closes.chain([lone_open]).collect(), 1),
        ("staircase", staircase.collect(), u64::from(pairs) - 2),
        ("separate pairs", spread.collect(), u64::from(pairs) - 2),
    ];
    for (name, percent) in
        [("uniform", 60.0), ("clustered", 100.0), ("sawtooth", 50.0), ("ties", 5.0)]
    {
        let (plans, coverage) = Family::named(name).unwrap().generate(PLANS, percent, 1);
        instances.push((name, plans.collect(), coverage));
    }
    instances
}

fn batches(plans: &[Plan], ids: IdShape) -> Vec<Batch> {
    let id = |number: u64| match ids {
        IdShape::None => None,
        IdShape::Sparse => Some(1000 * number as i64),
        IdShape::Random | IdShape::Trusted => Some(mix(number) as i64),
    };
    let plans: Vec<_> =
        plans.iter().zip(1..).map(|(plan, number)| Plan { id: id(number), ..*plan }).collect();
    plans.chunks(4000).map(|plans| Packer::pack(plans.iter().copied())).collect()
}

/// The real peak in one phase of a call, and what the call is charged meanwhile.
struct Usage {
    phase: &'static str,
    peak: u64,
    charged: u64,
}

/// Takes a call through the steps of `intake` and `methods`. With `is_short`, memory forces passes.
fn measure(batches: &[Batch], query: &Query, method: Method, is_short: bool) -> [Usage; 3] {
    let never = AtomicBool::new(false);
    let execution_for = |plans: usize| Execution::new(plans >= MIN_PARALLEL_PLANS, &never);
    let room =
        if is_short { query.footprint(method).to_finish * PLANS as u64 * 3 / 2 } else { u64::MAX };
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let end_of = |phase, charged| {
        let peak = HEAP.peak_usage().saturating_sub(before) as u64;
        HEAP.reset_peak_usage();
        Usage { phase, peak, charged }
    };

    let mut stream = PlanStream::new(query.clone(), method, (!is_short).then_some(PLANS));
    let mut highest_charge = 0;
    for batch in batches {
        stream.add(batch.clone()).unwrap();
        if let Some(pass) = stream.pass_due(room) {
            highest_charge = highest_charge.max(pass.bytes);
            stream.run(pass, &execution_for(stream.held())).unwrap();
        }
        highest_charge = highest_charge.max(stream.forecast().charge());
    }
    let upload = end_of("upload", highest_charge);

    let charge = stream.forecast().charge();
    let execution = execution_for(stream.size());
    let mut pages = match method {
        Method::Solve => solve_to_pages(stream, false, &execution).unwrap(),
        Method::Sweep => Pages::of_sweep(stream.sweep(&execution).unwrap(), PLANS),
        Method::Shortlist => {
            Pages::of_survivors(stream.survivors(&execution).unwrap(), PLANS, CHUNK_PLANS)
        }
    };
    // `Solve` has all that `SolvePaged` has, and joins a short reply besides.
    let (reply_bytes, send): (_, Box<dyn FnOnce()>) = if method == Method::Solve {
        let len = pages.make_whole();
        let (response, bytes) = in_one_message(pages, len);
        let send = move || {
            if let Some(LongMessage { pieces, .. }) = response.extensions().get() {
                pieces.lock().unwrap().by_ref().for_each(drop);
            }
        };
        (bytes, Box::new(send))
    } else {
        (pages.resident_bytes(), Box::new(|| pages.for_each(drop)))
    };
    let solve = end_of("solve", charge);

    send();
    [upload, solve, end_of("reply", charge.min((reply_bytes + PAGING_BYTES) as u64))]
}

/// The highest share of its charge that any such call needs for its solve.
fn assert_charges_suffice(
    instances: &[Case],
    method: Method,
    certificate: bool,
    prices: bool,
) -> f64 {
    let mut highest_share = 0.0f64;
    for &(family, ref plans, coverage) in instances {
        for ids in [IdShape::None, IdShape::Sparse, IdShape::Random, IdShape::Trusted] {
            let batches = batches(plans, ids);
            for (ties, is_short) in
                [(Ties::Default, false), (Ties::Widest, false), (Ties::Default, true)]
            {
                let trust_ids = ids == IdShape::Trusted;
                let query = Query { coverage, certificate, prices, ties, trust_ids };
                let phases = measure(&batches, &query, method, is_short);
                for Usage { phase, peak, charged } in &phases {
                    assert!(
                        peak <= charged,
                        "{phase} in {method:?} of {family}, {ids:?}, {query:?}: {peak} > {charged}"
                    );
                }
                let [_, solve, _] = phases;
                highest_share = highest_share.max(solve.peak as f64 / solve.charged as f64);
            }
        }
    }
    highest_share
}

fn check_every_kind_of_call() {
    let instances = hostile_instances();
    for (name, method, certificate, prices) in [
        ("`Solve`, `SolvePaged`", Method::Solve, false, false),
        (WITH_PROOF, Method::Solve, true, false),
        (WITH_PROOF, Method::Solve, false, true),
        (WITH_PROOF, Method::Solve, true, true),
        ("`Sweep`", Method::Sweep, false, false),
        ("`Shortlist`", Method::Shortlist, false, false),
    ] {
        let highest_share = assert_charges_suffice(&instances, method, certificate, prices);
        assert!(highest_share > 0.85, "{name} needs at most {highest_share} of its charge");
        let bytes = Query { certificate, prices, ..Query::new(1) }.footprint(method).to_finish;
        assert!(include_str!("../../../docs/sizing.md").contains(&format!("| {name} | {bytes} |")));
    }
}

rusty_fork_test! {
    #[test]
    #[cfg_attr(target_arch = "aarch64", ignore = "it takes minutes on the emulator that runs these tests")]
    fn every_kind_of_call_needs_no_more_than_it_is_charged_and_some_instance_needs_most_of_that() {
        let pool = ThreadPoolBuilder::new().num_threads(THREADS).build().unwrap();
        pool.install(check_every_kind_of_call);
    }
}
