//! The commands. Each module holds one command's flags and its `run`, and imports no other command.

mod completions;
mod explain;
mod generate;
mod health;
mod serve;
mod solve;
mod sweep;
mod verify;

use clap::Subcommand;

use super::error::CommandError;

#[derive(Subcommand)]
pub enum Command {
    Serve(serve::Serve),
    Solve(solve::Solve),
    Explain(explain::Explain),
    Sweep(sweep::SweepCommand),
    Verify(verify::Verify),
    Generate(generate::Generate),
    Health(health::HealthCommand),
    Completions(completions::Completions),
}

impl Command {
    /// `program` describes the whole command line.
    pub fn run(self, program: fn() -> clap::Command) -> Result<(), CommandError> {
        // A server fails the one call, and goes on.
        if !matches!(self, Self::Serve(_)) {
            super::resources::exit_when_refused();
        }
        match self {
            Self::Serve(command) => command.run(),
            Self::Solve(command) => command.run(),
            Self::Explain(command) => command.run(),
            Self::Sweep(command) => command.run(),
            Self::Verify(command) => command.run(),
            Self::Generate(command) => command.run(),
            Self::Health(command) => command.run(),
            Self::Completions(command) => command.run(program()),
        }
    }
}
