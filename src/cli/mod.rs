//! The command line. Answers go to stdout; logs, progress and errors to stderr.
//!
//! `commands` has one module for each command. The other modules are what the commands share.

mod calling;
mod commands;
mod connect;
mod error;
mod escape;
mod input;
mod json;
mod listen;
mod notation;
mod output;
mod plot;
mod progress;
mod reading;
mod resources;
mod spool;
mod stderr;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

/// Finds the cheapest plans that protect every point of the plane at least K times.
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

The exit code is 0 if there is an answer, even if it is that K cannot be reached. It is 1 if a call
or a check has failed, or memory or a temporary file has run out. It is 2 if a flag or the input is bad."
)]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
}

pub fn run() -> ExitCode {
    let program = Arguments::command().mut_subcommand("serve", without_empty_variables);
    let arguments = Arguments::from_arg_matches(&program.get_matches());
    let outcome = arguments.unwrap_or_else(|error| error.exit()).command.run(Arguments::command);
    outcome.map_or_else(error::CommandError::report, |()| ExitCode::SUCCESS)
}

/// Compose and Kubernetes leave a variable empty to mean that it is unset. One for TLS or tokens stays
/// an error, since a secret that failed to arrive must not leave the server open.
fn without_empty_variables(command: clap::Command) -> clap::Command {
    command.mut_args(|flag| {
        let is_empty =
            flag.get_env().and_then(std::env::var_os).is_some_and(|value| value.is_empty());
        let is_for_security = flag.get_help_heading() == Some("Security");
        if is_empty && !is_for_security { flag.env(None) } else { flag }
    })
}
