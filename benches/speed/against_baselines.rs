//! The solver, the call and the command, beside the known methods.

use std::path::PathBuf;
use std::process::Command;

use scarecrow::{Answer, Family, InputError, Instance, Plan};
use tempfile::NamedTempFile;

use crate::baselines::{self, Run};
use crate::calls::Caller;
use crate::measure::{geometric_mean, medians, report, timed};
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;
use crate::support::{self, BINARY};

const PLANS: usize = 200_000;
pub const STANDARD_FAMILIES: usize = 8;
pub const PERCENTS: [f64; 3] = [1.0, 50.0, 100.0];
const ROUNDS: usize = 5;
/// Our runs are short, so a round takes the median of several.
const REPEATS: usize = 5;

struct Case {
    plans: Vec<Plan>,
    coverage: u64,
    file: NamedTempFile,
    /// What our solver says; every other run must agree.
    cost: i64,
}

impl Case {
    fn new(family: &str, count: usize, percent: f64) -> Self {
        let (plans, coverage) = support::generate(family, count, percent);
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, support::contest_text(&plans, coverage)).unwrap();
        let answer = scarecrow::solve(&Instance::new(&plans).unwrap(), coverage).unwrap();
        Self { plans, coverage, file, cost: answer.total_cost().map_or(-1, |cost| cost as i64) }
    }

    fn run(&self, command: &mut Command) -> Run {
        let run = baselines::run(command, self.file.path());
        assert_eq!(run.cost, self.cost, "{command:?} disagrees");
        run
    }

    fn run_each(&self, programs: &[PathBuf; 2]) -> [Run; 2] {
        programs.each_ref().map(|program| self.run(&mut Command::new(program)))
    }

    /// From parsed plans to the selected ids, checking and packing included.
    fn solve_ms(&self, solve: fn(&Instance, u64) -> Result<Answer, InputError>) -> f64 {
        timed(|| solve(&Instance::new(&self.plans).unwrap(), self.coverage).unwrap()).0
    }
}

pub fn standard() {
    let programs = ["lagrange", "segtree"].map(baselines::compile);
    let server = Server::start(&[]);
    let caller = Caller::new(&server.address);
    println!(
        "{:<18} {:>9} {:>9} | {:>7} {:>6} | {:>7} {:>6} | {:>7} {:>6} | {:>9}",
        "ms",
        "lagrange",
        "segtree",
        "solver",
        "ratio",
        "call",
        "ratio",
        "process",
        "ratio",
        "certified"
    );
    let mut ratios: [Vec<f64>; 4] = Default::default();
    for family in Family::all().take(STANDARD_FAMILIES).map(Family::name) {
        for percent in PERCENTS {
            let case = Case::new(family, PLANS, percent);
            let requests = messages::upload(&case.plans, case.coverage, CHUNK, messages::columns);
            let [
                lagrange,
                segtree,
                lagrange_process,
                segtree_process,
                solver,
                certified,
                call,
                process,
            ] = medians(ROUNDS, || {
                let [a, b] = case.run_each(&programs);
                let [solver, certified] = medians(REPEATS, || {
                    [case.solve_ms(scarecrow::solve), case.solve_ms(scarecrow::solve_certified)]
                });
                let [call] = medians(REPEATS, || {
                    let (ms, reply) = caller.solve(&requests);
                    assert_eq!(reply.total_cost, case.cost);
                    [ms]
                });
                let process =
                    case.run(Command::new(BINARY).arg("solve").arg(case.file.path())).process_ms;
                [
                    a.solving_ms,
                    b.solving_ms,
                    a.process_ms,
                    b.process_ms,
                    solver,
                    certified,
                    call,
                    process,
                ]
            });
            let baseline = lagrange.min(segtree);
            let row = [
                baseline / solver,
                baseline / call,
                lagrange_process.min(segtree_process) / process,
                certified / solver,
            ];
            println!(
                "{family:<13}{percent:>4}% {lagrange:>9.1} {segtree:>9.1} | {solver:>7.2} {:>6.1} | {call:>7.2} {:>6.1} | {process:>7.1} {:>6.1} | {:>9.2}",
                row[0], row[1], row[2], row[3]
            );
            ratios.iter_mut().zip(row).for_each(|(ratios, ratio)| ratios.push(ratio));
        }
    }
    let [solver, call, process, certified] = ratios.each_ref().map(|ratios| geometric_mean(ratios));
    report("solver against the baseline, geometric mean", solver);
    report(
        "solver against the baseline, worst",
        ratios[0].iter().copied().fold(f64::MAX, f64::min),
    );
    report("whole call against the baseline, geometric mean", call);
    report("whole process against the baseline's, geometric mean", process);
    report("solve with a certificate against without, geometric mean", certified);
}

