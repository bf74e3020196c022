//! `scarecrow sweep`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use scarecrow::Query;

use crate::cli::asking::{self, Asking};
use crate::cli::connect::{Connection, Retries};
use crate::cli::failure::Failure;
use crate::cli::input::{Input, Keeping, Reading};
use crate::cli::notation::{self, Notation};
use crate::cli::{json, output, plot};

/// Print the least cost of every reachable K, as CSV
#[derive(Args)]
#[command(after_help = "\
Each row adds two plans to those of the rows above. Without --server, an embedded server answers.

Examples:
  scarecrow sweep plans.txt
  scarecrow sweep plans.csv --plot costs.svg > costs.csv")]
pub struct Sweep {
    /// Plans in the contest format, or CSV or TSV with direction, x, y, cost [default: stdin]
    file: Option<PathBuf>,
    /// Stop at this K, so that the plans that cannot matter need no memory; the file's K is ignored
    #[arg(short = 'k', long, value_name = "K", value_parser = asking::parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
    /// Print JSON in place of CSV
    #[arg(long)]
    json: bool,
    /// Draw total and marginal cost against K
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

impl Sweep {
    pub fn run(self) -> Result<(), Failure> {
        let input = Input::open(self.file.as_deref(), &self.reading, self.asking.trust_ids)?;
        let query = self.asking.query(self.coverage.unwrap_or(Query::NO_LIMIT));
        let name = input.name.clone();
        let progress = input.progress.clone();
        let (upload, finished) = input.upload(Keeping::Nothing);
        let reply = self.connection.with_client(self.retries.count, async |client| {
            let reply = progress.during(client.sweep_with(upload, &query)).await;
            reply.map_err(|error| Failure::of_call(&name, error))
        })?;
        let notation = &finished().notation(&reply.answer.added_plan_ids)?;
        if let Some(path) = &self.plot {
            plot::save(path, plot::costs(&reply.answer.total_costs, notation))?;
        }
        output::print(|out| match self.json {
            true => json::write_sweep(out, &reply, notation),
            false => write_csv(out, &reply.answer, notation),
        })
    }
}

fn write_csv(
    out: &mut output::Out,
    sweep: &scarecrow::Sweep,
    notation: &Notation,
) -> io::Result<()> {
    writeln!(out, "coverage,total_cost,marginal_cost,first_plan_id,second_plan_id")?;
    let mut previous = 0;
    for ((&total, ids), coverage) in
        sweep.total_costs.iter().zip(sweep.added_plan_ids.chunks(2)).zip(1u64..)
    {
        out.write_all(itoa::Buffer::new().format(coverage).as_bytes())?;
        for cost in [total, total - previous] {
            out.write_all(b",")?;
            notation.write_cost(out, cost)?;
        }
        for &id in ids {
            out.write_all(b",")?;
            notation.write_id(out, id, notation::as_cell)?;
        }
        out.write_all(b"\n")?;
        previous = total;
    }
    Ok(())
}
