//! `scarecrow generate`.

use std::io::Write;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use scarecrow::{Family, Instance};

use super::failure::Failure;
use super::output;

/// Print a benchmark instance in the contest format
#[derive(Args)]
#[command(after_help = "\
Example:
  scarecrow generate uniform 200000 50 > plans.txt")]
pub struct Generate {
    /// The kind of instance
    #[arg(value_parser = family_parser())]
    family: Family,
    /// The number of plans
    #[arg(value_name = "N", value_parser = clap::value_parser!(u32).range(..=Instance::MAX_PLANS as i64))]
    count: u32,
    /// K, as a percentage of the highest coverage that the plans reach
    #[arg(value_parser = parse_percent)]
    percent: f64,
    /// The same arguments always give the same instance
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
}

impl Generate {
    pub fn run(self) -> Result<(), Failure> {
        let (mut plans, coverage) =
            self.family.generate(self.count as usize, self.percent, self.seed);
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
