//! `scarecrow verify`.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use encoding_rs_io::DecodeReaderBytesBuilder;
use scarecrow::Verdict;

use crate::cli::asking;
use crate::cli::failure::Failure;
use crate::cli::input::{Input, MAX_COST_DECIMALS, Reading};
use crate::cli::json::SavedAnswer;
use crate::cli::output;

/// Check a saved answer, without the solver or a server
#[derive(Args)]
#[command(after_help = "\
Prints what it proved: optimal, valid or infeasible. Exits with 1 if a claim is false.
It reads the plans with the --cost-decimals, --text-ids and --id-column that the answer records.

Example:
  scarecrow solve plans.txt --certificate > answer.json
  scarecrow verify plans.txt answer.json")]
pub struct Verify {
    /// The plans that were solved
    file: PathBuf,
    /// What `scarecrow solve --json` printed, or - for stdin
    #[arg(value_name = "ANSWER.json")]
    answer: PathBuf,
    /// The required coverage; overrides the file's, and a table needs it
    #[arg(short = 'k', long, value_name = "K", value_parser = asking::parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
    #[command(flatten)]
    reading: Reading,
}

impl Verify {
    pub fn run(self) -> Result<(), Failure> {
        let saved = load(&self.answer)?;
        let reject = |cause: String| Failure::Failed(format!("rejected: {cause}"));
        if let Some((given, recorded)) = self.reading.cost_decimals.zip(saved.cost_decimals)
            && given != recorded
        {
            return Err(reject(format!("the answer has cost_decimals {recorded}, not {given}")));
        } else if saved.cost_decimals > Some(MAX_COST_DECIMALS) {
            let cause = format_args!("cost_decimals must be at most {MAX_COST_DECIMALS}");
            return Err(Failure::in_file(&self.answer, cause));
        }
        let reading = Reading {
            cost_decimals: self.reading.cost_decimals.or(saved.cost_decimals),
            text_ids: self.reading.text_ids || saved.text_ids,
            id_column: self.reading.id_column.or(saved.id_column.clone()),
        };
        let input = Input::open(Some(&self.file), &reading, false)?;
        let coverage = input.coverage(self.coverage)?;
        let (instance, file) = input.into_instance()?;
        if file.text_ids().is_none() && saved.has_words() {
            return Err(Failure::in_file(
                &self.answer,
                "an id is text, but the plans' ids are numbers",
            ));
        }
        let numbers = file.text_ids().map(|ids| saved.numbers_in(ids)).transpose();
        let numbers = numbers.map_err(Failure::of_temporary_file)?;
        let has_prices = saved.break_even_costs.is_some();
        let unchecked = if has_prices { "; the answer's prices are not checked" } else { "" };
        let answer = saved.into_answer(instance.len(), numbers.as_ref()).map_err(reject)?;
        let verdict = scarecrow::verify(&instance, coverage, &answer)
            .map_err(|cause| reject(cause.to_string()))?;
        let (whole, decimals) =
            file.notation(&[])?.split_cost(answer.total_cost().unwrap_or_default());
        let cost = format!("{whole}{decimals}");
        output::print(|out| match verdict {
            Verdict::Optimal => writeln!(
                out,
                "optimal: the plans give coverage {coverage} for {cost}, and none do so for less{unchecked}"
            ),
            Verdict::Valid => writeln!(
                out,
                "valid: the plans give coverage {coverage} for {cost}; without a certificate, that cost is not proved least{unchecked}"
            ),
            Verdict::Infeasible => {
                writeln!(out, "infeasible: no selection gives coverage {coverage}")
            }
        })
    }
}

fn load(path: &Path) -> Result<SavedAnswer, Failure> {
    let file: Box<dyn Read> = match path == "-" {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(|error| Failure::in_file(path, error))?),
    };
    // PowerShell's `>` writes UTF-16 with a byte-order mark.
    let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(file);
    serde_json::from_reader(BufReader::new(text))
        .map_err(|error| Failure::in_file(path, format_args!("not an answer in JSON: {error}")))
}
