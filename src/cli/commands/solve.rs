//! `scarecrow solve`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use scarecrow::Answer;

use crate::cli::asking::{self, Asking};
use crate::cli::connect::{Connection, Retries};
use crate::cli::failure::Failure;
use crate::cli::input::{Input, Keeping, Reading};
use crate::cli::{json, notation, output, plot, stderr};

/// Print the least cost of protecting the plane K times, or -1
#[derive(Args)]
#[command(after_help = "\
Without --server, an embedded server answers.

Examples:
  scarecrow solve plans.txt --ids
  scarecrow solve plans.csv -k 3 --plot field.svg
  scarecrow generate uniform 1000000 50 | scarecrow solve --server http://localhost:50051")]
pub struct Solve {
    /// Plans in the contest format, or CSV or TSV with direction, x, y, cost [default: stdin]
    file: Option<PathBuf>,
    /// The required coverage; overrides the file's, and a table needs it
    #[arg(short = 'k', long, value_name = "K", value_parser = asking::parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
    /// Add a line with the ids of the selected plans
    #[arg(long)]
    ids: bool,
    /// Print the whole answer as JSON
    #[arg(long)]
    json: bool,
    /// Add a proof that the cost is least, for `scarecrow verify`; implies --json
    #[arg(long)]
    certificate: bool,
    /// Add each selected plan's break-even cost, and the entry prices of all others; implies --json
    #[arg(long)]
    prices: bool,
    /// Draw the field and the selected plans; holds the plans in memory
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    asking: Asking,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    retries: Retries,
}

impl Solve {
    pub fn run(self) -> Result<(), Failure> {
        let input = Input::open(self.file.as_deref(), &self.reading, self.asking.trust_ids)?;
        let coverage = input.coverage(self.coverage)?;
        let name = input.name.clone();
        let progress = input.progress.clone();
        let mut query = self.asking.query(coverage);
        query.certificate = self.certificate;
        query.prices = self.prices;
        let (upload, finished) =
            input.upload(if self.plot.is_some() { Keeping::InMemory } else { Keeping::Nothing });
        let reply = self.connection.with_client(self.retries.count, async |client| {
            let reply = progress.during(client.solve_with(upload, &query)).await;
            reply.map_err(|error| Failure::of_call(&name, error))
        })?;
        let file = finished();
        let answer = &reply.answer.answer;
        let notation = &match answer {
            Answer::Optimal(selection) => file.notation(&selection.plan_ids)?,
            // The plot of a shortfall labels every plan, if they are few.
            Answer::Infeasible(_) => file.notation(&plot::labelled_numbers(file.plans.len()))?,
        };
        if let Some(path) = &self.plot {
            plot::save(path, plot::field(&file.plans, coverage, answer, notation))?;
        }
        output::print(|out| match answer {
            _ if self.json || self.certificate || self.prices => {
                json::write_answer(out, &reply, notation)
            }
            Answer::Optimal(selection) => {
                notation.write_cost(out, selection.total_cost)?;
                for (index, &id) in selection.plan_ids.iter().enumerate().take_while(|_| self.ids) {
                    out.write_all(if index == 0 { b"\n" } else { b" " })?;
                    notation.write_id(out, id, notation::as_word)?;
                }
                writeln!(out)
            }
            Answer::Infeasible(shortfall) => {
                stderr::note_shortfall(shortfall, coverage);
                writeln!(out, "-1")
            }
        })
    }
}
