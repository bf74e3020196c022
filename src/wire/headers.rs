//! Makes the header of a call without ids of a query, and a query of a header.

use super::proto::{SolveHeader, SweepHeader, TieBreak};
use crate::model::{Query, Ties};

/// A header field with a value that it may not have.
#[cfg(feature = "server")]
#[derive(Debug, thiserror::Error)]
#[error("{field} is {value}, but must be {allowed}")]
pub(crate) struct BadHeader {
    pub field: &'static str,
    value: i64,
    allowed: &'static str,
}

impl SolveHeader {
    pub(crate) fn of(query: &Query, plan_count: Option<i64>) -> Self {
        Self {
            // Every coverage from there up is equally out of reach.
            required_coverage: query.coverage.try_into().unwrap_or(i64::MAX),
            plan_count,
            want_certificate: query.certificate,
            want_prices: query.prices,
            want_mask: true,
            tie_break: tie_break(query.ties).into(),
            trust_ids: false,
        }
    }

    #[cfg(feature = "server")]
    pub(crate) fn query(&self) -> Result<Query, BadHeader> {
        Ok(Query {
            coverage: coverage("required_coverage", self.required_coverage)?,
            certificate: self.want_certificate,
            prices: self.want_prices,
            ties: ties(self.tie_break)?,
            trust_ids: self.trust_ids,
        })
    }
}

impl SweepHeader {
    pub(crate) fn of(query: &Query, plan_count: Option<i64>) -> Self {
        Self {
            plan_count,
            coverage_limit: query.coverage.try_into().ok(),
            tie_break: tie_break(query.ties).into(),
            trust_ids: false,
        }
    }

    #[cfg(feature = "server")]
    pub(crate) fn query(&self) -> Result<Query, BadHeader> {
        let limit = self.coverage_limit.map(|limit| coverage("coverage_limit", limit));
        Ok(Query {
            ties: ties(self.tie_break)?,
            trust_ids: self.trust_ids,
            ..Query::new(limit.transpose()?.unwrap_or(Query::NO_LIMIT))
        })
    }
}

fn tie_break(ties: Ties) -> TieBreak {
    match ties {
        Ties::Default => TieBreak::Unspecified,
        Ties::Widest => TieBreak::Widest,
    }
}

#[cfg(feature = "server")]
fn ties(value: i32) -> Result<Ties, BadHeader> {
    match TieBreak::try_from(value) {
        Ok(TieBreak::Unspecified) => Ok(Ties::Default),
        Ok(TieBreak::Widest) => Ok(Ties::Widest),
        Err(_) => {
            Err(BadHeader { field: "tie_break", value: value.into(), allowed: "0 or 1 (widest)" })
        }
    }
}

#[cfg(feature = "server")]
fn coverage(field: &'static str, value: i64) -> Result<u64, BadHeader> {
    let coverage = u64::try_from(value).ok().filter(|&coverage| coverage >= 1);
    coverage.ok_or(BadHeader { field, value, allowed: "at least 1" })
}
