//! `scarecrow generate`.

use std::io::Write;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use scarecrow::{Family, Instance, Plan};

use crate::cli::calling::parse_coverage;
use crate::cli::error::CommandError;
use crate::cli::output;

/// Print a benchmark instance in the contest format
#[derive(Args)]
#[command(after_help = "\
Examples:
  scarecrow generate uniform 200000 50 > plans.txt
  scarecrow generate uniform 1000000000 -k 1000 | scarecrow solve")]
pub struct Generate {
    /// The kind of instance
    #[arg(value_parser = family_parser())]
    family: Family,
    /// The number of plans
    #[arg(value_name = "N", value_parser = clap::value_parser!(u64).range(..=1 << 40))]
    count: u64,
    /// Set K to this percentage of the highest coverage that the plans reach. This holds all plans in memory
    #[arg(value_parser = parse_percent, required_unless_present = "coverage")]
    percent: Option<f64>,
    /// Set K to this number, in place of a percentage
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_coverage, allow_negative_numbers = true, conflicts_with = "percent")]
    coverage: Option<u64>,
    /// The seed of the random numbers. The same arguments always give the same plans
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
}

impl Generate {
    pub fn run(self) -> Result<(), CommandError> {
        let family = self.family;
        let count = usize::try_from(self.count).unwrap_or(usize::MAX);
        if count > Instance::MAX_PLANS && (family.is_shuffled() || self.percent.is_some()) {
            let cause = match family.is_shuffled() {
                true => format!("{} is shuffled in memory", family.name()),
                false => "a percentage needs all plans in memory; give K with -k".into(),
            };
            return Err(CommandError::BadInput(format!(
                "N must be at most {}: {cause}",
                Instance::MAX_PLANS
            )));
        }
        match self.coverage {
            Some(coverage) => self.print(family.plans(count, self.seed), coverage),
            None => {
                let percent = self.percent.expect("clap requires one of the two");
                let (plans, coverage) = family.generate(count, percent, self.seed);
                self.print(plans, coverage)
            }
        }
    }

    fn print(
        &self,
        mut plans: impl Iterator<Item = Plan>,
        coverage: u64,
    ) -> Result<(), CommandError> {
        output::print(|out| {
            writeln!(out, "{} {coverage}", self.count)?;
            plans.try_for_each(|plan| {
                output::write_row(
                    out,
                    &[plan.direction as i64, plan.x.into(), plan.y.into(), plan.cost.into()],
                    b' ',
                )
            })
        })
    }
}

fn family_parser() -> impl TypedValueParser<Value = Family> {
    let names =
        Family::all().map(|family| PossibleValue::new(family.name()).help(family.description()));
    PossibleValuesParser::new(names).try_map(|name| Family::named(&name).ok_or("no such family"))
}

fn parse_percent(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|percent| (0.0..=1e9).contains(percent))
        .ok_or("expected a number from 0 to 1000000000")
}
