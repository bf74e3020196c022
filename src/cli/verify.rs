//! `scarecrow verify`.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use encoding_rs_io::DecodeReaderBytesBuilder;
use scarecrow::Verdict;

use super::failure::Failure;
use super::input::{self, Input};
use super::json::SavedAnswer;
use super::output;

/// Check a saved answer, without the solver or a server
#[derive(Args)]
#[command(after_help = "\
Prints what it proved: optimal, valid or infeasible. Exits with 1 if a claim is false.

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
    #[arg(short = 'k', value_name = "K", value_parser = input::parse_coverage, allow_negative_numbers = true)]
    coverage: Option<u64>,
}

impl Verify {
    pub fn run(self) -> Result<(), Failure> {
        let input = Input::open(Some(&self.file))?;
        let coverage = input.coverage(self.coverage)?;
        let saved = load(&self.answer)?;
        let instance = input.into_instance()?;
        let reject = |cause: String| Failure::Failed(format!("rejected: {cause}"));
        let answer = saved.into_answer(instance.len()).map_err(reject)?;
        let verdict = scarecrow::verify(&instance, coverage, &answer)
            .map_err(|cause| reject(cause.to_string()))?;
        let cost = answer.total_cost().unwrap_or_default();
        output::print(|out| match verdict {
            Verdict::Optimal => writeln!(
                out,
                "optimal: the plans give coverage {coverage} for {cost}, and none do so for less"
            ),
            Verdict::Valid => writeln!(
                out,
                "valid: the plans give coverage {coverage} for {cost}; without a certificate, that cost is not proved least"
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
