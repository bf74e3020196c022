//! `scarecrow sweep`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use scarecrow::Query;
use scarecrow::client::Client;

use crate::cli::calling::{Calling, parse_coverage};
use crate::cli::error::CommandError;
use crate::cli::notation::{self, Notation};
use crate::cli::spool::Keeping;
use crate::cli::{json, output, plot};

/// Print the least cost of every reachable K, as CSV
#[derive(Args)]
#[command(after_help = "\
Each row adds two plans to those of the rows above. Without --server, the plans are solved within this process.

Examples:
  scarecrow sweep plans.txt
  scarecrow sweep plans.csv --plot costs.svg > costs.csv")]
pub struct SweepCommand {
    /// Stop at this K, which saves memory on a long file. A sweep ignores a contest file's own K
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
    /// Print JSON in place of CSV
    #[arg(long)]
    json: bool,
    /// Draw total and marginal cost against K
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    calling: Calling,
}

impl SweepCommand {
    pub fn run(self) -> Result<(), CommandError> {
        self.plot.as_deref().map(plot::check_target).transpose()?;
        let query = self.calling.query(self.coverage.unwrap_or(Query::NO_LIMIT));
        let sweep = async |client: Client, upload| client.sweep_with(upload, &query).await;
        let (mut reply, file) = self.calling.run(self.calling.open()?, Keeping::Nothing, sweep)?;
        let notation = &file.notation_of_answer(&mut reply.answer.added_plan_ids)?;
        if let Some(path) = &self.plot {
            plot::save(path, plot::costs(&reply.answer.total_costs, query.coverage, notation))?;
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
