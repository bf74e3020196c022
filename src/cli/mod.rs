//! The commands. Answers go to stdout; logs, progress and errors to stderr.

mod connect;
mod failure;
mod generate;
mod health;
mod input;
mod json;
mod listen;
mod logging;
mod notation;
mod output;
mod plot;
mod process;
mod progress;
mod serve;
mod solve;
mod stderr;
mod sweep;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Protects every point of the plane K times, with half-planes of least total cost.
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  scarecrow solve plans.txt --ids
  scarecrow solve plans.csv -k 3 --certificate > answer.json
  scarecrow verify plans.csv answer.json -k 3
  scarecrow serve --listen 127.0.0.1:50051

Exit codes: 0 an answer, infeasible included; 1 a failed call or check; 2 bad usage or input."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Serve(serve::Serve),
    Solve(solve::Solve),
    Sweep(sweep::Sweep),
    Verify(verify::Verify),
    Generate(generate::Generate),
    Health(health::Health),
}

pub fn run() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Serve(command) => command.run(),
        Command::Solve(command) => command.run(),
        Command::Sweep(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Generate(command) => command.run(),
        Command::Health(command) => command.run(),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
