//! `scarecrow explain`.

use std::io::{self, Write};

use clap::Args;
use scarecrow::Answer;
use scarecrow::client::Client;

use crate::cli::calling::{Calling, parse_coverage};
use crate::cli::error::CommandError;
use crate::cli::spool::Keeping;
use crate::cli::{notation, output, stderr};

/// Print for each plan whether it is selected, and the cost at which that would change, as CSV
#[derive(Args)]
#[command(after_help = "\
A selected plan stays in a cheapest selection as long as it costs no more than its break_even_cost.
That cell is empty if nothing can replace the plan. A plan that is not selected would lower the
total if it cost less than its break_even_cost, which the API calls its entry price.

Example:
  scarecrow explain plans.csv -k 3")]
pub struct Explain {
    /// How often each point must be protected. A table needs this flag, and it overrides a contest file's own K
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
    #[command(flatten)]
    calling: Calling,
}

impl Explain {
    pub fn run(self) -> Result<(), CommandError> {
        let input = self.calling.open()?;
        let mut query = self.calling.query(input.coverage(self.coverage)?);
        query.prices = true;
        let solve = async |client: Client, upload| client.solve_with(upload, &query).await;
        let (reply, mut file) = self.calling.run(input, Keeping::InFile, solve)?;
        let selection = match reply.answer.answer {
            Answer::Optimal(selection) => selection,
            Answer::Infeasible(shortfall) => {
                stderr::note_shortfall(&shortfall, query.coverage);
                return Ok(());
            }
        };
        let prices = reply.answer.prices.expect("the client refuses an answer without them");
        let numbers = selection.plan_ids;
        let notation = file.notation_of_answer(&mut numbers.clone())?;
        let spool = file.spool.as_mut().expect("the plans were kept");
        let mut plans = spool.plans().map_err(CommandError::of_temporary_file)?.zip(1..);
        let mut selected = numbers.into_iter().zip(&prices.break_even_costs).peekable();
        output::print(|out| {
            writeln!(out, "id,selected,cost,break_even_cost")?;
            let mut write_next = |id: Option<&str>| {
                let (plan, number) = plans.next().ok_or(io::ErrorKind::UnexpectedEof)?;
                let plan = plan?;
                let break_even =
                    selected.next_if(|&(next, _)| next == number).map(|(_, &cost)| cost);
                match id {
                    Some(text) => out.write_all(notation::as_cell(text).as_bytes())?,
                    None => out.write_all(itoa::Buffer::new().format(number).as_bytes())?,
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
            match file.reader.kept_ids() {
                Some(ids) => ids.scan(|_, text| write_next(Some(text))),
                None => (0..reply.plan_count).try_for_each(|_| write_next(None)),
            }
        })
    }
}
