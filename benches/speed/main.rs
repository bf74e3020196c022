//! Every speed and memory figure in `docs/performance.md`. Each ratio is of two things timed in
//! turn in this run, and every cost is checked. `cargo bench -- NAME...` runs only those parts.

mod against_baselines;
mod baselines;
mod calls;
mod commands;
mod counting;
mod distance;
mod encoded;
mod instructions;
mod measure;
mod ordinary;
mod release;
mod scale;
mod streams;
#[path = "../../tests/support/mod.rs"]
mod support;

/// Each part's name, whether it runs by default, and the part.
const PARTS: &[(&str, bool, fn())] = &[
    ("standard", true, against_baselines::standard),
    ("hostile", true, against_baselines::hostile),
    ("sweep", true, against_baselines::sweep),
    ("upload", true, calls::upload),
    ("prices", true, calls::prices),
    ("small", true, calls::small),
    ("verify", true, commands::verify),
    ("scale", true, scale::growth),
    ("memory", true, scale::memory),
    ("distance", true, distance::run),
    ("instructions", true, instructions::run),
    ("streams", true, streams::orders),
    ("ordinary", true, ordinary::against_counting),
    ("ordinary-long", false, ordinary::long),
    ("client", false, streams::client),
    ("billion", false, streams::billion),
    ("release", false, release::solver),
    ("release-slow", false, release::slow_families),
    ("release-encoded", false, release::encoded_calls),
    ("release-large", false, release::large_calls),
    ("release-calls", false, release::client_calls),
    ("release-sweep", false, release::sweep),
    ("release-commands", false, commands::solve_against_other),
    ("huge", false, scale::huge),
    ("ortools", false, against_baselines::ortools),
];

fn main() {
    let names: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if names == [counting::ARGUMENT] {
        return counting::serve();
    }
    for name in &names {
        assert!(
            PARTS.iter().any(|part| part.0 == name),
            "no part {name:?}; choose from {:?}",
            PARTS.iter().map(|part| part.0).collect::<Vec<_>>()
        );
    }
    for &(name, by_default, part) in PARTS {
        if names.iter().any(|chosen| chosen == name) || names.is_empty() && by_default {
            println!("\n== {name} ==");
            part();
        }
    }
}
