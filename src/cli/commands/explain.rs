//! `scarecrow explain`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use scarecrow::Answer;

use crate::cli::asking::{self, Asking};
use crate::cli::connect::{Connection, Retries};
use crate::cli::failure::Failure;
use crate::cli::input::{Input, Keeping, Reading};
use crate::cli::{notation, output, stderr};

/// Print for each plan whether it is selected, and the cost at which that would change, as CSV
#[derive(Args)]
#[command(after_help = "\
A selected plan stays in a cheapest selection up to its break_even_cost, which is empty if nothing
can replace it. Any other plan would lower the total if it cost less than its own.

Example:
  scarecrow explain plans.csv -k 3")]
pub struct Explain {
    /// Plans in the contest format, or CSV or TSV with direction, x, y, cost [default: stdin]
    file: Option<PathBuf>,
    /// The required coverage; overrides the file's, and a table needs it
    #[arg(short = 'k', long, value_name = "K", value_parser = asking::parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
    #[command(flatten)]
    asking: Asking,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    retries: Retries,
}

impl Explain {
    pub fn run(self) -> Result<(), Failure> {
        let input = Input::open(self.file.as_deref(), &self.reading, self.asking.trust_ids)?;
        let mut query = self.asking.query(input.coverage(self.coverage)?);
        query.prices = true;
        let name = input.name.clone();
        let progress = input.progress.clone();
        let (upload, finished) = input.upload(Keeping::InFile);
        let reply = self.connection.with_client(self.retries.count, async |client| {
            let reply = progress.during(client.solve_with(upload, &query)).await;
            reply.map_err(|error| Failure::of_call(&name, error))
        })?;
        let mut file = finished();
        let selection = match reply.answer.answer {
            Answer::Optimal(selection) => selection,
            Answer::Infeasible(shortfall) => {
                stderr::note_shortfall(&shortfall, query.coverage);
                return Ok(());
            }
        };
        let prices = reply.answer.prices.expect("the client refuses an answer without them");
        let notation = file.notation(&selection.plan_ids)?;
        let spool = file.spool.take().expect("the plans were kept");
        let mut plans = spool.into_plans().map_err(Failure::of_temporary_file)?;
        let mut selected = selection.plan_ids.iter().zip(&prices.break_even_costs).peekable();
        output::print(|out| {
            writeln!(out, "id,selected,cost,break_even_cost")?;
            let mut write_next = |text_id: Option<&str>| {
                let plan = plans.next().ok_or(io::ErrorKind::UnexpectedEof)??;
                let id = plan.id.expect("the spool gives each plan one");
                // The selected ids are in the order of the plans.
                let break_even =
                    selected.next_if(|&(&selected, _)| selected == id).map(|(_, &cost)| cost);
                match text_id {
                    Some(text) => out.write_all(notation::as_cell(text).as_bytes())?,
                    None => out.write_all(itoa::Buffer::new().format(id).as_bytes())?,
                }
                out.write_all(if break_even.is_some() { b",true," } else { b",false," })?;
                notation.write_cost(out, plan.cost.into())?;
                out.write_all(b",")?;
                let entry_price = || prices.entry_price(plan.direction, plan.x, plan.y).into();
                // It is negative for a plan that nothing can replace.
                if let Ok(cost) = break_even.unwrap_or_else(entry_price).try_into() {
                    notation.write_cost(out, cost)?;
                }
                out.write_all(b"\n")
            };
            match file.text_ids() {
                Some(ids) => ids.scan(|_, text| write_next(Some(text))),
                None => (0..reply.plan_count).try_for_each(|_| write_next(None)),
            }
        })
    }
}