pub fn hostile() {
    let programs = ["lagrange", "segtree"].map(baselines::compile);
    println!("{:<18} {:>9} {:>9} | {:>7} {:>6}", "ms", "lagrange", "segtree", "solver", "ratio");
    let mut worst = f64::MAX;
    for family in Family::all().skip(STANDARD_FAMILIES).map(Family::name) {
        for percent in PERCENTS {
            let case = Case::new(family, PLANS, percent);
            let [lagrange, segtree, solver] = medians(ROUNDS, || {
                let [a, b] = case.run_each(&programs);
                [
                    a.solving_ms,
                    b.solving_ms,
                    medians(REPEATS, || [case.solve_ms(scarecrow::solve)])[0],
                ]
            });
            let ratio = lagrange.min(segtree) / solver;
            println!(
                "{family:<13}{percent:>4}% {lagrange:>9.1} {segtree:>9.1} | {solver:>7.2} {ratio:>6.1}"
            );
            worst = worst.min(ratio);
        }
    }
    report("solver against the baseline, worst", worst);
}

pub fn sweep() {
    let segtree = baselines::compile("segtree");
    println!(
        "{:<13} {:>9} {:>9} {:>6} | {:>10} {:>6}",
        "ms", "segtree", "sweep", "ratio", "10x plans", "ratio"
    );
    let mut ratios = Vec::new();
    let mut worst_growth = 0f64;
    for family in Family::all().take(STANDARD_FAMILIES).map(Family::name) {
        let case = Case::new(family, PLANS, 100.0);
        let (larger, _) = support::generate(family, 10 * PLANS, 100.0);
        let sweep = |plans: &[Plan]| timed(|| scarecrow::sweep(&Instance::new(plans).unwrap()));
        let [baseline, ours, tenfold] = medians(ROUNDS, || {
            let (ours, result) = sweep(&case.plans);
            assert_eq!(result.total_costs.last(), Some(&(case.cost as u64)));
            [case.run(&mut Command::new(&segtree)).solving_ms, ours, sweep(&larger).0]
        });
        println!(
            "{family:<13} {baseline:>9.1} {ours:>9.1} {:>6.1} | {tenfold:>10.1} {:>6.1}",
            baseline / ours,
            tenfold / ours
        );
        ratios.push(baseline / ours);
        worst_growth = worst_growth.max(tenfold / ours);
    }
    report(
        "sweep against the segment tree at the highest K, geometric mean",
        geometric_mean(&ratios),
    );
    report("sweep of ten times the plans, worst", worst_growth);
}

/// Needs a Python with `ortools`: `python3`, or the one that `PYTHON` names.
pub fn ortools() {
    let python = std::env::var_os("PYTHON").unwrap_or("python3".into());
    println!("{:<20} {:>10} {:>8} {:>8}", "ms, K at 50 %", "OR-Tools", "solver", "ratio");
    for count in [6_000, 20_000] {
        let mut ratios = Vec::new();
        for family in Family::all().take(STANDARD_FAMILIES).map(Family::name) {
            let case = Case::new(family, count, 50.0);
            // One run is enough: it takes up to minutes.
            let theirs = case
                .run(Command::new(&python).arg(baselines::source("ortools_flow.py")))
                .solving_ms;
            let [ours] = medians(REPEATS, || [case.solve_ms(scarecrow::solve)]);
            println!("{family:<13} {count:>6} {theirs:>10.1} {ours:>8.3} {:>8.0}", theirs / ours);
            ratios.push(theirs / ours);
        }
        println!("geometric mean at {count} plans: {:.0}", geometric_mean(&ratios));
    }
}
