//! The command line. Answers go to stdout; logs, progress and errors to stderr.
//!
//! `commands` has one module for each command. The other modules are what the commands share.

mod asking;
mod commands;
mod connect;
mod failure;
mod input;
mod json;
mod listen;
mod memory;
mod notation;
mod output;
mod plot;
mod progress;
mod spool;
mod stderr;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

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
    command: commands::Command,
}

pub fn run() -> ExitCode {
    let outcome = Arguments::parse().command.run(Arguments::command);
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
