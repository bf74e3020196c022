//! `scarecrow solve`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use scarecrow::Answer;
use scarecrow::client::Client;

use crate::cli::calling::{Calling, parse_coverage};
use crate::cli::error::CommandError;
use crate::cli::spool::Keeping;
use crate::cli::{json, notation, output, plot, stderr};

/// Print the least cost of protecting the plane K times, or -1 if the plans cannot do it
#[derive(Args)]
#[command(after_help = "\
Without --server, the plans are solved within this process.

Examples:
  scarecrow solve plans.txt --ids
  scarecrow solve plans.csv -k 3 --plot field.svg
  scarecrow generate uniform 1000000 50 | scarecrow solve --server http://localhost:50051")]
pub struct Solve {
    /// How often each point must be protected. A table needs this flag, and it overrides a contest file's own K
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
    /// Add a line with the ids of the selected plans
    #[arg(long)]
    ids: bool,
    /// Print the whole answer as JSON
    #[arg(long)]
    json: bool,
    /// Add a proof that the cost is least, which `scarecrow verify` can check. This implies --json
    #[arg(long)]
    certificate: bool,
    /// Add the cost at which each plan would leave or enter the selection. This implies --json
    #[arg(long)]
    prices: bool,
    /// Draw the field and the selected plans. This holds all plans in memory, and replaces no file but an SVG
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    calling: Calling,
}

impl Solve {
    pub fn run(self) -> Result<(), CommandError> {
        self.plot.as_deref().map(plot::check_target).transpose()?;
        let input = self.calling.open()?;
        let coverage = input.coverage(self.coverage)?;
        let mut query = self.calling.query(coverage);
        query.certificate = self.certificate;
        query.prices = self.prices;
        let keeping = if self.plot.is_some() { Keeping::InMemory } else { Keeping::Nothing };
        let solve = async |client: Client, upload| client.solve_with(upload, &query).await;
        let (mut reply, mut file) = self.calling.run(input, keeping, solve)?;
        let picture =
            self.plot.as_ref().map(|_| plot::field(&mut file, coverage, &reply.answer.answer));
        let notation = &file.notation_of_answer(match &mut reply.answer.answer {
            Answer::Optimal(selection) => &mut selection.plan_ids,
            Answer::Infeasible(_) => &mut [],
        })?;
        if let Some((path, picture)) = self.plot.as_ref().zip(picture) {
            plot::save(path, picture.map_err(CommandError::of_temporary_file)?)?;
        }
        let answer = &reply.answer.answer;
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
