//! The flags that shape a query.

use clap::{Args, ValueEnum};
use scarecrow::{Query, Ties};

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Long streams")]
pub struct Asking {
    /// Among the cheapest selections, take the plans that protect most; tied plans then need no memory
    #[arg(long, value_name = "RULE")]
    ties: Option<Rule>,
    /// The ids are unique, so check only those in the answer; the others then need no memory
    #[arg(long)]
    pub trust_ids: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Rule {
    Widest,
}

impl Asking {
    pub fn query(self, coverage: u64) -> Query {
        let mut query = Query::new(coverage);
        query.ties = self.ties.map_or(Ties::Default, |Rule::Widest| Ties::Widest);
        query.trust_ids = self.trust_ids;
        query
    }
}

/// Parses `-k`.
pub fn parse_coverage(text: &str) -> Result<u64, String> {
    let coverage = text.parse::<i64>().ok().filter(|&coverage| coverage >= 1);
    coverage
        .map(|coverage| coverage as u64)
        .ok_or_else(|| format!("K must be a whole number from 1 to {}", i64::MAX))
}
