//! What `solve`, `explain` and `sweep` share: opening the plans, connecting, and the upload.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use scarecrow::client::{self, Client, Upload};
use scarecrow::{Query, Ties};

use super::connect::Connection;
use super::error::CommandError;
use super::input::{Finished, Input};
use super::reading::ReadFlags;
use super::spool::Keeping;

#[derive(Args)]
pub struct Calling {
    /// The plans, as a CSV or TSV table with the columns direction, x, y and cost, or in the contest format [default: stdin]
    file: Option<PathBuf>,
    /// If several selections are equally cheap, prefer the plans that protect more. This saves memory when many costs are equal
    #[arg(long, value_name = "RULE", help_heading = "Long streams")]
    ties: Option<Rule>,
    /// Trust that the ids are unique, and check only those in the answer. This saves the time to check the others
    #[arg(long, help_heading = "Long streams")]
    trust_ids: bool,
    #[command(flatten)]
    reading: ReadFlags,
    #[command(flatten)]
    connection: Connection,
    /// How often in a row to try again if the server is busy or out of reach
    #[arg(long, value_name = "N", default_value_t = 5, help_heading = "Server")]
    retries: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Rule {
    Widest,
}

impl Calling {
    pub fn open(&self) -> Result<Input, CommandError> {
        Input::open(self.file.as_deref(), self.reading.options(self.trust_ids))
    }

    pub fn query(&self, coverage: u64) -> Query {
        let mut query = Query::new(coverage);
        query.ties = self.ties.map_or(Ties::Default, |Rule::Widest| Ties::Widest);
        query
    }

    /// Connects, and has `call` send the plans of `input`. Returns its reply, and what is left of the file.
    pub fn run<T>(
        &self,
        input: Input,
        keeping: Keeping,
        call: impl AsyncFnOnce(Client, Upload) -> Result<T, client::Error>,
    ) -> Result<(T, Finished), CommandError> {
        let name = input.name.clone();
        let progress = input.progress.clone();
        let (upload, finished) = input.upload(keeping)?;
        let reply = self.connection.with_client(self.retries, async |client| {
            let reply = progress.during(call(client, upload)).await;
            reply.map_err(|error| CommandError::of_call(&name, error))
        })?;
        Ok((reply, finished()))
    }
}

/// Parses `-k`.
pub fn parse_coverage(text: &str) -> Result<u64, String> {
    let coverage = text.parse::<i64>().ok().filter(|&coverage| coverage >= 1);
    coverage
        .map(|coverage| coverage as u64)
        .ok_or_else(|| format!("K must be a whole number from 1 to {}", i64::MAX))
}
