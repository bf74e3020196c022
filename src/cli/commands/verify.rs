//! `scarecrow verify`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use encoding_rs_io::DecodeReaderBytesBuilder;
use scarecrow::Verdict;

use crate::cli::calling::parse_coverage;
use crate::cli::error::CommandError;
use crate::cli::input::{Input, MAX_COST_DECIMALS, ReadFlags};
use crate::cli::json::SavedAnswer;
use crate::cli::output;

/// Check a saved answer, without the solver or a server
#[derive(Args)]
#[command(after_help = "\
It prints what it could prove: optimal, valid or infeasible. It exits with 1 if a claim is false.
It reads the plans with the --cost-decimals, --text-ids, --id-column and --encoding that the answer records.

Example:
  scarecrow solve plans.txt --certificate > answer.json
  scarecrow verify plans.txt answer.json")]
pub struct Verify {
    /// The plans that were solved
    file: PathBuf,
    /// What `scarecrow solve --json` printed, or - for stdin
    #[arg(value_name = "ANSWER.json")]
    answer: PathBuf,
    /// How often each point must be protected. A table needs this flag, and it overrides a contest file's own K
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Verify {
    pub fn run(self) -> Result<(), CommandError> {
        let mut saved = load(&self.answer)?;
        let reject = |cause: String| CommandError::Failed(format!("rejected: {cause}"));
        if let Some((given, recorded)) = self.reading.cost_decimals.zip(saved.cost_decimals)
            && given != recorded
        {
            return Err(reject(format!("the answer has cost_decimals {recorded}, not {given}")));
        } else if saved.cost_decimals > Some(MAX_COST_DECIMALS) {
            let cause = format_args!("cost_decimals must be at most {MAX_COST_DECIMALS}");
            return Err(CommandError::in_file(&self.answer, cause));
        }
        let reading = ReadFlags {
            cost_decimals: self.reading.cost_decimals.or(saved.cost_decimals),
            text_ids: self.reading.text_ids || saved.text_ids,
            id_column: self.reading.id_column.or(saved.id_column.clone()),
            encoding: self.reading.encoding.or(saved.encoding.clone()),
        };
        let input = Input::open(Some(&self.file), &reading, false)?;
        let coverage = input.coverage(self.coverage)?;
        let (instance, file) = input.into_instance()?;
        let ids = saved.ids();
        if file.text_ids().is_none() && ids.has_words {
            return Err(CommandError::in_file(
                &self.answer,
                "an id is text, but the plans' ids are numbers",
            ));
        }
        let ids = match file.text_ids() {
            Some(texts) => ids.numbers_among(texts).map_err(CommandError::of_temporary_file)?,
            None => ids.into_numbers(),
        };
        let has_prices = saved.break_even_costs.is_some();
        let unchecked = if has_prices { "; the answer's prices are not checked" } else { "" };
        let answer = saved.into_answer(instance.len(), ids).map_err(reject)?;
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

fn load(path: &Path) -> Result<SavedAnswer, CommandError> {
    let file: Box<dyn Read> = match path == "-" {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(|error| CommandError::in_file(path, error))?),
    };
    // PowerShell's `>` writes UTF-16 with a byte-order mark.
    let mut text = Vec::new();
    let mut decoded = DecodeReaderBytesBuilder::new().strip_bom(true).build(file);
    decoded.read_to_end(&mut text).map_err(|error| CommandError::in_file(path, error))?;
    serde_json::from_slice(&text).map_err(|error| {
        CommandError::in_file(path, format_args!("not an answer in JSON: {error}"))
    })
}
