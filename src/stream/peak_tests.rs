//! The real peak of a call, from a counting allocator, against what its `Footprint` charges.

use std::sync::atomic::AtomicBool;

use super::PlanStream;
use crate::memory::Method;
use crate::mix::mix;
use crate::model::{Batch, Packer};
use crate::solver::Execution;
use crate::{Direction, Family, Plan, Query, Ties};

const PLANS: usize = 120_000;
const WITH_PROOF: &str = "the same with a certificate, prices or both";

#[derive(Clone, Copy, Debug, PartialEq)]
enum IdShape {
    None,
    Sparse,
    Random,
    Trusted,
}

/// Instances that need the most memory, each with its K.
fn hostile_instances() -> Vec<(&'static str, Vec<Plan>, u64)> {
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

/// The real peak and the highest charge. With `is_short`, memory forces passes.
fn measure(batches: &[Batch], query: &Query, method: Method, is_short: bool) -> [u64; 2] {
    let never = AtomicBool::new(false);
    let execution = Execution::new(false, &never);
    let room =
        if is_short { query.footprint(method).to_finish * PLANS as u64 * 3 / 2 } else { u64::MAX };
    let mut charged = 0;
    let counted = allocation_counter::measure(|| {
        let mut stream = PlanStream::new(query.clone(), method, (!is_short).then_some(PLANS));
        for batch in batches {
            stream.add(batch.clone()).unwrap();
            if let Some(pass) = stream.pass_due(room) {
                charged = charged.max(pass.bytes);
                stream.run(pass, &execution).unwrap();
            }
            charged = charged.max(stream.forecast().charge());
        }
        match method {
            Method::Solve => drop(stream.solve(&execution).unwrap()),
            Method::Sweep => drop(stream.sweep(&execution).unwrap()),
            Method::Shortlist => drop(stream.survivors(&execution).unwrap()),
        }
    });
    [counted.bytes_max, charged]
}

#[test]
#[cfg_attr(
    target_arch = "aarch64",
    ignore = "it takes minutes on the emulator that runs these tests"
)]
fn every_kind_of_call_needs_no_more_than_it_is_charged_and_some_instance_needs_most_of_that() {
    let instances = hostile_instances();
    for (name, method, certificate, prices) in [
        ("`Solve`, `SolvePaged`", Method::Solve, false, false),
        (WITH_PROOF, Method::Solve, true, false),
        (WITH_PROOF, Method::Solve, false, true),
        (WITH_PROOF, Method::Solve, true, true),
        ("`Sweep`", Method::Sweep, false, false),
        ("`Shortlist`", Method::Shortlist, false, false),
    ] {
        let mut highest_share = 0.0f64;
        for (family, plans, coverage) in &instances {
            for ids in [IdShape::None, IdShape::Sparse, IdShape::Random, IdShape::Trusted] {
                let batches = batches(plans, ids);
                for (ties, is_short) in
                    [(Ties::Default, false), (Ties::Widest, false), (Ties::Default, true)]
                {
                    let trust_ids = ids == IdShape::Trusted;
                    let query = Query { coverage: *coverage, certificate, prices, ties, trust_ids };
                    let [peak, charged] = measure(&batches, &query, method, is_short);
                    assert!(
                        peak <= charged,
                        "{method:?} of {family}, {ids:?}, {query:?}: {peak} > {charged}"
                    );
                    highest_share = highest_share.max(peak as f64 / charged as f64);
                }
            }
        }
        assert!(highest_share > 0.85, "{name} needs at most {highest_share} of its charge");
        let bytes = Query { certificate, prices, ..Query::new(1) }.footprint(method).to_finish;
        assert!(include_str!("../../docs/sizing.md").contains(&format!("| {name} | {bytes} |")));
    }
}
