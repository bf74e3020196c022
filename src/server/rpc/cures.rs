//! Why a call does not fit in memory, and what its caller can do about it.

use std::fmt;

use bytesize::ByteSize;

#[derive(Debug, thiserror::Error)]
pub(in crate::server) enum Cure {
    #[error(
        "it takes {} to check all their ids for repeats. If the ids are unique, set trust_ids; \
         consecutive ids, or none, take no memory either", ByteSize(*.bytes)
    )]
    TrustIds { bytes: u64 },
    #[error(
        "most have tied costs, and the default selection depends on all of those. Set tie_break to \
         TIE_BREAK_WIDEST (--ties widest), which lets ties be dropped"
    )]
    BreakTies,
    #[error(
        "its chunks are so large that they take {} of that. Send smaller chunks, of {plans} plans \
         (suggested_chunk_plans, --chunk-plans)", ByteSize(*.bytes)
    )]
    SmallerChunks { bytes: u64, plans: usize },
    #[error(
        "a sweep without a limit keeps every plan. Set coverage_limit (-k) to the highest K that is wanted"
    )]
    LimitTheSweep,
    #[error("K = {coverage} is too high for fewer to do. Lower K, or use a larger server")]
    LowerCoverage { coverage: u64 },
    #[error(
        "plans that protect more also cost more, and a plan is dropped only once {} strictly cheaper \
         ones can take its place, or it costs more than a pair is worth. Use a larger server", .coverage + 1
    )]
    LargerServer { coverage: u64 },
}

/// All that apply to one call, so that its caller need not upload again to learn of the next.
#[derive(Debug)]
pub(in crate::server) struct Cures(pub Vec<Cure>);

impl Cures {
    /// For programs: the fields or settings that would have to change.
    pub fn names(&self) -> String {
        let names = self.0.iter().map(|cure| match cure {
            Cure::TrustIds { .. } => "trust_ids",
            Cure::BreakTies => "tie_break",
            Cure::SmallerChunks { .. } => "suggested_chunk_plans",
            Cure::LimitTheSweep => "coverage_limit",
            Cure::LowerCoverage { .. } => "required_coverage",
            Cure::LargerServer { .. } => "memory_budget",
        });
        names.collect::<Vec<_>>().join(",")
    }
}

impl fmt::Display for Cures {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cures: Vec<_> = self.0.iter().map(Cure::to_string).collect();
        formatter.write_str(&cures.join(". Also, "))
    }
}
