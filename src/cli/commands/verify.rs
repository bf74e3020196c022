//! `scarecrow verify`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use encoding_rs_io::DecodeReaderBytesBuilder;
use scarecrow::{Instance, Verdict};

use crate::cli::calling::parse_coverage;
use crate::cli::error::CommandError;
use crate::cli::input::Input;
use crate::cli::json::SavedAnswer;
use crate::cli::output;
use crate::cli::reading::{MAX_COST_DECIMALS, ReadFlags};

/// Check a saved answer with an independent checker, and without a server
#[derive(Args)]
#[command(after_help = "\
It prints what it could prove: optimal, valid or infeasible. It exits with 1 if a claim is false.
For an answer without a certificate, it makes one and checks that; a true claim is then valid.
It reads the plans as the answer records, unless a flag says otherwise.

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
        let reading = saved.reading();
        let reject = |cause: String| CommandError::Failed(format!("rejected: {cause}"));
        if let Some((given, recorded)) = self.reading.cost_decimals.zip(reading.cost_decimals)
            && given != recorded
        {
            return Err(reject(format!("the answer has cost_decimals {recorded}, not {given}")));
        } else if reading.cost_decimals > Some(MAX_COST_DECIMALS) {
            let cause = format_args!("cost_decimals must be at most {MAX_COST_DECIMALS}");
            return Err(CommandError::in_file(&self.answer, cause));
        }
        let input = Input::open(Some(&self.file), self.reading.options_for(reading))?;
        let coverage = input.coverage(self.coverage)?;
        let (instance, file) = input.into_instance()?;
        let ids = saved.ids();
        if file.reader.text_ids().is_none() && ids.has_words {
            return Err(CommandError::in_file(
                &self.answer,
                "an id is text, but the plans' ids are numbers",
            ));
        }
        let ids = match file.reader.text_ids() {
            Some(texts) => ids.numbers_among(texts).map_err(CommandError::failed)?,
            None => ids.into_numbers(),
        };
        let has_prices = saved.break_even_costs.is_some();
        let unchecked = if has_prices { "; the answer's prices are not checked" } else { "" };
        let answer = saved.into_answer(instance.len(), ids).map_err(reject)?;
        let verdict = scarecrow::verify(&instance, coverage, &answer)
            .map_err(|cause| reject(cause.to_string()))?;
        let notation = file.notation(&mut []).map_err(CommandError::failed)?;
        let show = |cost: u64| {
            let (whole, decimals) = notation.split_cost(cost);
            format!("{whole}{decimals}")
        };
        let claimed = answer.total_cost().unwrap_or_default();
        let cost = show(claimed);
        if verdict == Verdict::Valid {
            let least = proved_least_cost(&instance, coverage)?;
            if least < claimed {
                let least = show(least);
                return Err(reject(format!(
                    "the answer claims that {cost} is least, but {least} is"
                )));
            }
        }
        output::print(|out| match verdict {
            Verdict::Optimal => writeln!(
                out,
                "optimal: the plans give coverage {coverage} for {cost}, and none do so for less{unchecked}"
            ),
            Verdict::Valid => writeln!(
                out,
                "valid: the plans give coverage {coverage} for {cost}; the answer has no certificate, but a new one proves that cost least{unchecked}"
            ),
            Verdict::Infeasible => {
                writeln!(out, "infeasible: no selection gives coverage {coverage}")
            }
        })
    }
}

/// The least cost of a `coverage` that can be reached. The solver finds it, and the checker proves it.
fn proved_least_cost(instance: &Instance, coverage: u64) -> Result<u64, CommandError> {
    let fail = |cause: String| CommandError::Failed(format!("cannot make a certificate: {cause}"));
    let answer = scarecrow::solve_certified(instance, coverage);
    let answer = answer.map_err(|error| fail(error.to_string()))?;
    match (scarecrow::verify(instance, coverage, &answer), answer.total_cost()) {
        (Ok(Verdict::Optimal), Some(cost)) => Ok(cost),
        (verdict, _) => Err(fail(format!("the checker gives {verdict:?} for the solver's answer"))),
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
    decoded.read_to_end(&mut text).map_err(|error| CommandError::of_reading(path, &error))?;
    serde_json::from_slice(&text).map_err(|error| {
        // Tracking the field is slow, so only a second reading does it.
        let mut again = serde_json::Deserializer::from_slice(&text);
        let tracked = serde_path_to_error::deserialize::<_, SavedAnswer>(&mut again);
        let cause = tracked.err().map_or_else(|| error.to_string(), |error| error.to_string());
        CommandError::in_file(path, format_args!("not an answer in JSON: {cause}"))
    })
}
