//! `scarecrow solve`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::mpsc;

use clap::Args;
use scarecrow::{Answer, Plan, Shortfall};

use super::connect::{Connection, Retries};
use super::failure::Failure;
use super::input::{self, Input};
use super::{json, output, plot, stderr};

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
    #[arg(short = 'k', value_name = "K", value_parser = input::parse_coverage, allow_negative_numbers = true)]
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
    /// Draw the field and the selected plans; holds the plans in memory
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    retries: Retries,
}

impl Solve {
    pub fn run(self) -> Result<(), Failure> {
        let input = Input::open(self.file.as_deref())?;
        let (coverage, name, progress) =
            (input.coverage(self.coverage)?, input.name.clone(), input.progress.clone());
        // Each attempt reads the plans anew, and hands over a channel with them.
        let (attempts, readings) = mpsc::channel();
        let plots = self.plot.is_some();
        let upload = input.upload(move || {
            let (keep, kept) = mpsc::channel();
            // Both receivers outlive the call.
            let _ = attempts.send(kept);
            move |&plan: &Plan| {
                if plots {
                    let _ = keep.send(plan);
                }
            }
        });
        let reply = self.connection.with_client(self.retries.count, async |client| {
            let reply = match self.certificate {
                true => progress.during(client.solve_certified(upload, coverage)).await,
                false => progress.during(client.solve(upload, coverage)).await,
            };
            reply.map_err(|error| Failure::of_call(&name, error))
        })?;
        if let Some(path) = &self.plot {
            let kept = readings.try_iter().last().expect("the plans were read");
            plot::save(path, plot::field(kept.try_iter(), coverage, &reply.answer))?;
        }
        output::print(|out| match &reply.answer {
            _ if self.json || self.certificate => json::write_answer(out, &reply),
            Answer::Optimal(selection) => {
                writeln!(out, "{}", selection.total_cost)?;
                if self.ids { output::write_row(out, &selection.plan_ids, b' ') } else { Ok(()) }
            }
            Answer::Infeasible(Shortfall { max_coverage, x, y }) => {
                stderr::note(&format!(
                    "infeasible: at ({x}, {y}) all plans together give coverage {max_coverage}, not {coverage}"
                ));
                writeln!(out, "-1")
            }
        })
    }
}
